# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a tracked segment into what the adaptive receiver takes."""

from functools import lru_cache

import numpy as np

from .. import _kernels
from ..air.layout import Layout
from ..air.sync_section import PROBE, SYNC_LENGTH
from ..design.filters import front_end_phases, front_end_plan
from ..design.link import Link
from ..design.types import Reals, Samples
from ..modem.phasors import rotors
from .clock import Repeats, clock_correction
from .crashes import blank, find_crashes
from .history import SAMPLES_PER_CHIP
from .tones import cancel_tones
from .tracking import Track, pilot_times, probe_times

MARGIN = 128  # symbols before and after a segment; more than the adaptive receiver reads
_EDGE = 16  # chips at the outer ends of the sync sections, which a neighbouring burst may reach
_HEARD = 2.5  # a pilot's presence
_MANY_PILOTS = 32


@lru_cache(maxsize=8)
def _front_end(link: Link) -> "_kernels.PulseTable":
    return _kernels.PulseTable(front_end_plan(link, SAMPLES_PER_CHIP * link.baud).rows)


class CleanSegment:
    """A segment's samples, less their interference and their carrier.

    Attributes:
        cycles: The carrier's phase at each sample.
    """

    def __init__(self, samples: Samples, layout: Layout, segment: int, track: Track) -> None:
        self._samples, self._layout, self._segment, self._track = samples, layout, segment, track
        # The starts and the length, in chips, of the pilots and of each sync section's probes.
        self._pilots = pilot_times(layout, segment), layout.link.pilot_length * layout.link.tau
        self._probes = [(probe_times(layout, segment, end), PROBE.size) for end in (False, True)]
        self._excess = self._remove_interference()
        self.cycles = track.carrier.cycles(samples.size)
        self._samples *= rotors(-self.cycles)

    def _between(self, first_chip: int, last_chip: int) -> slice:
        ends = self._track.positions(np.array([first_chip, last_chip]))
        return slice(*np.maximum(ends, 0).astype(int))

    def _unrepeated(self) -> np.ndarray:
        """True at the samples that hold only header chips or data."""
        track, mask = self._track, np.zeros(self._samples.size, bool)
        mask[self._between(_EDGE, self._layout.span(self._segment) + SYNC_LENGTH - _EDGE)] = True
        for starts, length in (self._pilots, *self._probes):
            covered = np.arange(int(length * track.rate + track.spread))
            first = (track.positions(starts) - track.spread / 2).astype(np.intp)
            mask.put(np.add.outer(first, covered), False, mode="clip")
        return mask

    def _remove_interference(self) -> Reals | None:
        """Returns each sample's excess noise, if any has some."""
        samples = self._samples
        zeros = samples == 0
        # A few zeros in a row are a coarse converter's, not a gap.
        gaps = zeros & np.roll(zeros, 1) & np.roll(zeros, -1)
        usable = self._unrepeated() & ~gaps
        offset = samples[usable].mean() if usable.any() else 0
        crashes = find_crashes(samples - offset) & ~gaps
        if cancel_tones(samples, usable & ~crashes):
            samples[gaps] = 0
            crashes = find_crashes(samples)
        spoilt = crashes | gaps
        payload = self._between(SYNC_LENGTH - MARGIN, self._layout.span(self._segment))
        return blank(samples, spoilt) if spoilt[payload].any() else None

    def refined_track(self, closing: bool) -> Track:
        """From the pilots and, if they are few, the probes of the sync section that was heard."""
        track = self._track
        parts = [(self._pilots[0][track.presence > _HEARD], self._pilots[1])]
        if parts[0][0].size < _MANY_PILOTS:
            parts.append(self._probes[closing])
        families = []
        for starts, length in parts:
            middles = track.positions(starts + (length - 1) / 2)
            if self._excess is not None:
                around = np.add.outer(middles, np.arange(-length, length, 2)).astype(np.intp)
                middles = middles[~self._excess.take(around, mode="clip").any(axis=1)]
            families.append(Repeats(middles, length * track.rate - track.spread))
        middle = float(np.concatenate([starts for starts, _ in parts]).mean())
        pivot = track.origin + track.rate * middle
        rate = track.rate * clock_correction(self._samples, families, pivot)
        return track._replace(origin=pivot - rate * middle, rate=rate)

    def sample(self, track: Track) -> tuple[Samples, Reals | None, Reals]:
        """The front end's output from MARGIN symbols early, its excess noise, and its instants."""
        link, phases = self._layout.link, front_end_phases(self._layout.link)
        stop = self._layout.symbol_count(self._segment) + MARGIN
        steps = np.arange(-MARGIN * phases, stop * phases, dtype=float)
        instants = track.positions(SYNC_LENGTH + steps * (link.tau / phases))
        excess = self._excess
        if excess is not None:
            excess = np.interp(instants, np.arange(excess.size), excess / phases)
        return _front_end(link).sample(self._samples, instants), excess, instants
