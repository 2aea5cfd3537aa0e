# SPDX-License-Identifier: GPL-3.0-or-later
"""One pass of turbo equalization: the equalizer, then the decoder."""

from typing import Any, NamedTuple

import numpy as np

from ..design.link import Link
from ..design.types import Bits, Reals, Samples
from .coding import decode_pass
from .results import Equalized

DEFAULT_ITERATIONS = {"paper": 2, "adaptive": 11}  # by receiver
MOST_ITERATIONS = 100
_SURE = 12  # an LLR that should be wrong once in 160,000 times


class TurboPass(NamedTuple):
    equalizer_llrs: Reals  # extrinsic, of the coded bits
    decoder_llrs: Reals  # likewise
    data_llrs: Reals
    symbols: Samples
    precisions: Reals
    converged: bool | None  # None if the decoder cannot tell
    memory: dict[str, Any]  # the decoder's, for the next pass

    def bits(self) -> Bits:
        return (self.data_llrs < 0).view(np.uint8)

    def expected_errors(self) -> float:
        """The sum of the bits' error probabilities, plus a little for each sign that they are
        too small: a coded bit of which the equalizer was sure, and that the decoder opposes."""
        doubts = np.abs(self.data_llrs)
        opposed = self.equalizer_llrs[self.equalizer_llrs * self.decoder_llrs < -(_SURE**2)]
        surprises = np.count_nonzero(np.abs(opposed) > _SURE)
        return float(np.sum(1 / (1 + np.exp(doubts[doubts < 20])))) + 0.005 * surprises


def turbo_pass(link: Link, equalized: Equalized, earlier: TurboPass | None) -> TurboPass:
    """Completes a pass, by decoding what the equalizer gave."""
    llrs, symbols, precisions = equalized
    memory = earlier.memory if earlier else {}
    extrinsic, data_llrs, converged = decode_pass(link, llrs, memory)
    return TurboPass(llrs, extrinsic, data_llrs, symbols, precisions, converged, memory)
