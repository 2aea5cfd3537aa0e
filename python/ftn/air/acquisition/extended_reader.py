# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the header of an extended preamble, given one place at which its probes were heard.

It lasts for seconds, so the clock and the carrier are tracked. The RAKE's channel is a Wiener
smoother's, over several probes (Cavers, IEEE Trans. Vehicular Technology 40, 1991), and is tried
for three speeds of fading. The markers among the header chips tell where the extension ends.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...design.link import HF_BAUD
from ...design.types import Indices, Reals, Samples
from ...modem.phasors import power
from ...sync.carrier import Carrier, Fix, fit_carrier
from ...sync.front_end import FrontEnd
from ...sync.history import SAMPLES_PER_CHIP
from ...sync.rake import phase_increment, rake, sound_halves
from ...sync.sounding import REACH, Landmarks, path_weights
from ...sync.tracking import Clock, Pivot, find_ridges
from ..formats.extended_preamble import COVER, IS_MARKER, MOST_REPETITIONS, ORDER
from ..formats.header import Header, UnknownVersionError, parse_header
from ..formats.modcods import REPETITIONS
from ..formats.preamble import (
    CODED_BITS,
    HEADER_AXIS,
    PROBE,
    PROBE_PERIOD,
    PROBE_TEMPLATE,
    PROBES,
    header_llrs,
    likeliest_header,
)
from .detector import PERIOD_SAMPLES, PREAMBLE_SAMPLES, Candidate
from .preamble_reader import HALF_PROBE, RUN, Preamble, is_own_signal

_STEP = 8  # periods from one reading to the next
_WINDOW = MOST_REPETITIONS + PROBES + _STEP  # periods
_PROBES = Landmarks(PROBE_TEMPLATE, PROBE_PERIOD * np.arange(_WINDOW, dtype=float), 0)
_MARGIN = 4 * REACH
_MOST_FINGERS = 12  # lags: a few for each of several paths. Each more costs time, and adds noise
_NEIGHBOURS = 4  # probes each side of a run, from which its channel is estimated
# For noise the markers' sum is a standard normal variable, whose best end passes the first of these
# in 1% of readings. That has the header decoded. The second, which noise passes in fewer than one
# reading in 10^9, silences other candidates.
LIKELY, _CERTAIN = 4.0, 7.0
_PREFERENCE = 1.1  # for the slowest fading, which alone measures the carrier's drift


class _Fading(NamedTuple):
    """What a smoother is designed for. Neither figure is critical."""

    spread: float  # in cycles a chip
    snr: float  # of one path in half a probe


# About the spreads of the poor channel, of flutter, and of the worst polar path.
_FADINGS = (_Fading(1.5 / HF_BAUD, 1.5), _Fading(8 / HF_BAUD, 4), _Fading(30 / HF_BAUD, 6))


class _Reading(NamedTuple):
    certainty: float
    end: int  # the period of the window at which the extension ends
    inverted: bool
    chips: Samples  # (periods of the window, chips), the right way up
    carrier: Carrier


class ExtendedPreambleSearch:
    """Reads the latest seconds now and then, for as long as an extension may be under way.

    Args:
        since: Samples before it are of a preamble that has been read, and are left out.
        early: A control burst is first tried so many samples before its end; at most a period.

    Attributes:
        due: The next reading takes the samples before this position.
        clear: No preamble begins before this position.
    """

    def __init__(self, front_end: FrontEnd, candidate: Candidate, since: int, early: int) -> None:
        self._front_end, self._since, self._early = front_end, since, early
        self._best, self._latest, self.clear = candidate, candidate.position, candidate.position
        self.due = candidate.position + PREAMBLE_SAMPLES + REACH

    @property
    def is_over(self) -> bool:
        return self.due > self._latest + _WINDOW * PERIOD_SAMPLES

    def add(self, candidate: Candidate) -> None:
        """More probes were heard. Tracking starts from the strongest that is still in reach."""
        is_stale = candidate.position > self._best.position + MOST_REPETITIONS * PERIOD_SAMPLES
        if is_stale or candidate.score > self._best.score:
            self._best = candidate
        self._latest = max(self._latest, candidate.position)

    def read(self) -> Preamble | None:
        """Raises UnknownVersionError for an intact header of another format."""
        now, (_, position, frequency) = self.due, self._best
        self.due += _STEP * PERIOD_SAMPLES
        # The window's last probe is the last that has come.
        periods = (now - PROBE_TEMPLATE.size + REACH - position) // PERIOD_SAMPLES + 1
        chip = (_WINDOW - periods) * PROBE_PERIOD
        first = position - chip * SAMPLES_PER_CHIP - _MARGIN
        stop = first + _WINDOW * PERIOD_SAMPLES + 2 * _MARGIN
        _, _, samples, tuning = self._front_end.window(first, stop, now, frequency)
        samples[: max(self._since - first, 0)] = 0
        middle, frequency = chip + PROBE_PERIOD * (PROBES - 1) / 2, frequency - tuning
        pivot = Pivot(middle, _MARGIN + middle * SAMPLES_PER_CHIP, frequency)
        rate, starts, soundings = find_ridges(
            samples, [_PROBES], pivot, Clock(), Carrier.steady(frequency)
        )
        readings = _readings(samples, starts, soundings, frequency)
        best = max(readings, key=lambda reading: reading.certainty, default=None)
        if best is None or best.certainty < LIKELY:
            return None
        strongest = power(soundings).sum(axis=0).argmax() - REACH
        begins = round(starts[0] + best.end * PROBE_PERIOD * rate + strongest)
        to_come = (best.end + PROBES - _WINDOW) * PERIOD_SAMPLES
        header = _decode(best) if to_come <= self._early else None
        if header and (to_come <= 0 or header.layout.message):
            exact = tuning + float(best.carrier.at(begins + PREAMBLE_SAMPLES / 2))
            return Preamble(header, first + begins, exact, best.inverted)
        if to_come > 0:
            whole = first + begins + PREAMBLE_SAMPLES + REACH
            due = max(whole - self._early if to_come > self._early else whole, now + REACH)
            self.due = due if best.certainty > _CERTAIN else min(self.due, due)
        if best.certainty > _CERTAIN:
            self.clear = first + begins - PERIOD_SAMPLES // 2
        return None


