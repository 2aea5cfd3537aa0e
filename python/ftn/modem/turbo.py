# SPDX-License-Identifier: GPL-3.0-or-later
"""One pass of turbo equalization, as in the paper's section IV: the equalizer, then the decoder.

An LLR is log P(0) / P(1). Each of the two hands the other only extrinsic LLRs: its posterior less
the prior that it was given. So neither takes its own earlier opinion for news.
"""

from typing import Any, NamedTuple

import numpy as np

from ..design.link import Link
from ..design.types import Bits, Reals, Samples
from .coding import decode_pass
from .results import Equalized

DEFAULT_ITERATIONS = {"paper": 2, "adaptive": 11}  # by receiver
MOST_ITERATIONS = 100
_SURE = 12  # an LLR that should be wrong once in 160,000 times
_CERTAIN = 20  # one that adds nothing to a superframe's expected errors
# Expected errors for each surprise. It is no probability: a few must be enough to keep the turbo
# loop from stopping on LLRs that are too confident, and one alone must not.
_SURPRISE = 0.005


class TurboPass(NamedTuple):
    equalizer_llrs: Reals  # extrinsic, of the coded bits
    decoder_llrs: Reals  # likewise
    data_llrs: Reals
    symbols: Samples
    precisions: Reals
    converged: bool | None  # None if the decoder cannot tell

    def bits(self) -> Bits:
        return (self.data_llrs < 0).view(np.uint8)

    def expected_errors(self) -> float:
        """The sum of the data bits' error probabilities, 1 / (1 + exp |L|), and a little for each
        surprise: a coded bit of which the equalizer was sure, and that the decoder opposes."""
        doubts = np.abs(self.data_llrs)
        opposed = self.equalizer_llrs[self.equalizer_llrs * self.decoder_llrs < -(_SURE**2)]
        surprises = np.count_nonzero(np.abs(opposed) > _SURE)
        return float(np.sum(1 / (1 + np.exp(doubts[doubts < _CERTAIN])))) + _SURPRISE * surprises


class SoftDecoder:
    """The decoder of one turbo loop, which may go on from where its last pass ended."""

    def __init__(self, link: Link, harq: Reals | None = None) -> None:
        self._link, self._harq = link, harq
        self._memory: dict[str, Any] = {}

    def __call__(self, equalized: Equalized) -> TurboPass:
        """Completes a pass, by decoding what the equalizer gave."""
        llrs, symbols, precisions = equalized
        extrinsic, data_llrs, converged = decode_pass(self._link, llrs, self._memory, self._harq)
        return TurboPass(llrs, extrinsic, data_llrs, symbols, precisions, converged)
