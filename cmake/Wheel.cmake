# SPDX-License-Identifier: GPL-3.0-or-later
# What pip installs: the package, with the library inside it.

execute_process(COMMAND ${Python_EXECUTABLE} -c "import sys; print(*sys.version_info[:2], sep='.')"
                OUTPUT_VARIABLE pip_python OUTPUT_STRIP_TRAILING_WHITESPACE)
if(NOT pip_python VERSION_EQUAL ${PYTHON_VERSION_MAJOR}.${PYTHON_VERSION_MINOR})
    message(FATAL_ERROR "This pip runs Python ${pip_python}, which cannot load GNU Radio. Use the "
                        "pip of: ${PYTHON_EXECUTABLE} -m venv --system-site-packages FOLDER")
endif()

install_package(gnuradio/ftn "$ORIGIN")
install(TARGETS gnuradio-ftn DESTINATION gnuradio/ftn)
install_examples(${SKBUILD_DATA_DIR}/share)
