# SPDX-License-Identifier: GPL-3.0-or-later
# The Debian package, which scripts/deb builds.

function(packages_for purpose result)
    file(STRINGS ${PROJECT_SOURCE_DIR}/scripts/packages.txt lines REGEX "^${purpose} ")
    list(TRANSFORM lines REPLACE "^${purpose} +" "")
    string(REGEX REPLACE "[ ;]+" ", " names "${lines}")
    set(${result} ${names} PARENT_SCOPE)
endfunction()

packages_for(run depends)
packages_for(extra CPACK_DEBIAN_PACKAGE_RECOMMENDS)
math(EXPR next_minor "${PYTHON_VERSION_MINOR} + 1")
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "python3 (>= 3.${PYTHON_VERSION_MINOR}~), python3 (<< 3.${next_minor}), ${depends}")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON) # ties it to this release of GNU Radio's libraries
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed")
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${PROJECT_SOURCE_DIR}/cmake/deb/postinst ${PROJECT_SOURCE_DIR}/cmake/deb/prerm)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-ftn contributors")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Faster-than-Nyquist signalling for GNU Radio")
set(CPACK_PACKAGE_DESCRIPTION
    "Blocks, a modem and a simulator for faster-than-Nyquist links over fading\nHF channels.")
set(CPACK_STRIP_FILES ON)
include(CPack)
