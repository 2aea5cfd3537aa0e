# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a header from a sync section and its lead, given one place where probes were heard.

It is the RAKE of sync_reader.py, made for seconds of signal: it follows the clock and the carrier,
and smooths the channel over several probes, at each of three speeds of fading.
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
from ...sync.history import SAMPLES_PER_CHIP, History
from ...sync.sounding import REACH, Landmarks, path_weights, windows
from ...sync.tracking import Clock, Pivot, find_ridges
from ..formats.extended_preamble import COVER, IS_MARKER, MOST_REPETITIONS, ORDER
from ..formats.format2_layouts import ControlLayout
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
from .preamble_reader import MOST_TILT, PERIOD_SAMPLES, SYNC_SAMPLES, Sync, turn_between

LEAD_SAMPLES = MOST_REPETITIONS * PERIOD_SAMPLES
_STEP = 8  # periods from one look to the next
_WINDOW = MOST_REPETITIONS + PROBES + _STEP  # periods
_MARGIN = 4 * REACH
_HALF = PROBE.size // 2
_MOST_FINGERS = 12  # lags: a few for each of several paths. Each more costs time, and adds noise
_NEIGHBOURS = 4  # probes each side of a run, from which its channel is estimated
# In standard deviations of the markers' sum for noise:
_LIKELY, _CERTAIN = 4.0, 7.0
_PREFERENCE = 1.1  # for the slowest fading, which alone measures the carrier's drift


class _Fading(NamedTuple):
    """What a smoother is designed for. Neither figure is critical."""

    spread: float  # in cycles a chip
    snr: float  # of one path in half a probe


# About the spreads of the poor channel, of flutter, and of the worst polar path.
_FADINGS = (_Fading(1.5 / HF_BAUD, 1.5), _Fading(8 / HF_BAUD, 4), _Fading(30 / HF_BAUD, 6))


class _Reading(NamedTuple):
    certainty: float
    end: int  # the period of the window at which the sync section begins
    inverted: bool
    chips: Samples  # (runs of the window, chips), the right way up
    carrier: Carrier


class Pursuit:
    """Looks at the latest seconds now and then, for as long as a lead may be under way.

    Samples before `since` are of a section that has been read, and would be read again. A control
    burst is first tried `ahead` samples before its end, which is at most a period.

    Attributes:
        due: The next look takes the samples before this one.
        clear: No sync section begins before this sample.
    """

    def __init__(
        self, stream: History, since: int, ahead: int, score: float, position: int, frequency: float
    ) -> None:
        self._stream, self._since, self._best = stream, since, (score, position, frequency)
        self._latest, self.clear, self._ahead = position, position, ahead
        self.due = position + SYNC_SAMPLES + REACH

    @property
    def is_over(self) -> bool:
        return self.due > self._latest + _WINDOW * PERIOD_SAMPLES

    def add(self, score: float, position: int, frequency: float) -> None:
        """More probes were heard. The strongest that a look can still see give its pivot."""
        if score > self._best[0] or position > self._best[1] + LEAD_SAMPLES:
            self._best = score, position, frequency
        self._latest = max(self._latest, position)

    def look(self) -> Sync | None:
        """Raises UnknownVersionError for an intact header of another format."""
        now, (_, position, frequency) = self.due, self._best
        self.due += _STEP * PERIOD_SAMPLES
        # The window's last probe is the last that has come.
        periods = (now - PROBE_TEMPLATE.size + REACH - position) // PERIOD_SAMPLES + 1
        chip = (_WINDOW - periods) * PROBE_PERIOD
        first = position - chip * SAMPLES_PER_CHIP - _MARGIN
        samples = self._stream.read(first, first + _WINDOW * PERIOD_SAMPLES + 2 * _MARGIN, now)
        samples[: max(self._since - first, 0)] = 0
        probes = Landmarks(PROBE_TEMPLATE, PROBE_PERIOD * np.arange(_WINDOW, dtype=float), 0)
        pivot = Pivot(chip + PROBE_PERIOD * (PROBES - 1) / 2, 0, frequency)
        pivot = pivot._replace(position=_MARGIN + pivot.chip * SAMPLES_PER_CHIP)
        rate, starts, soundings = find_ridges(
            samples, [probes], pivot, Clock(), Carrier.steady(frequency)
        )
        profile = power(soundings).mean(axis=0)
        readings = _readings(samples, starts, soundings, frequency)
        best = max(readings, key=lambda reading: reading.certainty, default=None)
        if best is None or best.certainty < _LIKELY:
            return None
        begins = round(starts[0] + best.end * PROBE_PERIOD * rate + profile.argmax() - REACH)
        to_come = (best.end + PROBES - _WINDOW) * PERIOD_SAMPLES
        header = _decode(best) if to_come <= self._ahead else None
        if header and (to_come <= 0 or isinstance(header.layout, ControlLayout)):
            exact = float(best.carrier.at(begins + SYNC_SAMPLES / 2))
            return Sync(header, first + begins, exact, best.inverted)
        if to_come > 0:
            whole = first + begins + SYNC_SAMPLES + REACH
            due = max(whole - self._ahead if to_come > self._ahead else whole, now + REACH)
            self.due = due if best.certainty > _CERTAIN else min(self.due, due)
        if best.certainty > _CERTAIN:
            self.clear = first + begins - PERIOD_SAMPLES // 2
        return None


