# SPDX-License-Identifier: GPL-3.0-or-later
"""Faster-than-Nyquist signalling over fading HF channels.

Names load on first use, so the command line starts quickly, and `gr_ftn doctor` runs even when the
extension modules do not.
"""

import ast
import importlib
import pathlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .gnuradio_check import has_gnuradio as _has_gnuradio

if TYPE_CHECKING:
    from . import air, arq, modem, sim, stations
    from .blocks.burst_receiver import burst_receiver, scanner
    from .blocks.burst_transmitter import burst_transmitter
    from .blocks.descrambler import descrambler
    from .blocks.encoder import encoder
    from .blocks.error_meter import error_meter
    from .blocks.filter_blocks import matched_filter, modulator, whitening_filter
    from .blocks.link_receiver import receiver
    from .blocks.link_transmitter import transmitter
    from .blocks.lsse_estimator import lsse_estimator
    from .blocks.model_blocks import custom_channel, impairments, receiving_rig, sending_rig
    from .blocks.pilot_framer import pilot_framer
    from .blocks.reference_source import reference_source
    from .blocks.scheme_blocks import scheme_receiver, scheme_transmitter
    from .blocks.station_block import station
    from .blocks.status_display import status_display
    from .blocks.stream_sync import sync_inserter, synchronizer
    from .blocks.turbo_equalizer import turbo_equalizer
    from .blocks.usrp_guard import usrp_guard
    from .blocks.watterson_channel import watterson_channel
    from .channel.profiles import ChannelProfile, Path
    from .channel.rigs import Rig
    from .design.ldpc.link_codes import save_alist
    from .design.link import Link
    from .design.pilot_search import design_pilot

__version__ = "1.1.0"


def public_names(package: str, init_file: str) -> tuple[dict[str, str], Callable[[str], Any]]:
    """Returns the module that defines each of a package's public names, and its __getattr__.

    Each name that its __init__.py imports relatively, and does not rename, is public. Those under
    `if TYPE_CHECKING` load on first use.
    """
    homes = {
        alias.name: "." * node.level + (node.module or "")
        for node in ast.walk(ast.parse(pathlib.Path(init_file).read_bytes()))
        if isinstance(node, ast.ImportFrom) and node.level
        for alias in node.names
        if alias.asname is None
    }

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if homes[name] == ".":
            return importlib.import_module(f".{name}", package)
        return getattr(importlib.import_module(homes[name], package), name)

    return homes, load


_homes, __getattr__ = public_names(__name__, __file__)
__all__ = list(_homes)
if not _has_gnuradio():  # help() and `import *` would stop at the first block
    __all__ = [name for name in __all__ if not _homes[name].startswith(".blocks.")]


def __dir__() -> list[str]:
    return __all__
