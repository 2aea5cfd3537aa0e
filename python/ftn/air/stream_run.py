# SPDX-License-Identifier: GPL-3.0-or-later
"""One unbroken run of a stream: from the cycle that was found, cycle by cycle, to a break.

There are no tracking loops for a fade to unlock. Each cycle is fitted as a whole, with the first
pilots of the next, and lined up with what is remembered of the paths.
"""

import math
from typing import NamedTuple

import numpy as np

from ..design.pulse import pulse_span
from ..design.types import Reals, Samples
from ..design.whitening import whitening_taps
from ..modem.phasors import power
from ..sync.ambiguity import settle_carrier
from ..sync.breaks import first_slip, pilots_to_judge, present_pilots, silent_samples
from ..sync.cleaning import CleanStretch
from ..sync.clock import PathMemory, Repeats, clock_correction
from ..sync.history import SAMPLES_PER_CHIP, History
from ..sync.placement import Placement
from ..sync.sounding import REACH, Landmarks, sound, strong_paths
from ..sync.tracking import Clock, Pivot, Track, follow
from .alignment import MARGIN
from .stream_format import StreamFormat
from .stream_search import Sighting, header_chips, header_signs

_CLOCK_WANDER = 200e-6  # from one cycle to the next
_MOST_JUMP = 0.6  # samples by which a cycle may miss the end of the last
_AGREEMENT = 3  # standard deviations by which a damaged header must resemble the expected one
_PROFILE_KEPT = 0.85  # from one cycle to the next
_CLOCK_MEMORY = 30_000  # chips over which the clock's rate is averaged


class Extent(NamedTuple):
    """What is read for a cycle."""

    pilots: Landmarks  # its own, and those that confirm its end
    margin: int  # symbols before a superframe and after its closing pilot that receivers read
    slack: int  # samples beyond its nominal ends

    @classmethod
    def of(cls, stream_format: StreamFormat) -> "Extent":
        link = stream_format.link
        margin = whitening_taps(link.tau, link.rolloff, link.isi_floor).size + MARGIN
        margin += 2 * math.ceil(pulse_span(link.rolloff) / link.tau)
        judged = pilots_to_judge(link.frame_length * link.tau, link.pilot_length * link.tau)
        ahead = max(judged, math.ceil(margin / link.frame_length))
        pilots = stream_format.pilots(stream_format.frames + 1 + ahead)
        chips = pilots.length + link.tau * (margin + 2 * stream_format.inserted + link.tap_count)
        chips += 2 * Clock().tolerance * pilots.times[-1]
        return cls(pilots, margin, 4 * REACH + int(chips * stream_format.samples_per_chip))


class Cycle(NamedTuple):
    """A cycle as it was received: chip t of it is at sample origin + rate t.

    Attributes:
        pilots: Those that were heard without a break. They may reach into the next cycle.
        is_last: Of its run.
        first: The position in the stream of its samples, which have no carrier.
        cycles: The phase that was taken out of each.
        offset: From the tracked time to that of tap 0, in symbols.
        echo: From the tracked time to the middle of the paths, in symbols.
        frequency: Of the carrier in its middle, in cycles a sample.
    """

    number: int
    pilots: range
    is_last: bool
    first: int
    samples: Samples
    cycles: Reals
    origin: float
    rate: float
    offset: float
    echo: float
    frequency: float
    power: float