def _readings(
    samples: Samples, starts: Indices, soundings: Samples, frequency: float
) -> Iterator[_Reading]:
    """For each speed of fading and each sideband, the likeliest end."""
    weights = path_weights(power(soundings).mean(axis=0))
    tilt = turn_between(soundings[:, :-1], soundings[:, 1:], weights[:-1] * weights[1:])
    if not weights.any() or abs(tilt - frequency) > MOST_TILT:
        return
    lags = np.argsort(-weights)[: min(np.count_nonzero(weights), _MOST_FINGERS)]
    places, weights = np.add.outer(starts, lags - REACH), weights[lags].astype(np.float32)

    def fingers(carrier: Carrier) -> Samples:
        """(periods, paths, chips)"""
        centred = carrier.undo(samples)
        return windows(centred, PERIOD_SAMPLES)[:, ::SAMPLES_PER_CHIP][places]

    # The turn within a probe is rough, but outlasts fast fading; that between probes is exact.
    halves = _halves(fingers(Carrier.steady(frequency)))
    frequency += turn_between(halves[..., 0], halves[..., 1], weights) / _HALF / SAMPLES_PER_CHIP
    rough = Carrier.steady(frequency)
    roughly = fingers(rough)
    wholes = _halves(roughly).sum(axis=2)
    noise = 2 * PROBE.size * weights.sum()  # conditioned samples have unit power
    turns = (wholes[1:] * wholes[:-1].conj()) @ weights / noise * 2
    fix = Fix(float(starts[np.abs(turns).argmax()]), frequency, rough=True)
    fitted = fit_carrier(starts.astype(float), turns, rough, fix, samples.size)
    for fading in _FADINGS:
        is_slow = fading is _FADINGS[0]
        chips = _rake(fingers(fitted) if is_slow else roughly, weights, fading)
        for inverted in (False, True):
            upright = chips.conj() if inverted else chips
            certainty, end = _find_end(upright)
            certainty *= _PREFERENCE if is_slow else 1
            yield _Reading(certainty, end, inverted, upright, fitted if is_slow else rough)


def _halves(fingers: Samples) -> Samples:
    """Soundings by each half of each probe."""
    matched = fingers[..., : PROBE.size] * PROBE.astype(np.float32)
    return matched.reshape(*fingers.shape[:2], 2, _HALF).sum(axis=3)


@cache
def _smoother(fading: _Fading) -> Samples:
    """Wiener's, from the halves of the probes around a run to the channel at each of its chips.

    It is (R(halves, halves) + I / snr)^-1 R(halves, chips), as (halves, chips), where a Gaussian
    Doppler spectrum has the correlation R(t) = exp(-(pi spread t)^2 / 2).
    """
    probes = PROBE_PERIOD * np.arange(1 - _NEIGHBOURS, _NEIGHBOURS + 1)
    times = np.add.outer(probes, _HALF * np.arange(2) + (_HALF - 1) / 2).ravel()

    def correlation(others: Reals) -> Reals:
        return np.exp(-((np.pi * fading.spread * np.subtract.outer(times, others)) ** 2) / 2)

    known = correlation(times) + np.eye(times.size) / fading.snr
    wanted = correlation(np.arange(PROBE.size, PROBE_PERIOD, dtype=float))
    return np.linalg.solve(known, wanted).astype(np.complex64)


def _rake(fingers: Samples, weights: Reals, fading: _Fading) -> Samples:
    """From (periods, paths, chips of a period) to (periods, chips of its run)."""
    halves = np.pad(_halves(fingers), ((_NEIGHBOURS - 1, _NEIGHBOURS), (0, 0), (0, 0)))
    around = sliding_window_view(halves, 2 * _NEIGHBOURS, axis=0).swapaxes(2, 3)
    channel = around.reshape(-1, 4 * _NEIGHBOURS) @ _smoother(fading)
    runs = fingers[..., PROBE.size :]
    return (runs * channel.reshape(runs.shape).conj() * weights[:, None]).sum(axis=1)


def _find_end(chips: Samples) -> tuple[float, int]:
    """The best agreement of the markers, for any end and any length of lead.

    It is sum Re(x conj(marker)) / sqrt(sum |x|^2 / 2), which for noise has unit variance.
    """
    markers = chips[:, IS_MARKER]
    agreements = (markers @ COVER[:, IS_MARKER].conj().T).real
    variances = np.broadcast_to(power(markers).sum(axis=1)[:, None] / 2, agreements.shape)
    ends = np.add.outer(np.arange(len(chips)), np.arange(1, MOST_REPETITIONS + 1))
    best = []
    for runs in REPETITIONS[1:]:
        total, variance = (
            np.bincount(ends[:, :runs].ravel(), each[:, :runs].ravel())
            for each in (agreements, variances)
        )
        certainties = total / np.sqrt(variance + 1e-30)
        best.append((float(certainties.max()), int(certainties.argmax())))
    return max(best)


def _decode(reading: _Reading) -> Header | None:
    section = reading.chips[reading.end :][: PROBES - 1].ravel()
    own = header_llrs((section * HEADER_AXIS.conjugate()).real)
    lead = reading.chips[: reading.end][::-1][:MOST_REPETITIONS]
    soft = (lead * COVER[: len(lead)].conj()).real[:, ~IS_MARKER]
    for runs in REPETITIONS[:0:-1]:
        more = np.bincount(ORDER[: len(soft)][:runs].ravel(), soft[:runs].ravel(), CODED_BITS)
        try:
            return parse_header(likeliest_header(own + more))
        except UnknownVersionError:
            raise
        except ValueError:
            continue
    return None
