# SPDX-License-Identifier: GPL-3.0-or-later
"""Faster-than-Nyquist signalling over fading HF channels.

Names load on first use, so the command line starts quickly, and `gr_ftn doctor` runs even when the
extension modules do not.
"""

import importlib

from .gnuradio_check import has_gnuradio as _has_gnuradio

__version__ = "1.1.0"

# Each public name, and the module that defines it.
_HOMES = {
    "Link": "design.link",
    "Path": "channel.profiles",
    "Rig": "channel.rigs",
    "design_pilot": "design.pilot_search",
    "save_alist": "design.ldpc.link_codes",
    "encoder": "blocks.encoder",
    "pilot_framer": "blocks.pilot_framer",
    "sync_inserter": "blocks.stream_sync",
    "synchronizer": "blocks.stream_sync",
    "modulator": "blocks.filter_blocks",
    "matched_filter": "blocks.filter_blocks",
    "whitening_filter": "blocks.filter_blocks",
    "watterson_channel": "blocks.watterson_channel",
    "custom_channel": "blocks.model_blocks",
    "impairments": "blocks.model_blocks",
    "sending_rig": "blocks.model_blocks",
    "receiving_rig": "blocks.model_blocks",
    "lsse_estimator": "blocks.lsse_estimator",
    "turbo_equalizer": "blocks.turbo_equalizer",
    "descrambler": "blocks.descrambler",
    "reference_source": "blocks.reference_source",
    "error_meter": "blocks.error_meter",
    "status_display": "blocks.status_display",
    "transmitter": "blocks.link_transmitter",
    "receiver": "blocks.link_receiver",
    "burst_transmitter": "blocks.burst_transmitter",
    "burst_receiver": "blocks.burst_receiver",
    "scanner": "blocks.burst_receiver",
    "station": "blocks.station_block",
    "usrp_guard": "blocks.usrp_guard",
}
_PACKAGES = ("modem", "air", "arq", "sim", "stations")
__all__ = [*_HOMES, *_PACKAGES]
if not _has_gnuradio():  # help() and `import *` would stop at the first block
    __all__ = [name for name in __all__ if not _HOMES.get(name, "").startswith("blocks.")]


def __getattr__(name: str) -> object:
    if name in _PACKAGES:
        return importlib.import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