class Run:
    """Attributes:
    ended: It has met a break.
    resume: The position before which nothing is left to find.
    rate: Samples a chip, averaged.
    """

    def __init__(
        self, stream_format: StreamFormat, extent: Extent, sighting: Sighting, earliest: int
    ) -> None:
        self._format, self._extent = stream_format, extent
        self._number, self._pivot, self.inverted = sighting
        self._is_new, self.ended, self.resume = True, False, earliest
        self.rate, self._chips_timed = stream_format.samples_per_chip, 0.0
        self._memory = PathMemory()
        self._placement = Placement(stream_format.link, stream_format.samples_per_chip)
        self._profile = np.zeros(2 * REACH + 1)
        self._shared = (0.0, 0.0)  # samples of a pilot and of a probe that all paths have in common

    @property
    def window(self) -> range:
        """The samples that the next cycle needs."""
        start = int(self._pivot.position - self.rate * self._pivot.chip)
        length = int(self.rate * self._extent.pilots.times[-1])
        return range(start - self._extent.slack, start + length + self._extent.slack)

    def next_cycle(self, raw: History, conditioned: History) -> Cycle | None:
        """Unless the whole cycle is there, and the pilots after it, the run ends."""
        self.ended, window = True, self.window
        samples, stream = (self._read(history, window) for history in (raw, conditioned))
        pivot = self._pivot._replace(position=self._pivot.position - window.start)
        track = self._follow(stream, pivot)
        heard = self._heard_pilots(samples, track) if track else range(0)
        if not track or len(heard) < 2:
            return None

        pilots, probes = self._extent.pilots, self._format.probes
        span = pilots.times[heard[0]], pilots.times[heard[-1]] + pilots.length
        link, scale = self._format.link, SAMPLES_PER_CHIP / self._format.samples_per_chip
        circular, edge = link.bits_per_symbol > 1, scale * (1 + link.rolloff) / 2
        clean = CleanStretch(samples, track, [pilots, probes], span, span, circular, edge)
        all_repeats = clean.repeats(pilots)._replace(middles=_middles(track, pilots)[heard])
        slip = first_slip(clean.samples, all_repeats, track.soundings[heard])
        if slip is not None:
            heard = heard[: slip + 1]
            span = span[0], pilots.times[heard[-1]] + pilots.length
        families = [_within(family, *span) for family in (pilots, probes)]
        origin, rate = self._time(clean, track, pivot, families)
        if not self._is_new and abs(origin - pivot.position) > _MOST_JUMP:
            return None
        track = track._replace(origin=origin, rate=rate)
        paths = self._paths(stream, track)
        starts, symbol = track.positions(families[0].times), rate * self._format.link.tau
        if not self._placement.update(clean.samples, starts, symbol, paths):
            return None

        end = origin + rate * self._format.chips
        self.ended = heard.stop < pilots.times.size
        if self.ended:  # a slip may have come after the next pilot
            chip = pilots.times[heard[-1] + (slip is not None)] + pilots.length
            self.resume = window.start + int(origin + rate * chip)
        else:  # a new run may have to take the next cycle over
            self.resume = window.start + int(end) - 4 * REACH
        level = power(clean.samples[slice(*track.positions(np.array(span)).astype(int))]).mean()
        cycle = Cycle(
            self._number,
            heard,
            self.ended,
            window.start,
            clean.samples,
            clean.cycles,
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

    def _read(self, history: History, window: range) -> Samples:
        samples = history.read(window.start, window.stop)
        if self._is_new:  # what came before belongs to another run
            samples[: max(self.resume - window.start, 0)] = 0
        return samples.conj() if self.inverted else samples

    def _follow(self, stream: Samples, pivot: Pivot) -> Track | None:
        """None unless the pilots are there, and the header is this cycle's."""
        probes, pilots = self._format.probes, self._extent.pilots
        clock = Clock(self.rate) if self._is_new else Clock(self.rate, _CLOCK_WANDER)
        track = follow(stream, probes, pilots, pivot, clock)
        if track is None:
            return None
        track = settle_carrier(stream, track, probes, pilots)
        if self._is_new:
            return track
        starts = np.rint(track.positions(probes.times)).astype(np.intp)
        signs = header_signs(header_chips(self._format, stream, starts, track.carrier.at(starts)))
        agreement = np.vdot(signs, self._format.header_signs(self._number))
        is_like = agreement > _AGREEMENT * np.linalg.norm(signs)
        return track if is_like and self._format.cycle_of(signs) in (None, self._number) else None

    def _heard_pilots(self, samples: Samples, track: Track) -> range:
        """The first of them that follow one another with no dropout."""
        pilots = self._extent.pilots
        present, middles = present_pilots(pilots, track.presence), _middles(track, pilots)
        silences = np.bincount(
            middles.searchsorted(silent_samples(samples)), None, middles.size + 1
        )
        # Whether each pilot is joined to the next.
        joined = present[:-1] & present[1:] & (silences[1:-1] == 0)
        first = int(joined.argmax()) if self._is_new else 0
        return range(first, first + 1 + int(np.append(joined[first:], False).argmin()))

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
            # The ridges give the rate only to a sample a cycle.
            length = self._format.chips
            rate = self.rate if abs(track.rate - self.rate) * length < 1.5 else track.rate
            ends = pivot.position + np.array([0, rate * length])
            ends += self._memory.slides(clean.samples, repeats(pivot.position, rate), ends)
            origin, rate = float(ends[0]), float(np.ptp(ends)) / length
        self._memory.add(clean.samples, repeats(origin, rate))
        return origin, rate

    def _paths(self, stream: Samples, track: Track) -> tuple[float, float]:
        """The first and the last strong one of the recent cycles, in symbols."""
        probes = self._format.probes
        starts = np.rint(track.positions(probes.times)).astype(np.intp)
        soundings = sound(stream, starts, probes.template, track.carrier.at(starts), REACH)
        self._profile = _PROFILE_KEPT * self._profile + power(soundings).sum(axis=0)
        first, last = np.array(strong_paths(self._profile)) / (track.rate * self._format.link.tau)
        return first, last


def _middles(track: Track, landmarks: Landmarks) -> Reals:
    return track.positions(landmarks.times + (landmarks.length - 1) / 2)


def _within(landmarks: Landmarks, first: float, last: float) -> Landmarks:
    times = landmarks.times
    return landmarks._replace(times=times[(times >= first) & (times < last)])
