# SPDX-License-Identifier: GPL-3.0-or-later
"""When a turbo loop stops, and which of its passes counts."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from ...design.link import Link
from ...design.types import Bits
from ..results import ChannelEstimate
from ..turbo import TurboPass

_CONVERGED = 0.02  # expected wrong bits in a superframe, or in each _LONG symbols of a longer one
_LONG = 2**15
_PATIENCE, _PROGRESS = 3, 0.95  # so many passes must leave at most this share of the errors
# One pass that leaves more than this share is enough, if the BER is still hopeless. At the lowest
# SNR at which they decode, convolutional codes start from up to 0.37, and LDPC codes stall at 0.17.
_STALLED, _HOPELESS_BER, _HOPELESS_WITH_CHECKS = 0.97, 0.4, 0.19

Passes = Iterator[tuple[TurboPass, ChannelEstimate]]  # each with the estimate behind it
Accept = Callable[[Bits], bool]


class Attempt:
    """Takes passes until one succeeds, progress ends, or `most` have been taken.

    Args:
        rash_start: The first pass knows too little to judge its own errors, so any later one
            replaces it.

    Attributes:
        best: The pass with the fewest expected errors so far.
        channel: The estimate behind it.
        passes: Its bits, as they stood after each pass.
    """

    best: TurboPass
    channel: ChannelEstimate

    def __init__(
        self, link: Link, passes: Passes, most: int, accept: Accept | None, rash_start: bool
    ) -> None:
        self._source, self._accept, self._rash = islice(passes, most), accept, rash_start
        self._converged = _CONVERGED * max(1, link.superframe_length / _LONG)
        self._doubts: list[float] = []  # the best's expected errors, after each pass
        self.passes: list[Bits] = []
        self.channels: list[ChannelEstimate] = []
        self.expected_errors, self.succeeded, self._ended = np.inf, False, False

    def run(self, count: int | None = None) -> "Attempt":
        """Goes on, for at most `count` more passes."""
        for result, channel in islice(self._source, 0 if self._ended else count):
            if self._rash and len(self.passes) == 1:
                self.expected_errors = self._doubts[0] = np.inf
            bits, expected = result.bits(), result.expected_errors()
            sure = expected < self._converged if result.converged is None else result.converged
            self.succeeded = bool(self._accept(bits) if self._accept else sure)
            # The second pass may have had the first one's estimate, and so proves nothing.
            unchanged = len(self.passes) > 1 and np.array_equal(bits, self.passes[-1])
            settled = unchanged and expected >= self.expected_errors / 2
            if not self.passes or self.succeeded or expected < self.expected_errors:
                self.best, self.channel, self.expected_errors = result, channel, expected
            else:
                bits = self.passes[-1]
            self.passes.append(bits)
            self.channels.append(channel)
            self._doubts.append(self.expected_errors)
            self._ended = self.succeeded or settled or self._is_stuck()
            if self._ended:
                break
        return self

    def _is_stuck(self) -> bool:
        *earlier, now = self._doubts
        if len(earlier) >= _PATIENCE and now > _PROGRESS * earlier[-_PATIENCE]:
            return True
        hopeless = _HOPELESS_BER if self.best.converged is None else _HOPELESS_WITH_CHECKS
        is_stalled = bool(earlier) and now > _STALLED * earlier[-1]
        return is_stalled and now > hopeless * self.best.data_llrs.size
