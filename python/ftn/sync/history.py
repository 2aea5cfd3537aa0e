# SPDX-License-Identifier: GPL-3.0-or-later
"""The recent past of a stream, addressed by position."""

import numpy as np

from ..design.types import Samples

SAMPLES_PER_CHIP = 2  # the rate at which the receiver works; positions count these samples
ROLLOFF = 0.35  # the widest pulse for which that rate leaves room, with the carrier's offset


class History:
    """A ring buffer. Positions are Python integers, so they never overflow.

    Attributes:
        end: The position of the next sample to come.
    """

    def __init__(self, capacity: int, start: int = 0) -> None:
        self._ring = np.zeros(capacity, np.complex64)
        self.end = start

    def append(self, samples: Samples) -> None:
        """Takes at most the capacity."""
        at = self.end % self._ring.size
        before_wrap = samples[: self._ring.size - at]
        self._ring[at : at + before_wrap.size] = before_wrap
        self._ring[: samples.size - before_wrap.size] = samples[before_wrap.size :]
        self.end += samples.size

    def read(self, start: int, stop: int, until: int | None = None) -> Samples:
        """A copy, with zeros for what is forgotten, is yet to come, or lies beyond `until`."""
        first = max(start, self.end - self._ring.size, 0)
        last = min(stop, self.end, stop if until is None else until)
        if first >= last:
            return np.zeros(stop - start, np.complex64)
        piece = np.empty(stop - start, np.complex64)
        piece[: first - start] = piece[last - start :] = 0
        wanted = piece[first - start : last - start]
        before_wrap = self._ring[first % self._ring.size :][: wanted.size]
        wanted[: before_wrap.size] = before_wrap
        wanted[before_wrap.size :] = self._ring[: wanted.size - before_wrap.size]
        return piece
