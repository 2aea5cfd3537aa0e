# SPDX-License-Identifier: GPL-3.0-or-later
# GNU Radio's package looks for Python and Boost in ways that newer CMake warns about.
set(CMAKE_POLICY_DEFAULT_CMP0148 OLD)
set(CMAKE_POLICY_DEFAULT_CMP0167 OLD)
cmake_minimum_required(VERSION 3.18)
file(STRINGS python/ftn/__init__.py version REGEX "^__version__")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(gr-ftn VERSION ${version} LANGUAGES CXX C)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_options(-Wall -Wextra)

include(cmake/Dependencies.cmake)
find_package(Threads REQUIRED)

add_subdirectory(lib)
if(with_blocks)
    add_subdirectory(lib/usrp)
endif()
add_subdirectory(python/ftn)

if(SKBUILD)
    include(cmake/Wheel.cmake)
    return()
endif()
include(cmake/BuildTree.cmake)
include(cmake/Install.cmake)
include(cmake/Deb.cmake)

enable_testing()
add_test(NAME pytest COMMAND ${PROJECT_BINARY_DIR}/run python -m pytest
         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})

# For scripts/sanitize.
add_executable(live_setters EXCLUDE_FROM_ALL tests/sanitizers/live_setters.cc)
target_link_libraries(live_setters gnuradio-ftn gnuradio::gnuradio-blocks Threads::Threads)
