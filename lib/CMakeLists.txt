# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB block_sources CONFIGURE_DEPENDS *.cc)
file(GLOB dsp_sources CONFIGURE_DEPENDS dsp/*.cc)
file(GLOB simd_sources CONFIGURE_DEPENDS dsp/simd/*.cc)

if(with_blocks)
    add_library(gnuradio-ftn SHARED ${block_sources} ${dsp_sources})
    target_link_libraries(gnuradio-ftn PUBLIC gnuradio::gnuradio-runtime)
    target_include_directories(gnuradio-ftn PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
else()
    add_library(gnuradio-ftn STATIC ${dsp_sources})
endif()
target_link_libraries(gnuradio-ftn PRIVATE Threads::Threads)

# Each kernel is built once per instruction set; dsp/isa.h chooses among them at run time.
function(add_simd_path isa)
    add_library(ftn-simd-${isa} OBJECT ${simd_sources})
    target_compile_definitions(ftn-simd-${isa} PRIVATE FTN_ISA=${isa})
    target_compile_options(ftn-simd-${isa} PRIVATE -ffp-contract=fast -fno-math-errno ${ARGN})
    # Vectors never pass between the paths, so how each passes them does not matter.
    target_compile_options(ftn-simd-${isa} PRIVATE -Wno-psabi)
    target_sources(gnuradio-ftn PRIVATE $<TARGET_OBJECTS:ftn-simd-${isa}>)
endfunction()

add_simd_path(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$" AND CMAKE_SIZEOF_VOID_P EQUAL 8)
    # Told no width, GCC copies structs 16 bytes at a time, which stalls the next vector load.
    add_simd_path(avx2 -mavx2 -mfma -mprefer-vector-width=256)
    add_simd_path(avx512 -mavx512f -mavx512bw -mavx512dq -mavx512vl -mfma -mprefer-vector-width=512)
endif()
