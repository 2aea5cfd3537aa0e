# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows one burst forwards, from the first preamble that is heard to the burst's end.

Each segment is tracked as soon as its samples are in: from the preamble before it or, if there is
none or it was missed, from where the last segment puts it. So a fade over a preamble costs nothing.
Tracking needs nothing from decoding, except a verdict on a clock rate that is new to it.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ...sync.front_end import FrontEnd
from ...sync.history import SAMPLES_PER_CHIP
from ...sync.tracking import Clock
from ..acquisition.detector import PREAMBLE_SAMPLES
from ..acquisition.preamble_reader import Preamble
from .segment import CLOCK_WANDER, Anchor, Segment, slack

_PATIENCE = 80  # segments of which nothing is heard: about ten minutes at 2400 Bd
_GRACE = 1200 * SAMPLES_PER_CHIP  # for a late last preamble
_CLOCK_MEMORY = 4  # segments


class Tracked(NamedTuple):
    """The next segment.

    Attributes:
        needs_verdict: Its clock rate is new. If it decodes, call trust() before tracking goes on.
        cut: The segments that the input does not hold whole, if it breaks off here.
    """

    segment: Segment
    needs_verdict: bool = False
    cut: range = range(0)


class Reached(NamedTuple):
    """A preamble of the burst, and where the segment just before it had put it, if one did."""

    preamble: Preamble
    expected: Anchor | None


class Ended(NamedTuple):
    """Nothing more of the burst will come."""


Step = Tracked | Reached | Ended


class MeanClock:
    """The sender's clock as samples a chip, averaged over the last few segments."""

    def __init__(self) -> None:
        self.rate, self._count = float(SAMPLES_PER_CHIP), 0

    def add(self, rate: float) -> None:
        self._count = min(self._count + 1, _CLOCK_MEMORY)
        self.rate += (rate - self.rate) / self._count


class BurstTracker:
    """Is told of preambles and of the passing of time, in order, and yields the burst's steps."""

    def __init__(self, front_end: FrontEnd, first: Preamble) -> None:
        self._front_end, self._first, self._layout = front_end, first, first.header.layout
        self._last_index = -1  # of the preambles heard
        self._next = first.header.index  # the segment that follows the anchor
        self._anchor = Anchor.at(first)
        self._before: Segment | None = None
        self._clock, self._is_clock_trusted = MeanClock(), False
        self._unheard = 0  # segments in a row
        self.has_ended = False

    def distance_to(self, preamble: Preamble) -> float:
        """From its carrier to that one's, in cycles a sample."""
        carrier = -self._anchor.frequency if self._first.inverted else self._anchor.frequency
        return abs(preamble.frequency - carrier)

    def owns(self, preamble: Preamble) -> bool:
        """A burst that is sent again has the same header, but starts from the beginning."""
        header = preamble.header
        if not header.same_burst(self._first.header) or preamble.inverted != self._first.inverted:
            return False
        if self.has_ended:
            is_last = header.index == self._layout.segments
            return is_last and preamble.position < self._anchor.position + 2 * PREAMBLE_SAMPLES
        return header.index > self._last_index

    def reach(self, preamble: Preamble) -> Iterator[Step]:
        """Takes a preamble that it owns."""
        if self.has_ended:
            return
        index = preamble.header.index
        if self._next < index:  # it came early, so samples were lost
            yield self._track(preamble.end)
        yield Reached(
            preamble, self._anchor if self._next == index == self._last_index + 1 else None
        )
        self._anchor, self._next, self._last_index = Anchor.at(preamble), index, index
        self._unheard = 0
        if index == self._layout.segments:
            yield self._end()

    def advance(self, now: int) -> Iterator[Step]:
        """Tracks the segments whose samples all lie before `now`."""
        while not self.has_ended and (due := self._due()) <= now:
            if self._next == self._layout.segments:
                yield self._end()
                return
            yield self._track(due)
            is_last = self._next == self._layout.segments
            if self._unheard > _PATIENCE or (is_last and not self._layout.has_preamble(self._next)):
                yield self._end()

    def cut_short(self, until: int) -> Iterator[Step]:
        """Another burst has begun, or the input has ended."""
        if self.has_ended:
            return
        if self._next < self._layout.segments:
            is_whole = self._due() - slack(self._layout, self._next) <= until
            cut = range(self._next + is_whole, self._layout.segments)
            yield self._track(until)._replace(needs_verdict=False, cut=cut)
        yield self._end()

    def trust(self, segment: Segment) -> None:
        """Later segments are sought only near that one's clock rate, which noise cannot mislead."""
        self._clock.add(segment.track.rate)
        self._is_clock_trusted = True

    def _due(self) -> int:
        """The position at which the next segment's samples are in, or the last preamble is late."""
        start = int(self._anchor.position)
        if self._next == self._layout.segments:
            return start + PREAMBLE_SAMPLES + _GRACE
        end = self._layout.data_end(self._next) * SAMPLES_PER_CHIP
        return start + end + slack(self._layout, self._next)

    def _track(self, until: int) -> Tracked:
        clock = Clock(self._clock.rate, CLOCK_WANDER) if self._is_clock_trusted else Clock()
        segment = Segment(self._front_end, self._first, self._next, self._anchor, clock, until)
        if self._before and self._before.number == self._next - 1:
            segment.keep_timing_of(self._before)
        if segment.is_heard and self._is_clock_trusted:
            self._is_clock_trusted = False
            if abs(segment.track.rate / clock.rate - 1) < CLOCK_WANDER / 2:
                self.trust(segment)
        self._anchor, self._before = segment.far_anchor(self._clock.rate), segment
        self._next += 1
        self._unheard = 0 if segment.is_heard else self._unheard + 1
        has_more = self._next < self._layout.segments
        return Tracked(segment, segment.is_heard and has_more and not self._is_clock_trusted)

    def _end(self) -> Ended:
        self.has_ended, self._before = True, None
        return Ended()
