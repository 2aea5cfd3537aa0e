# SPDX-License-Identifier: GPL-3.0-or-later
"""Input from a radio, whose rx_time tags tell how many samples it lost."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
import pmt
from numpy.typing import DTypeLike

from .buffered import BufferedBlock

_BUFFERED_SECONDS, _LEAST_BUFFERED, _MOST_BUFFERED = 0.5, 1 << 18, 1 << 20  # and samples
# Samples at a time, if there is an output: the blocks after it then work while this one does.
_STRIDE = 1 << 15


class GapCounter:
    """A radio stamps its first sample, and the first after each overflow."""

    def __init__(self, sample_rate: float) -> None:
        self._rate = sample_rate
        self._last: tuple[int, int, float] | None = None

    def lost_before(self, offset: int, rx_time: "pmt.pmt_base") -> int:
        """0 for the first stamp, for one that goes back, and for one that is not a time."""
        match pmt.to_python(rx_time):
            case (int() as seconds, float() as fraction) if math.isfinite(fraction):
                last, self._last = self._last, (offset, seconds, fraction)
            case _:
                return 0
        if last is None:
            return 0
        elapsed = (seconds - last[1]) + (fraction - last[2])
        return round(min(max(elapsed * self._rate - (offset - last[0]), 0), 2**62))


class RadioInputBlock(BufferedBlock):
    """The base of blocks that follow a radio. A subclass is told of samples and gaps, in order."""

    def __init__(
        self,
        name: str,
        sample_rate: float,
        outputs: Sequence[DTypeLike],
        messages: Sequence[str],
        items: DTypeLike = np.complex64,
    ) -> None:
        self._capacity = min(
            max(int(_BUFFERED_SECONDS * sample_rate), _LEAST_BUFFERED), _MOST_BUFFERED
        )
        super().__init__(name, [items], outputs, self._capacity, messages=messages)
        self._sample_rate = sample_rate
        self._ask_for_a_long_buffer()

    def _hear(self, samples: np.ndarray) -> None:
        raise NotImplementedError

    def _miss(self, count: int) -> None:
        raise NotImplementedError

    def _finish(self) -> None:
        raise NotImplementedError

    def _ask_for_a_long_buffer(self) -> None:
        """GNU Radio sizes the buffer before a block by its decimation, so claim one until start.

        The source can then run on while a superframe is decoded, and calls are few and large.
        """
        self.set_relative_rate(2 / self._capacity)

    def start(self) -> bool:
        self.set_relative_rate(1.0)
        return super().start()

    def stop(self) -> bool:
        self._ask_for_a_long_buffer()
        return True

    def _reset(self) -> None:
        self._counter = GapCounter(self._sample_rate)
        self._gaps: deque[tuple[int, int]] = deque()  # where in the stream, and how many samples
        self._heard, self._is_finished = 0, False

    def _read(self, inputs: list[np.ndarray]) -> None:
        backlog, first = self._inputs[0], self.nitems_read(0) + self._left_behind
        count = min(len(inputs[0]) - self._left_behind, backlog.room)
        tags = self.get_tags_in_range(0, first, first + count, pmt.intern("rx_time"))
        for tag in sorted(tags, key=lambda each: each.offset):
            place = self._heard + len(backlog) + tag.offset - first
            if lost := self._counter.lost_before(place, tag.value):
                self._gaps.append((place, lost))
        super()._read(inputs)

    def _step(self, ended: bool) -> bool:
        backlog = self._inputs[0]
        while backlog or self._gaps:
            if any(self._pending):
                return True
            until_gap = self._gaps[0][0] - self._heard if self._gaps else len(backlog)
            if until_gap:
                self._pass_on(min(until_gap, _STRIDE) if self._pending else until_gap)
            else:
                self._miss(self._gaps.popleft()[1])
        if ended and not self._is_finished:
            self._is_finished = True
            self._finish()
        return False

    def _pass_on(self, count: int) -> None:
        self._hear(self._inputs[0].items[:count])
        self._inputs[0].drop(count)
        self._heard += count
