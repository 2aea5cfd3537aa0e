# SPDX-License-Identifier: GPL-3.0-or-later
"""Tracks one segment of a burst, and samples it as the adaptive receiver needs it.

Chips count from the start of the segment's opening preamble. Frequencies are in cycles a sample,
of the spectrum the right way up.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...design.filters import front_end_phases, front_end_plan
from ...design.link import HF_BAUD, Link
from ...design.types import Reals, Samples
from ...sync.cleaning import CleanStretch
from ...sync.clock import clock_correction
from ...sync.front_end import FrontEnd, Window
from ...sync.history import SAMPLES_PER_CHIP
from ...sync.sounding import REACH, Landmarks
from ...sync.tracking import Clock, Pivot, Track, follow, waveform_template
from ..acquisition.detector import PREAMBLE_SAMPLES
from ..acquisition.preamble_reader import Preamble
from ..formats.layout import Layout
from ..formats.preamble import PREAMBLE_CHIPS, PROBE, PROBE_PERIOD, PROBE_TEMPLATE, PROBES

MARGIN = 128  # symbols before and after a segment; more than the adaptive receiver reads
CLOCK_WANDER = 50e-6  # from one segment to the next
_EDGE = 16  # chips at the outer ends of the preambles, which a neighbouring burst may reach
# A pilot's presence is 1 for noise. Above the first it is worth timing; a superframe whose pilots
# average less than the second could not be decoded in any mode.
_HEARD, _PRESENT = 2.5, 1.5
_MANY_PILOTS = 32  # enough to time a segment without the help of a preamble's probes
_CONTINUOUS = 8 * SAMPLES_PER_CHIP  # the paths' middle may move so far before the timing follows
_SAME_CLOCK, _SAME_CARRIER = 0.1, 1e-4  # in samples a segment, and in cycles a sample
# Of a pilot's template, so that it correlates with noise as strongly as a probe's does.
_TEMPLATE_NORM = np.float32(np.linalg.norm(PROBE_TEMPLATE) / SAMPLES_PER_CHIP**0.5)


class Anchor(NamedTuple):
    """Where a preamble is known, or expected, to lie."""

    position: float  # of its first chip, in samples
    frequency: float
    closing: bool = False  # it follows the segment

    @classmethod
    def at(cls, preamble: Preamble, closing: bool = False) -> "Anchor":
        sign = -1 if preamble.inverted else 1
        return cls(preamble.position, sign * preamble.frequency, closing)

    def across(self, span: int, rate: float) -> "Anchor":
        """At the other end of a segment of so many chips, by the clock alone."""
        return self._replace(position=self.position + (-span if self.closing else span) * rate)


class Symbols(NamedTuple):
    """A segment at the adaptive receiver's rate, from MARGIN symbols before its first."""

    samples: Samples
    excess_noise: Reals | None
    positions: Reals  # of each symbol, in the segment's window


def slack(layout: Layout, segment: int) -> int:
    """How many samples a segment may reach beyond its nominal ends."""
    span = layout.span(segment) * SAMPLES_PER_CHIP
    return 3 * REACH + int((Clock().tolerance + CLOCK_WANDER) * span)


