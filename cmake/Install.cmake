# SPDX-License-Identifier: GPL-3.0-or-later
# `make install` and `make uninstall`. All paths are relative, so the prefix can be moved.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# GNU Radio's own guess for the prefix /usr is a folder that Debian's Python does not search.
if(NOT DEFINED CACHE{GR_PYTHON_DIR})
    execute_process(
        COMMAND ${PYTHON_EXECUTABLE} -c [[
import os, site, sys
folders = [os.path.relpath(folder, sys.argv[1]) for folder in site.getsitepackages()]
print(next((folder for folder in folders if folder.startswith("lib")), sys.argv[2]), end="")
]] ${CMAKE_INSTALL_PREFIX} ${GR_PYTHON_DIR}
        OUTPUT_VARIABLE GR_PYTHON_DIR)
endif()
get_filename_component(site_dir ${GR_PYTHON_DIR} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})

file(RELATIVE_PATH lib_from_package ${site_dir}/gnuradio/ftn ${CMAKE_INSTALL_FULL_LIBDIR})
install_package(${GR_PYTHON_DIR}/gnuradio/ftn ${lib_from_package})
install_examples(${CMAKE_INSTALL_DATADIR})
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(FILES README.md CONTRIBUTING.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)

file(RELATIVE_PATH site_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${site_dir})
configure_file(apps/gr_ftn.in apps/gr_ftn @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/apps/gr_ftn TYPE BIN)

# For C++ programs: find_package(gnuradio-ftn), then link to gnuradio::gnuradio-ftn.
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-ftn)
# Sources keep compiling, but a public struct may grow, so each minor release has its own soname.
set_target_properties(gnuradio-ftn PROPERTIES VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
install(TARGETS gnuradio-ftn EXPORT gnuradio-ftn INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/ TYPE INCLUDE)
install(EXPORT gnuradio-ftn NAMESPACE gnuradio:: FILE gnuradio-ftnTargets.cmake
        DESTINATION ${config_dir})
write_basic_package_version_file(gnuradio-ftnConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/gnuradio-ftnConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-ftnConfigVersion.cmake
        DESTINATION ${config_dir})

add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake
                  VERBATIM)
