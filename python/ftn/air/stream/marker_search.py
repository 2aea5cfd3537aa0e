# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a cycle of a stream's markers, and reads its header.

Markers lie up to seconds apart, over which a clock slides and a carrier drifts. So each probe is
sought alone, and then the peaks are searched for the pattern of a cycle. A pattern's evidence is
the sum, over the peaks that fit it, of their scores above what noise would have given there.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ... import _kernels
from ...design.types import Indices, Reals, Samples
from ...modem.phasors import power, rotors
from ...sync.false_alarms import power_threshold
from ...sync.history import SAMPLES_PER_CHIP, History
from ...sync.rake import half_length, rake, sound_halves
from ...sync.sounding import REACH, median
from ...sync.tracking import Clock, Pivot
from ..formats.preamble import HEADER_AXIS, PROBE, is_inverted
from .stream_format import HEADER_RUN, MARKERS, StreamFormat

_HOP = 2048  # samples searched at a time, so that the result does not depend on the input's cuts
_OFFSETS = 11  # of the carrier, each side, half a cycle a probe apart: a tenth of the baud
FALSE_ALARM_RATE = 7.5e-5  # a position and offset: a peak in every 25 spans of the paths
_PEAK, _UNMISTAKABLE = power_threshold(FALSE_ALARM_RATE), power_threshold(1e-11)
_EXPECTED_OF_NOISE = 6  # its highest score in such a span
_LEAST_PEAKS, _LEAST_EVIDENCE = 3, 30  # for a header to be tried; its check stops what is false
_FINGER = 6  # times a sounding's median power
_PEAK_TYPE = np.dtype([("position", np.int64), ("score", float), ("frequency", float)])


class FoundCycle(NamedTuple):
    """A cycle that was found. The pivot is of the spectrum the right way up."""

    cycle: int
    pivot: Pivot
    inverted: bool


def header_chips(
    stream_format: StreamFormat, samples: Samples, probes: Indices, frequencies: Reals
) -> Samples:
    """As (markers, header chips). The probes' starts and carriers may be rough.

    The RAKE takes the channel from each marker's own probe, whose two halves also correct the
    carrier by the phase increment between them.
    """
    template, rate = stream_format.probes.template, stream_format.samples_per_chip
    half = half_length(template)
    early, late = sound_halves(samples, probes, template, frequencies)
    powers = power(early + late)
    weights = np.maximum(1 - _FINGER * median(powers[powers > 0]) / (powers + 1e-30), 0)
    increments = np.angle(np.sum(early.conj() * late * weights, axis=1)) / (2 * np.pi)
    soundings = (early + late * rotors(-increments)[:, None]) * weights

    chips = np.delete(np.arange(PROBE.size + 2 * HEADER_RUN), HEADER_RUN + np.arange(PROBE.size))
    head = stream_format.probes.times[0] - stream_format.marker_chips[0]
    times = np.rint((chips - head) * rate).astype(np.intp)
    places, lags = np.add.outer(probes, times), np.arange(-REACH, REACH + 1)
    combined = rake(samples, places, lags, soundings[:, None], np.ones((1, times.size)))
    return combined * rotors(
        -np.multiply.outer(frequencies + increments / half, times - (half - 1) / 2)
    )


def header_signs(chips: Samples) -> Reals:
    return (chips * HEADER_AXIS.conjugate()).real


