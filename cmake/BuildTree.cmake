# SPDX-License-Identifier: GPL-3.0-or-later
# Makes the build folder usable without installing: `build/run COMMAND` sees the module.

# The package is the extensions, beside links to the sources, so Python edits need no build.
set(package_dir ${PROJECT_BINARY_DIR}/python/gnuradio/ftn)
set(source_dir ${PROJECT_SOURCE_DIR}/python/ftn)
file(MAKE_DIRECTORY ${package_dir} ${PROJECT_BINARY_DIR}/bin)
set_target_properties(${package_modules} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package_dir})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${source_dir}
     ${source_dir}/*.py ${source_dir}/*/__init__.py)
# A module that has been moved or deleted leaves its link behind.
file(GLOB links ${package_dir}/*)
foreach(link ${links})
    if(NOT EXISTS ${link})
        file(REMOVE ${link})
    endif()
endforeach()
foreach(entry ${entries})
    string(REGEX REPLACE "/.*" "" entry ${entry})
    file(CREATE_LINK ${source_dir}/${entry} ${package_dir}/${entry} SYMBOLIC)
endforeach()
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/grc ${package_dir}/grc SYMBOLIC)

# Without this, a gr-ftn installed in GNU Radio's own folder would come first.
file(WRITE ${package_dir}/../__init__.py
     "from pkgutil import extend_path\n\n__path__ = extend_path(__path__, __name__)\n")

foreach(name python python3)
    file(CREATE_LINK ${PYTHON_EXECUTABLE} ${PROJECT_BINARY_DIR}/bin/${name} SYMBOLIC)
endforeach()
set(site_from_bin ../python)
configure_file(apps/gr_ftn.in bin/gr_ftn @ONLY)
configure_file(cmake/run run COPYONLY)

# scripts/run builds with Ninja; `make` and `make install` still work in its folder.
if(CMAKE_GENERATOR STREQUAL Ninja)
    file(WRITE ${PROJECT_BINARY_DIR}/Makefile
         "all:\n\t@ninja\n.DEFAULT:\n\t@ninja $@\n")
endif()
