# SPDX-License-Identifier: GPL-3.0-or-later
"""Tracks a stream cycle by cycle, from the one that was found until a break ends the lock.

There are no tracking loops for a fade to unlock. Each cycle is fitted as a whole, with the first
pilots of the next, and lined up with what is remembered of the paths.
"""

from typing import NamedTuple

import numpy as np

from ...design.types import Samples
from ...modem.phasors import power
from ...sync.ambiguity import settle_carrier
from ...sync.carrier import Carrier
from ...sync.cleaning import CleanStretch
from ...sync.clock import PathMemory, Repeats, clock_correction
from ...sync.front_end import Window
from ...sync.history import SAMPLES_PER_CHIP
from ...sync.placement import SymbolPlacement
from ...sync.sounding import REACH, Landmarks, strong_paths
from ...sync.tracking import Clock, Pivot, Track, follow
from .continuity import Continuity, Extent
from .marker_search import FoundCycle
from .stream_format import StreamFormat

_CLOCK_WANDER = 200e-6  # from one cycle to the next
_MOST_JUMP = 0.6  # samples by which a cycle may miss the end of the last
_PROFILE_KEPT = 0.85  # from one cycle to the next, so that a path outlasts its fades
_RIDGE_ERROR = 1.5  # samples a cycle: the ridges give the clock's rate only to a whole one
_CLOCK_MEMORY = 30_000  # chips over which the clock's rate is averaged


class Cycle(NamedTuple):
    """A cycle as it was received: chip t of it is at sample origin + rate t.

    Attributes:
        pilots: Those that were heard without a break. They may reach into the next cycle.
        is_last: Before the lock is lost.
        first: The position in the stream of its samples, which have no carrier.
        carrier: The one that was taken out of them.
        offset: From the tracked time to that of tap 0, in symbols.
        echo: From the tracked time to the middle of the paths, in symbols.
        frequency: Of the carrier in its middle, in cycles a sample.
    """

    number: int
    pilots: range
    is_last: bool
    first: int
    samples: Samples
    carrier: Carrier
    origin: float
    rate: float
    offset: float
    echo: float
    frequency: float
    power: float