def _readings(
    samples: Samples, starts: Indices, soundings: Samples, frequency: float
) -> Iterator[_Reading]:
    """For each speed of fading and each sideband, the likeliest end."""
    weights = path_weights(power(soundings).mean(axis=0))
    if not is_own_signal(soundings, weights, frequency):
        return
    paths = np.argsort(-weights)[: min(np.count_nonzero(weights), _MOST_FINGERS)]
    places, weights = np.add.outer(starts, RUN), weights[paths].astype(np.float32)

    def demodulated(carrier: Carrier) -> tuple[Samples, Samples]:
        """The samples without that carrier, and their soundings as (periods, paths, halves)."""
        centred = carrier.undo(samples)
        halves = sound_halves(centred, starts, PROBE_TEMPLATE, np.zeros(starts.size))
        return centred, np.stack([each[:, paths] for each in halves], axis=2)

    # The phase increment within a probe is rough, but outlasts fast fading.
    _, halves = demodulated(Carrier.steady(frequency))
    frequency += phase_increment(halves[..., 0], halves[..., 1], weights) / HALF_PROBE
    rough = Carrier.steady(frequency)
    roughly = demodulated(rough)
    wholes = roughly[1].sum(axis=2)
    increments = (wholes[1:] * wholes[:-1].conj()) @ weights / (PROBE.size * weights.sum())
    fix = Fix(float(starts[np.abs(increments).argmax()]), frequency, rough=True)
    fitted = fit_carrier(starts.astype(float), increments, rough, fix, samples.size)
    for fading in _FADINGS:
        is_slow = fading is _FADINGS[0]
        centred, halves = demodulated(fitted) if is_slow else roughly
        around = _around_each_run(halves * weights[:, None])
        chips = rake(centred, places, paths - REACH, around, _smoother(fading))
        for inverted in (False, True):
            upright = chips.conj() if inverted else chips
            certainty, end = find_end(upright)
            certainty *= _PREFERENCE if is_slow else 1
            yield _Reading(certainty, end, inverted, upright, fitted if is_slow else rough)


def _around_each_run(halves: Samples) -> Samples:
    """From (periods, paths, halves) to (periods, halves of the neighbouring probes, paths)."""
    padded = np.pad(halves, ((_NEIGHBOURS - 1, _NEIGHBOURS), (0, 0), (0, 0)))
    around = sliding_window_view(padded, 2 * _NEIGHBOURS, axis=0).transpose(0, 3, 2, 1)
    return around.reshape(len(halves), 4 * _NEIGHBOURS, -1)


@cache
def _smoother(fading: _Fading) -> Reals:
    """Wiener's, from the halves of the probes around a run to the channel at each of its chips.

    It is (R(halves, halves) + I / snr)^-1 R(halves, chips), as (halves, chips), where a Gaussian
    Doppler spectrum has the correlation R(t) = exp(-(pi spread t)^2 / 2).
    """
    probes, half = PROBE_PERIOD * np.arange(1 - _NEIGHBOURS, _NEIGHBOURS + 1), PROBE.size // 2
    times = np.add.outer(probes, half * np.arange(2) + (half - 1) / 2).ravel()

    def correlation(others: Reals) -> Reals:
        return np.exp(-((np.pi * fading.spread * np.subtract.outer(times, others)) ** 2) / 2)

    known = correlation(times) + np.eye(times.size) / fading.snr
    return np.linalg.solve(known, correlation(np.arange(PROBE.size, PROBE_PERIOD, dtype=float)))


def find_end(chips: Samples) -> tuple[float, int]:
    """The best agreement of the markers for any end and any length of extension, and that end.

    It is sum Re(x conj(marker)) / sqrt(sum |x|^2 / 2), which for noise has unit variance.
    """
    markers = chips[:, IS_MARKER]
    agreements = (markers @ COVER[:, IS_MARKER].conj().T).real
    variances = np.broadcast_to(power(markers).sum(axis=1)[:, None] / 2, agreements.shape)
    ends = np.add.outer(np.arange(len(chips)), np.arange(1, MOST_REPETITIONS + 1))
    best = []
    for count in REPETITIONS[1:]:
        total, variance = (
            np.bincount(ends[:, :count].ravel(), each[:, :count].ravel())
            for each in (agreements, variances)
        )
        certainties = total / np.sqrt(variance + 1e-30)
        best.append((float(certainties.max()), int(certainties.argmax())))
    return max(best)


def _decode(reading: _Reading) -> Header | None:
    """Adds the repetitions' LLRs to the preamble's own, for each length of extension in turn."""
    preamble = reading.chips[reading.end :][: PROBES - 1].ravel()
    own = header_llrs((preamble * HEADER_AXIS.conjugate()).real)
    extension = reading.chips[: reading.end][::-1][:MOST_REPETITIONS]
    soft = (extension * COVER[: len(extension)].conj()).real[:, ~IS_MARKER]
    for count in REPETITIONS[:0:-1]:
        more = np.bincount(ORDER[: len(soft)][:count].ravel(), soft[:count].ravel(), CODED_BITS)
        try:
            return parse_header(likeliest_header(own + more))
        except UnknownVersionError:
            raise
        except ValueError:
            continue
    return None
