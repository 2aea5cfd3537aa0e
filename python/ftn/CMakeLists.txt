# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB kernels_sources CONFIGURE_DEPENDS bindings/kernels/*.cc)
file(GLOB blocks_sources CONFIGURE_DEPENDS bindings/blocks/*.cc)

if(with_blocks)
    # Our blocks derive from GNU Radio's only if one pybind11 builds both, so look beside it first.
    set(PYBIND11_FINDPYTHON OFF) # GNU Radio has found its Python already
    find_package(pybind11 CONFIG QUIET NO_DEFAULT_PATH
                 PATHS ${Gnuradio_DIR}/../../.. ${Gnuradio_DIR}/../../../..)
    find_package(pybind11 CONFIG REQUIRED)
    set(package_modules _kernels _blocks)
    pybind11_add_module(_kernels NO_EXTRAS ${kernels_sources})
    pybind11_add_module(_blocks NO_EXTRAS ${blocks_sources})

    # Both must also give pybind11's ABI the same name. conda-forge leaves the compiler out of it,
    # by definitions that it adds to GNU Radio's own macros for modules.
    file(READ ${Gnuradio_DIR}/GrPybind.cmake macros)
    string(REGEX MATCHALL "PYBIND11_[A-Z_]+=\"[^\"]*\"" abi_definitions "${macros}")
    target_compile_definitions(_blocks PRIVATE ${abi_definitions})

    # Never built: it tells clang-tidy and editors how to compile each file alone.
    add_library(binding-files OBJECT EXCLUDE_FROM_ALL ${kernels_sources} ${blocks_sources})
    target_link_libraries(binding-files PRIVATE gnuradio-ftn pybind11::module)
    target_include_directories(binding-files PRIVATE ${PROJECT_SOURCE_DIR}/lib)
else()
    set(package_modules _kernels)
    Python3_add_library(_kernels MODULE WITH_SOABI ${kernels_sources})
    set_target_properties(_kernels PROPERTIES CXX_VISIBILITY_PRESET hidden)
endif()

if(SKBUILD)
    # The kernels share no class with GNU Radio, so they can have a pybind11 that knows NumPy 2.
    execute_process(COMMAND ${Python3_EXECUTABLE} -c "import pybind11; print(pybind11.get_include())"
                    OUTPUT_VARIABLE pybind11_headers OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    target_include_directories(_kernels BEFORE PRIVATE ${pybind11_headers})
endif()

foreach(extension ${package_modules})
    target_link_libraries(${extension} PRIVATE gnuradio-ftn ${CMAKE_DL_LIBS})
    target_include_directories(${extension} PRIVATE ${PROJECT_SOURCE_DIR}/lib)
    # Glue code: optimising it further only slows the build. Most of a file's time goes to
    # pybind11 itself, so all of an extension's files are compiled as one.
    target_compile_options(${extension} PRIVATE -O1)
    set_target_properties(${extension} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endforeach()

# What is compiled into the package's folder.
if(TARGET virtual_usrp)
    list(APPEND package_modules virtual_usrp)
endif()
set(package_modules ${package_modules} PARENT_SCOPE)

# Installs the Python package, with a copy of the GRC blocks for `gr_ftn doctor`. `library_dir`
# leads from the package's folder to libgnuradio-ftn.
function(install_package destination library_dir)
    if(APPLE)
        set(rpath "@loader_path/${library_dir}")
    else()
        set(rpath "$ORIGIN/${library_dir}")
    endif()
    set_target_properties(${package_modules} gnuradio-ftn PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
    set_target_properties(${package_modules} PROPERTIES INSTALL_RPATH ${rpath})
    install(TARGETS ${package_modules} DESTINATION ${destination})
    install(DIRECTORY ${PROJECT_SOURCE_DIR}/python/ftn/ ${PROJECT_SOURCE_DIR}/grc
            DESTINATION ${destination}
            REGEX "/(bindings|__pycache__|CMakeLists.txt)$" EXCLUDE)
endfunction()

function(install_examples data_dir)
    install(DIRECTORY ${PROJECT_SOURCE_DIR}/examples/ DESTINATION ${data_dir}/gnuradio/examples/ftn
            FILES_MATCHING PATTERN "*.grc" PATTERN "*.ipynb" PATTERN "*.py"
            PATTERN __pycache__ EXCLUDE)
endfunction()
