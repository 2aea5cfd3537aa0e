# SPDX-License-Identifier: GPL-3.0-or-later
"""One pass of turbo equalization, as in the paper's section IV: the equalizer, then the decoder.

An LLR is log P(0) / P(1). Each of the two hands the other only extrinsic LLRs: its posterior less
the prior that it was given. So neither takes its own earlier opinion for news. The LMMSE form is
that of Tuechler, Singer and Koetter, "Minimum mean squared error equalization using a priori
information" (2002).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..design.link import Link
from ..design.types import Bits, Reals, Samples
from .coding import SUREST, decode_pass
from .results import Equalized

DEFAULT_ITERATIONS = {"paper": 2, "adaptive": 11}  # by receiver
MOST_ITERATIONS = 100
_SURE = 12  # an LLR that should be wrong once in 160,000 times
_CERTAIN = 20  # one that adds nothing to a superframe's expected errors
# Expected errors for each surprise. It is no probability: a few must be enough to keep the turbo
# loop from stopping on LLRs that are too confident, and one alone must not.
_SURPRISE = 0.005
_BLOCK = 64  # symbols that are erased together: enough to outvote chance, and less than a frame
_FALSE_ERASURE = 0.01
_MOST_TRUST = 0.999  # so that one bit cannot condemn a block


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
        sizes = np.abs(self.data_llrs)
        opposed = self.equalizer_llrs[self.equalizer_llrs * self.decoder_llrs < -(_SURE**2)]
        surprises = np.count_nonzero(np.abs(opposed) > _SURE)
        return float(np.sum(1 / (1 + np.exp(sizes[sizes < _CERTAIN])))) + _SURPRISE * surprises


class SoftDecoder:
    """The decoder of one turbo loop, which may go on from where its last pass ended.

    Args:
        guarded: Allows for stretches in which the channel's estimate is plainly wrong, as it can be
            between two pilots. The stronger the signal, the surer the equalizer is of its wrong
            bits there, and a few of those outweigh all the rest.
    """

    def __init__(self, link: Link, harq: Reals | None = None, guarded: bool = False) -> None:
        self._link, self._harq, self._guarded = link, harq, guarded
        self._memory: dict[str, Any] = {}
        self._last: Reals | None = None  # the decoder's extrinsic LLRs

    def __call__(self, equalized: Equalized) -> TurboPass:
        """Completes a pass, by decoding what the equalizer gave."""
        llrs, symbols, precisions = equalized
        if self._guarded and self._last is not None:
            llrs = without_outliers(llrs, self._last, _BLOCK * self._link.bits_per_symbol)
        extrinsic, data_llrs, converged = decode_pass(self._link, llrs, self._memory, self._harq)
        self._last = extrinsic
        return TurboPass(llrs, extrinsic, data_llrs, symbols, precisions, converged)


def without_outliers(llrs: Reals, decoder_llrs: Reals, block: int) -> Reals:
    """Limits the LLRs, and erases each block of them that the rest of the codeword contradicts.

    The product over a block of 1 + c tanh(L / 2) tanh(E / 2) is the likelihood that its LLRs L mean
    what they say, over the likelihood that they mean nothing. If they do, it falls below
    _FALSE_ERASURE with at most that probability (Markov's inequality). c is 1 if the decoder's E
    are true LLRs; it is fitted to the whole codeword, since a decoder that fails is too sure.
    """
    limited = np.clip(llrs, -SUREST, SUREST)
    agreement = np.tanh(limited / 2) * np.tanh(decoder_llrs / 2)
    trust = float(agreement.sum()) / (float(agreement @ agreement) + 1e-30)
    terms = np.log(1 + min(max(trust, 0), _MOST_TRUST) * agreement)
    wrong = np.add.reduceat(terms, np.arange(0, llrs.size, block)) < math.log(_FALSE_ERASURE)
    if wrong.any():
        limited[wrong.repeat(block)[: llrs.size]] = 0
    return limited
