# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem on NumPy arrays, with the same kernels as the blocks."""

import importlib
from typing import TYPE_CHECKING

from .adaptive import AdaptiveReceiver
from .coding import decode, demap, encode, harq_combine
from .equalizers import equalize
from .framing import add_pilots
from .lsse import estimate_lsse
from .paper_receiver import PaperReceiver
from .priors import ChannelPrior
from .results import ChannelEstimate, Decoded, Equalized
from .waveform import front_end, matched_filter, modulate, whiten

if TYPE_CHECKING:
    from ..channel.measured import MeasuredChannel
    from ..channel.watterson import Watterson

# These load on first use, since their package imports this one.
_HOMES = {"MeasuredChannel": "..channel.measured", "Watterson": "..channel.watterson"}
__all__ = [
    "AdaptiveReceiver",
    "ChannelEstimate",
    "ChannelPrior",
    "Decoded",
    "Equalized",
    "MeasuredChannel",
    "PaperReceiver",
    "Watterson",
    "add_pilots",
    "decode",
    "demap",
    "encode",
    "equalize",
    "estimate_lsse",
    "front_end",
    "harq_combine",
    "matched_filter",
    "modulate",
    "whiten",
]


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
