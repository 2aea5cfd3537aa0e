# SPDX-License-Identifier: GPL-3.0-or-later
"""One pass of turbo equalization: the equalizer, then the decoder."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .. import _kernels
from ..design.constellations import CONSTELLATIONS
from ..design.link import Link
from ..design.types import Bits, Reals, Samples, frozen
from .coding import decode
from .framing import add_pilots, cut
from .results import ChannelEstimate

DEFAULT_ITERATIONS = {"paper": 2, "adaptive": 11}  # by receiver
MOST_ITERATIONS = 100
_SURE = 12  # an LLR that should be wrong once in 160,000 times


class TurboPass(NamedTuple):
    equalizer_llrs: Reals  # extrinsic, of the coded bits
    decoder_llrs: Reals  # likewise
    data_llrs: Reals
    symbols: Samples
    precisions: Reals

    def bits(self) -> Bits:
        return (self.data_llrs < 0).view(np.uint8)

    def expected_errors(self) -> float:
        """The sum of the bits' error probabilities, plus a little for each sign that they are
        too small: a coded bit of which the equalizer was sure, and that the decoder opposes."""
        doubts = np.abs(self.data_llrs)
        opposed = self.equalizer_llrs[self.equalizer_llrs * self.decoder_llrs < -(_SURE**2)]
        surprises = np.count_nonzero(np.abs(opposed) > _SURE)
        return float(np.sum(1 / (1 + np.exp(doubts[doubts < 20])))) + 0.005 * surprises


@lru_cache(maxsize=8)
def pilots_alone(link: Link, first: int, length: int) -> Samples:
    """The symbols from `first` on, with zeros for all but the superframe's pilots."""
    return frozen(cut(add_pilots(link, np.zeros(link.frames * link.data_length)), first, length))


def turbo_pass(
    link: Link,
    samples: Samples,
    weights: Reals,
    channel: ChannelEstimate,
    priors: Reals | None,
    **options: Any,
) -> TurboPass:
    """Samples are (phases, n), and line up with the weights, 1 / N0, and the channel's gains."""
    constellation = CONSTELLATIONS[link.modulation]
    options.setdefault("known", pilots_alone(link, channel.first, weights.size))
    llrs, symbols, precisions = _kernels.equalize(
        samples=samples,
        weights=weights,
        gains=channel.gains,
        basis=channel.basis,
        delay=channel.delay,
        first_data=link.pilot_length - channel.first,
        frames=link.frames,
        frame_length=link.frame_length,
        data_length=link.data_length,
        levels=constellation.levels,
        axes=constellation.axes,
        priors=priors,
        **options,
    )
    extrinsic, data_llrs = decode(link, llrs)
    return TurboPass(llrs, extrinsic, data_llrs, symbols, precisions)
