# SPDX-License-Identifier: GPL-3.0-or-later
find_package(pybind11 REQUIRED)

# The build tree holds a usable package: the extensions, beside links to the Python sources.
set(package_dir ${PROJECT_BINARY_DIR}/python/gnuradio/ftn)
file(MAKE_DIRECTORY ${package_dir})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.py */__init__.py)
foreach(entry ${entries})
    string(REGEX REPLACE "/.*" "" entry ${entry})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${package_dir}/${entry} SYMBOLIC)
endforeach()

foreach(extension kernels blocks)
    file(GLOB sources CONFIGURE_DEPENDS bindings/${extension}/*.cc)
    pybind11_add_module(_${extension} NO_EXTRAS ${sources})
    target_link_libraries(_${extension} PRIVATE gnuradio-ftn)
    target_include_directories(_${extension} PRIVATE ${PROJECT_SOURCE_DIR}/lib)
    # Glue code: optimising it further only slows the build.
    target_compile_options(_${extension} PRIVATE -O1)
    set_target_properties(_${extension} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package_dir})
endforeach()
