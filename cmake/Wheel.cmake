# SPDX-License-Identifier: GPL-3.0-or-later
# What pip installs: the package, with the library inside it.

install_package(gnuradio/ftn .)
install_examples(${SKBUILD_DATA_DIR}/share)
if(with_blocks)
    install(TARGETS gnuradio-ftn DESTINATION gnuradio/ftn)
endif()