class Segment:
    """Is tracked from an anchor at either of its ends, in the samples before `until`.

    Args:
        burst: Any preamble of its burst.

    Attributes:
        first: The position of its window, from which the tracks count.
        pilot_track: As the pilots' correlations give it. None if they are not there.
    """

    def __init__(
        self,
        front_end: FrontEnd,
        burst: Preamble,
        number: int,
        anchor: Anchor,
        clock: Clock,
        until: int,
    ) -> None:
        self.layout, self.number, self.origin = burst.header.layout, number, anchor
        self._front_end, self._inverted, self._until = front_end, burst.inverted, until
        self.span, self._slack = self.layout.span(number), slack(self.layout, number)
        self.first = int(anchor.position) - anchor.closing * self.span * SAMPLES_PER_CHIP
        self.first -= 2 * self._slack
        _, raw, conditioned, self._tuning = self.window()
        probes, half = self._probes(anchor.closing), PREAMBLE_CHIPS / 2
        middle = anchor.position - self.first + SAMPLES_PER_CHIP * half
        pivot = Pivot(probes.times[0] + half, middle, anchor.frequency - self._tuning)
        self.pilot_track = follow(conditioned, probes, self.pilots, pivot, clock)
        if self.pilot_track:
            self._clean = self._cleaned(raw, self.pilot_track)
            self.track = self._refined(self.pilot_track)

    @property
    def is_heard(self) -> bool:
        """Only then has it a `track`."""
        return self.pilot_track is not None

    @cached_property
    def pilots(self) -> Landmarks:
        layout, link = self.layout, self.layout.link
        per_period = SAMPLES_PER_CHIP * HF_BAUD / link.baud  # of the pulse, which may be stretched
        template = waveform_template(link, link.pilot_symbols.tobytes(), per_period)
        starts = np.arange(0, layout.symbol_count(self.number), link.frame_length, dtype=float)
        times = PREAMBLE_CHIPS + layout.spacing * starts
        return Landmarks(template * _TEMPLATE_NORM, times, link.pilot_length * layout.spacing)

    def window(self) -> Window:
        stop = self.first + self.span * SAMPLES_PER_CHIP + PREAMBLE_SAMPLES + 4 * self._slack
        carrier = -self.origin.frequency if self._inverted else self.origin.frequency
        window = self._front_end.window(self.first, stop, self._until, carrier)
        return window.upright(self._inverted)

    def payload(self) -> Samples:
        """The raw samples that are certain to be its own, wherever exactly it lies."""
        end = self.layout.data_end(self.number) * SAMPLES_PER_CHIP
        return self.window().raw[PREAMBLE_SAMPLES + 4 * self._slack : end]

    def far_anchor(self, rate: float) -> Anchor:
        """The one at its other end: by its track, or else by that many samples a chip."""
        if not self.is_heard:
            return self.origin.across(self.span, rate)
        closing = self.origin.closing
        return Anchor(*self._place_of(0 if closing else self.span), closing)

    def keep_timing_of(self, before: "Segment") -> None:
        """Goes on from the segment before, so that the delay profile learned there still holds."""
        if self.is_heard and before.is_heard:
            origin = before.far_anchor(0).position - self.first
            if abs(origin - self.track.origin) < _CONTINUOUS:
                self.track = self.track._replace(origin=origin)

    def places(self) -> Reals:
        """The track's positions and frequencies at its start, middle and end, as two rows."""
        return np.array([self._place_of(chip) for chip in (0, self.span // 2, self.span)]).T

    def has_track_of(self, other: "Segment") -> bool:
        """Whether decoding would only give what it gave for that attempt at the same segment."""
        if not (self.is_heard and other.is_heard):
            return False
        slip, offset = self.places() - other.places()
        same_timing = abs(slip[0]) < _CONTINUOUS and np.ptp(slip) < _SAME_CLOCK
        return bool(same_timing and np.abs(offset).max() < _SAME_CARRIER)

    def first_symbols(self) -> dict[int, int]:
        """Where in symbols() each superframe begins whose pilots are present."""
        link, presence = self.layout.link, self.track.presence
        return {
            index: MARGIN + place * link.superframe_length
            for place, index in enumerate(self.layout.superframes_of(self.number))
            if presence[place * link.frames :][: link.frames + 1].mean() >= _PRESENT
        }

    def symbols(self) -> Symbols:
        link, track, phases = self.layout.link, self.track, front_end_phases(self.layout.link)
        stop = self.layout.symbol_count(self.number) + MARGIN
        instants = np.arange(-MARGIN * phases, stop * phases, dtype=float)
        instants *= track.rate * self.layout.spacing / phases
        instants += track.origin + track.rate * PREAMBLE_CHIPS
        excess = self._clean.excess
        if excess is not None:
            excess = np.interp(instants, np.arange(excess.size), excess / phases)
        samples = _receive_filter(link).sample(self._clean.samples, instants)
        return Symbols(samples, excess, instants[::phases])

    def _place_of(self, chip: int) -> tuple[float, float]:
        """The position and the frequency of a preamble that would begin at that chip."""
        position = self.track.origin + self.track.rate * chip
        frequency = float(self.track.carrier.at(position + PREAMBLE_SAMPLES / 2))
        return self.first + position, self._tuning + frequency

    def _probes(self, closing: bool) -> Landmarks:
        times = closing * self.span + PROBE_PERIOD * np.arange(PROBES, dtype=float)
        return Landmarks(PROBE_TEMPLATE, times, PROBE.size)

    def _cleaned(self, raw: Samples, track: Track) -> CleanStretch:
        end = self.layout.data_end(self.number)
        opens, closes = self.layout.has_preamble(self.number), self.span == end
        own = _EDGE if opens else PREAMBLE_CHIPS, end + closes * PREAMBLE_CHIPS - _EDGE
        payload = PREAMBLE_CHIPS - opens * PROBE.size, end
        known = [self.pilots, self._probes(False), self._probes(True)]
        return CleanStretch(raw, track, known, own, payload, self.layout.link.bits_per_symbol > 1)

    def _refined(self, track: Track) -> Track:
        """With a finer clock, from the pilots and, if they are few, the anchor's probes."""
        closing = self.origin.closing
        parts = [self.pilots._replace(times=self.pilots.times[track.presence > _HEARD])]
        if parts[0].times.size < _MANY_PILOTS and self.layout.has_preamble(self.number + closing):
            parts.append(self._probes(closing))
        if not any(part.times.size for part in parts):
            return track
        middle = float(np.concatenate([part.times for part in parts]).mean())
        pivot = track.origin + track.rate * middle
        families, points = (
            list(map(self._clean.repeats, parts)),
            2**self.layout.link.bits_per_symbol,
        )
        rate = track.rate * clock_correction(self._clean.samples, families, pivot, points)
        return track._replace(origin=pivot - rate * middle, rate=rate)


@lru_cache(maxsize=8)
def _receive_filter(link: Link) -> "_kernels.PulseTable":
    return _kernels.PulseTable(front_end_plan(link, SAMPLES_PER_CHIP * HF_BAUD).rows)
