# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows one of a burst's segments, and turns it into what the adaptive receiver takes.

Chips count from the start of the segment's opening sync section.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...design.filters import front_end_phases, front_end_plan
from ...design.link import HF_BAUD, Link
from ...design.types import Reals, Samples
from ...sync.cleaning import CleanStretch
from ...sync.clock import clock_correction
from ...sync.history import SAMPLES_PER_CHIP
from ...sync.sounding import Landmarks
from ...sync.tracking import Clock, Pivot, Track, follow, waveform_template
from ..formats.layout import Layout
from ..formats.preamble import PREAMBLE_CHIPS, PROBE, PROBE_PERIOD, PROBE_TEMPLATE, PROBES

MARGIN = 128  # symbols before and after a segment; more than the adaptive receiver reads
_EDGE = 16  # chips at the outer ends of the sync sections, which a neighbouring burst may reach
_HEARD = 2.5  # a pilot's presence
_MANY_PILOTS = 32  # enough to time a segment without the help of a sync section's probes
# Of a pilot's template, so that it correlates with noise as strongly as a probe's does.
_TEMPLATE_NORM = np.float32(np.linalg.norm(PROBE_TEMPLATE) / SAMPLES_PER_CHIP**0.5)


class Anchor(NamedTuple):
    """Where a sync section is known, or expected, to lie."""

    position: float  # of its first chip, in samples
    frequency: float  # in cycles a sample
    closing: bool = False  # it follows the segment


def pilots_of(layout: Layout, segment: int) -> Landmarks:
    link = layout.link
    per_period = SAMPLES_PER_CHIP * HF_BAUD / link.baud  # of the pulse, which may be stretched
    template = waveform_template(link, link.pilot_symbols.tobytes(), per_period)
    starts = np.arange(0, layout.symbol_count(segment), link.frame_length, dtype=float)
    times = PREAMBLE_CHIPS + layout.spacing * starts
    return Landmarks(template * _TEMPLATE_NORM, times, link.pilot_length * layout.spacing)


def _probes(layout: Layout, segment: int, closing: bool) -> Landmarks:
    times = closing * layout.span(segment) + PROBE_PERIOD * np.arange(PROBES, dtype=float)
    return Landmarks(PROBE_TEMPLATE, times, PROBE.size)


def follow_segment(
    stream: Samples, layout: Layout, segment: int, anchor: Anchor, clock: Clock
) -> Track | None:
    """From the middle of the sync section at either end. None if the pilots are not there."""
    probes, half = _probes(layout, segment, anchor.closing), PREAMBLE_CHIPS / 2
    pivot = Pivot(probes.times[0] + half, anchor.position + SAMPLES_PER_CHIP * half, anchor[1])
    return follow(stream, probes, pilots_of(layout, segment), pivot, clock)


@lru_cache(maxsize=8)
def _front_end(link: Link) -> "_kernels.PulseTable":
    return _kernels.PulseTable(front_end_plan(link, SAMPLES_PER_CHIP * HF_BAUD).rows)


class CleanSegment(CleanStretch):
    """A segment's samples, less their interference and their carrier."""

    def __init__(self, samples: Samples, layout: Layout, segment: int, track: Track) -> None:
        self._layout, self._segment, end = layout, segment, layout.data_end(segment)
        self._pilots = pilots_of(layout, segment)
        self._probes = [_probes(layout, segment, closing) for closing in (False, True)]
        opens, closes = layout.has_preamble(segment), layout.span(segment) == end
        own = _EDGE if opens else PREAMBLE_CHIPS, end + closes * PREAMBLE_CHIPS - _EDGE
        payload = PREAMBLE_CHIPS - opens * PROBE.size, end
        known, circular = [self._pilots, *self._probes], layout.link.bits_per_symbol > 1
        super().__init__(samples, track, known, own, payload, circular)

    def refined_track(self, closing: bool) -> Track:
        """From the pilots and, if they are few, the probes of the sync section that was heard."""
        track = self._track
        parts = [self._pilots._replace(times=self._pilots.times[track.presence > _HEARD])]
        if parts[0].times.size < _MANY_PILOTS and self._layout.has_preamble(
            self._segment + closing
        ):
            parts.append(self._probes[closing])
        if not any(part.times.size for part in parts):
            return track
        middle = float(np.concatenate([part.times for part in parts]).mean())
        pivot = track.origin + track.rate * middle
        families, points = list(map(self.repeats, parts)), 2**self._layout.link.bits_per_symbol
        rate = track.rate * clock_correction(self.samples, families, pivot, points)
        return track._replace(origin=pivot - rate * middle, rate=rate)

    def sample(self, track: Track) -> tuple[Samples, Reals | None, Reals]:
        """The front end's output from MARGIN symbols early, its excess noise, and its instants."""
        link, phases = self._layout.link, front_end_phases(self._layout.link)
        stop = self._layout.symbol_count(self._segment) + MARGIN
        instants = np.arange(-MARGIN * phases, stop * phases, dtype=float)
        instants *= track.rate * self._layout.spacing / phases
        instants += track.origin + track.rate * PREAMBLE_CHIPS
        excess = self.excess
        if excess is not None:
            excess = np.interp(instants, np.arange(excess.size), excess / phases)
        return _front_end(link).sample(self.samples, instants), excess, instants
