# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds and loads the UHD module that is built from lib/usrp."""

import ctypes
import sys
from pathlib import Path

from ..gnuradio_check import require_gnuradio


def module_path() -> Path:
    require_gnuradio()
    package = sys.modules[__name__.rsplit(".", 2)[0]]
    path = Path(package.__path__[0], "libvirtual_usrp.so")
    if not path.exists():
        raise ValueError(
            "the virtual USRP was not built: install UHD's headers (libuhd-dev) and build again"
        )
    return path


def load() -> None:
    """It registers itself with UHD, once however often it is loaded."""
    ctypes.CDLL(str(module_path()))
