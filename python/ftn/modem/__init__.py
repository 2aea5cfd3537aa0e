# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem on NumPy arrays, with the same kernels as the blocks."""

from .channel import Watterson
from .coding import decode, encode
from .framing import add_pilots
from .lsse import estimate_lsse
from .paper import PaperReceiver
from .results import ChannelEstimate, Decoded
from .waveform import matched_filter, modulate, whiten

__all__ = [
    "ChannelEstimate",
    "Decoded",
    "PaperReceiver",
    "Watterson",
    "add_pilots",
    "decode",
    "encode",
    "estimate_lsse",
    "matched_filter",
    "modulate",
    "whiten",
]
