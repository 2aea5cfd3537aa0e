# SPDX-License-Identifier: GPL-3.0-or-later
"""The modem on NumPy arrays, with the same kernels as the blocks."""

from typing import TYPE_CHECKING

from .. import public_names as _public_names
from .adaptive import AdaptiveReceiver
from .coding import decode, demap, encode, harq_combine, soft_symbols
from .equalizers import equalize
from .framing import add_pilots
from .lsse import estimate_lsse
from .paper_receiver import PaperReceiver
from .priors import ChannelPrior
from .results import ChannelEstimate, Decoded, Equalized
from .schemes import transmit
from .waveform import front_end, matched_filter, modulate, whiten

if TYPE_CHECKING:  # these load on first use, since their package imports this one
    from ..channel.measured import MeasuredChannel
    from ..channel.watterson import Watterson

_homes, __getattr__ = _public_names(__name__, __file__)
__all__ = list(_homes)


def __dir__() -> list[str]:
    return __all__