class MarkerSearch:
    """Searches the conditioned stream from one position on.

    Args:
        heard_at: Is given the positions of unmistakable probes, of this link or of another.
    """

    def __init__(
        self, stream_format: StreamFormat, stream: History, start: int, heard_at: deque[int]
    ) -> None:
        self._format, self._stream, self._heard_at = stream_format, stream, heard_at
        self._probe = template = stream_format.probes.template.real
        self._step = 1 / (2 * template.size)
        self._pattern = stream_format.probes.times * stream_format.samples_per_chip
        # Clocks so close together that one of them puts every probe within reach.
        slides = int(Clock().tolerance * np.ptp(self._pattern) / (REACH / 2)) + 1
        self._stretches = 1 + Clock().tolerance * np.linspace(-1, 1, 2 * slides + 1)
        self._margin = 2 * template.size + 2 * REACH  # that reading a marker needs, each side
        self._frontier = start
        self._peaks: np.ndarray = np.zeros(0, _PEAK_TYPE)

    def advance(self, now: int) -> FoundCycle | None:
        """Goes on to the next cycle of this link, or else as far as the position `now`."""
        while self._frontier + _HOP + self._margin <= now:
            self._add_peaks()
            for markers, peaks in self._likely_cycles():
                if found := self._read(markers, peaks):
                    return found
        return None

    def _add_peaks(self) -> None:
        first, self._frontier = self._frontier - REACH, self._frontier + _HOP
        samples = self._stream.read(first, self._frontier + REACH + self._probe.size - 1)
        scores, offsets = _kernels.search_probes(
            samples, self._probe, self._step, _OFFSETS, 1, 1, 1
        )
        scores /= SAMPLES_PER_CHIP
        is_peak = (scores > _PEAK) & (scores == maximum_filter1d(scores, 2 * REACH + 1))
        places = REACH + np.flatnonzero(is_peak[REACH:-REACH])
        found = np.rec.fromarrays(
            [first + places, scores[places], offsets[places] * self._step], dtype=_PEAK_TYPE
        )
        self._heard_at.extend(found["position"][found["score"] > _UNMISTAKABLE].tolist())
        oldest = first - 2 * REACH - np.ptp(self._pattern) * self._stretches[-1]
        self._peaks = np.append(self._peaks[self._peaks["position"] > oldest], found)

    def _likely_cycles(self) -> Iterator[tuple[Indices, np.ndarray]]:
        """Those whose last probe is in the newest hop: which markers were heard, and how."""
        peaks = self._peaks
        if peaks.size < _LEAST_PEAKS:
            return
        # Each peak may be any of the markers, on any clock.
        patterns = np.outer(self._stretches, self._pattern)
        places = np.add.outer(peaks["position"], patterns[:, None] - patterns[..., None])
        places = places.reshape(-1, MARKERS)
        age = self._frontier - REACH - places[:, -1]
        places = places[(age >= 0) & (age < _HOP)]
        positions = peaks["position"]
        nearest = ((positions[1:] + positions[:-1]) / 2).searchsorted(places)
        heard = np.abs(positions[nearest] - places) < REACH
        evidence = np.sum((peaks["score"][nearest] - _EXPECTED_OF_NOISE) * heard, axis=1)
        evidence *= heard.sum(axis=1) >= _LEAST_PEAKS
        # Patterns that end within half a spacing of one another are the same cycle.
        groups = places[:, -1] // (np.diff(self._pattern).min() / 2)
        for group in np.unique(groups[evidence >= _LEAST_EVIDENCE]):
            best = np.argmax(evidence * (groups == group))
            yield np.flatnonzero(heard[best]), peaks[nearest[best, heard[best]]]

    def _read(self, markers: Indices, peaks: np.ndarray) -> FoundCycle | None:
        known, first = self._pattern[markers], int(peaks["position"][0])
        line = np.polyfit(known, peaks["position"] - first, 1)
        if abs(line[0] - 1) > 2 * Clock().tolerance + 2 * REACH / np.ptp(known):
            return None
        probes = np.rint(np.polyval(line, self._pattern)).astype(np.intp)
        probes[markers] = peaks["position"] - first
        pieces = [
            self._stream.read(first + n - self._margin, first + n + self._margin) for n in probes
        ]
        starts = self._margin * (1 + 2 * np.arange(MARKERS))
        frequencies = np.interp(self._pattern, known, peaks["frequency"])
        chips = header_chips(self._format, np.concatenate(pieces), starts, frequencies)
        inverted = is_inverted(chips)
        cycle = self._format.cycle_of(header_signs(chips.conj() if inverted else chips))
        if cycle is None:
            return None
        # Of the strong peaks, the one nearest the middle leaves the clock the least to slide.
        strong = np.flatnonzero(peaks["score"] >= np.median(peaks["score"]))
        chosen = strong[np.abs(markers[strong] - (MARKERS - 1) / 2).argmin()]
        position, _, frequency = peaks[chosen].tolist()
        chip = float(self._format.probes.times[markers[chosen]])
        pivot = Pivot(chip, position, -frequency if inverted else frequency, rough=True)
        return FoundCycle(cycle, pivot, inverted)
