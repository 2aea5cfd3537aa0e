# SPDX-License-Identifier: GPL-3.0-or-later
# Finds GNU Radio and sets `with_blocks`. Only pip can do without, and then builds the kernels alone.
set(oldest_gnuradio 3.10.5) # Python blocks have no logger before it

if(NOT SKBUILD)
    set(ENABLE_BLOCKS ON)
else()
    find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module)
endif()
if(NOT DEFINED ENABLE_BLOCKS)
    # A build is not told which extras were asked for, so pip's Python decides: -E undoes pip's
    # isolation. A venv that hides the system's packages will never see GNU Radio. But other tools
    # build in a scratch venv, which says nothing of where the wheel will go.
    execute_process(COMMAND ${Python3_EXECUTABLE} -E -c [[
import site, sys
from importlib.util import find_spec
has_gnuradio = find_spec("gnuradio") and find_spec("gnuradio.gr")
is_sealed = sys.base_prefix not in site.PREFIXES and not find_spec("scikit_build_core")
print("ON" if has_gnuradio else "OFF" if is_sealed else "IF_POSSIBLE", end="")
]] OUTPUT_VARIABLE ENABLE_BLOCKS)
endif()

set(with_blocks OFF)
if(NOT ENABLE_BLOCKS)
    message(STATUS "Building the kernels alone, without GNU Radio")
    return()
endif()

# This also sets PYTHON_EXECUTABLE to GNU Radio's own Python.
find_package(Gnuradio ${oldest_gnuradio} QUIET COMPONENTS blocks)
string(REGEX MATCH "^[0-9.]+" seen "${Gnuradio_CONSIDERED_VERSIONS}")
if(NOT Gnuradio_FOUND AND seen AND seen VERSION_LESS oldest_gnuradio)
    set(obstacle "GNU Radio ${seen} is too old: gr-ftn needs ${oldest_gnuradio} or later. "
                 "The way is conda, with environment.yml: see docs/install.md")
elseif(NOT Gnuradio_FOUND)
    set(obstacle "GNU Radio ${oldest_gnuradio} or later was not found with its headers "
                 "(gnuradio-dev): see docs/install.md. ${Gnuradio_NOT_FOUND_MESSAGE}")
elseif(SKBUILD AND NOT "${Python3_VERSION_MINOR}" EQUAL "${PYTHON_VERSION_MINOR}")
    set(obstacle "Python ${Python3_VERSION} cannot load GNU Radio. For the blocks, use the pip of: "
                 "${PYTHON_EXECUTABLE} -m venv --system-site-packages FOLDER")
else()
    set(with_blocks ON)
    return()
endif()

if(ENABLE_BLOCKS STREQUAL IF_POSSIBLE)
    message(STATUS "Building the kernels alone. " ${obstacle})
else()
    message(FATAL_ERROR ${obstacle})
endif()