class StreamTracker:
    """Follows a stream from one cycle that was found.

    Attributes:
        ended: It has met a break.
        resume: The position before which nothing is left to find.
        rate: Samples a chip, averaged.
    """

    def __init__(
        self, stream_format: StreamFormat, extent: Extent, found: FoundCycle, earliest: int
    ) -> None:
        self._format, self._extent = stream_format, extent
        self._number, self._pivot, self.inverted = found
        self._is_new, self.ended, self.resume = True, False, earliest
        self.rate, self._chips_timed = stream_format.samples_per_chip, 0.0
        self._memory, self._continuity = PathMemory(), Continuity(stream_format, extent)
        self._placement = SymbolPlacement(stream_format.link, stream_format.samples_per_chip)
        self._profile = np.zeros(2 * REACH + 1)
        self._shared = (0.0, 0.0)  # samples of a pilot and of a probe that all paths have in common

    @property
    def window(self) -> range:
        """The samples that the next cycle needs."""
        start = int(self._pivot.position - self.rate * self._pivot.chip)
        length = int(self.rate * self._extent.pilots.times[-1])
        return range(start - self._extent.slack, start + length + self._extent.slack)

    def next_cycle(self, received: Window) -> Cycle | None:
        """Takes its window. The lock ends unless that holds the cycle and the pilots after it."""
        self.ended, window = True, self.window
        _, samples, stream, _ = received.upright(self.inverted)
        if self._is_new:  # what came before belongs to an earlier lock
            earlier = slice(max(self.resume - window.start, 0))
            samples[earlier] = stream[earlier] = 0
        pivot = self._pivot._replace(position=self._pivot.position - window.start)
        track = self._follow(stream, pivot)
        if not track:
            return None
        heard = self._unbroken_pilots(samples, stream, track, pivot)
        if len(heard) < 2:
            return None

        pilots, probes = self._extent.pilots, self._extent.probes
        span = pilots.times[heard[0]], pilots.times[heard[-1]] + pilots.length
        link, scale = self._format.link, SAMPLES_PER_CHIP / self._format.samples_per_chip
        circular, edge = link.bits_per_symbol > 1, scale * (1 + link.rolloff) / 2
        clean = CleanStretch(samples, track, [pilots, probes], span, span, circular, edge)
        families = [_within(family, *span) for family in (pilots, probes)]
        origin, rate = self._time(clean, track, pivot, families)
        if not self._is_new and abs(origin - pivot.position) > _MOST_JUMP:
            return None
        track = track._replace(origin=origin, rate=rate)
        paths = self._paths(stream, track, families[1])
        starts, symbol = track.positions(families[0].times), rate * self._format.link.tau
        if not self._placement.update(clean.samples, starts, symbol, paths):
            return None

        end = origin + rate * self._format.chips
        self.ended = heard.stop < pilots.times.size
        if self.ended:
            self.resume = window.start + int(origin + rate * span[1])
        else:  # a new tracker may have to take the next cycle over
            self.resume = window.start + int(end) - 4 * REACH
        level = power(clean.samples[slice(*track.positions(np.array(span)).astype(int))]).mean()
        cycle = Cycle(
            self._number,
            heard,
            self.ended,
            window.start,
            clean.samples,
            track.carrier,
            origin,
            rate,
            self._placement.offset,
            sum(paths) / 2,
            float(track.carrier.at(origin + rate * sum(span) / 2)),
            float(level),
        )
        self._chips_timed = min(self._chips_timed + span[1] - span[0], _CLOCK_MEMORY)
        self.rate += (rate - self.rate) * min((span[1] - span[0]) / self._chips_timed, 1)
        self._pivot = Pivot(0, window.start + end, float(track.carrier.at(end)), rough=True)
        self._number, self._is_new = self._number + 1, False
        return cycle

    def _follow(self, stream: Samples, pivot: Pivot) -> Track | None:
        """None unless the pilots are there."""
        probes, pilots = self._extent.probes, self._extent.pilots
        clock = Clock(self.rate) if self._is_new else Clock(self.rate, _CLOCK_WANDER)
        track = follow(stream, probes, pilots, pivot, clock)
        if track is None:
            return None
        return settle_carrier(stream, track, probes, pilots)

    def _unbroken_pilots(
        self, samples: Samples, stream: Samples, track: Track, pivot: Pivot
    ) -> range:
        continuity, is_new = self._continuity, self._is_new
        heard = continuity.without_dropout(samples, track, is_new)
        heard = continuity.among_own_markers(heard, stream, track, self._number, is_new)
        predicted = track if is_new else track._replace(origin=pivot.position, rate=self.rate)
        return heard and continuity.before_slip(heard, stream, predicted)

    def _time(
        self, clean: CleanStretch, track: Track, pivot: Pivot, families: list[Landmarks]
    ) -> tuple[float, float]:
        """The origin and the rate that line the cycle up with the earlier ones, or with itself."""
        unspoilt = [clean.repeats(family) for family in families]
        chips = [(each.middles - track.origin) / track.rate for each in unspoilt]
        if self._is_new:
            self._shared = unspoilt[0].length, unspoilt[1].length

        def repeats(origin: float, rate: float) -> list[Repeats]:
            return [Repeats(origin + rate * c, n) for c, n in zip(chips, self._shared, strict=True)]

        if self._is_new:
            middle = float(families[0].times.mean())
            position = track.origin + track.rate * middle
            rate = track.rate * clock_correction(clean.samples, unspoilt, position)
            origin = position - rate * middle
        else:
            length = self._format.chips
            rate = self.rate if abs(track.rate - self.rate) * length < _RIDGE_ERROR else track.rate
            ends = pivot.position + np.array([0, rate * length])
            ends += self._memory.slides(clean.samples, repeats(pivot.position, rate), ends)
            origin, rate = float(ends[0]), float(np.ptp(ends)) / length
        self._memory.add(clean.samples, repeats(origin, rate))
        return origin, rate

    def _paths(self, stream: Samples, track: Track, probes: Landmarks) -> tuple[float, float]:
        """The first and the last strong one of the recent cycles, in symbols."""
        soundings = track.soundings(stream, probes)
        self._profile = _PROFILE_KEPT * self._profile + power(soundings).sum(axis=0)
        first, last = np.array(strong_paths(self._profile)) / (track.rate * self._format.link.tau)
        return first, last


def _within(landmarks: Landmarks, first: float, last: float) -> Landmarks:
    times = landmarks.times
    return landmarks._replace(times=times[(times >= first) & (times < last)])
