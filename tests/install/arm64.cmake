# SPDX-License-Identifier: GPL-3.0-or-later
# Cross-builds for Debian's arm64, whose packages are unpacked in CMAKE_SYSROOT. They must be of
# this machine's release, since its Python stands in for theirs during the build.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)
# The compiler has C headers of its own, which may be older and must not be mixed with these.
set(CMAKE_CXX_STANDARD_INCLUDE_DIRECTORIES
    ${CMAKE_SYSROOT}/usr/include/aarch64-linux-gnu ${CMAKE_SYSROOT}/usr/include)

set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
foreach(kind LIBRARY INCLUDE PACKAGE)
    set(CMAKE_FIND_ROOT_PATH_MODE_${kind} ONLY)
endforeach()
set(ENV{PKG_CONFIG_SYSROOT_DIR} ${CMAKE_SYSROOT})
set(ENV{PKG_CONFIG_LIBDIR} ${CMAKE_SYSROOT}/usr/lib/aarch64-linux-gnu/pkgconfig)

# pybind11 would otherwise name the extensions for this machine's processor.
set(PYBIND11_PYTHONLIBS_OVERWRITE OFF CACHE BOOL "")
set(PYTHON_MODULE_EXTENSION .so)
