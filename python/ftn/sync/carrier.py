# SPDX-License-Identifier: GPL-3.0-or-later
"""The carrier's course over a segment, from the turn between each pilot and the next.

Fading turns the phase too, and the adaptive receiver follows that better than a loop could. So
this fits only what the radios do: a straight line in frequency, with a knee where one is evident.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..design.types import Reals, Samples
from ..modem.phasors import rotors

_BLOCK = 2400  # samples: half a second at 2400 Bd, over which fading's turns are independent
_SLOPE_PRIOR = 480  # samples in which the drift is expected to equal one measurement's error
_MOST_KNEES = 3
_NEGLIGIBLE = 2e-5  # cycles a sample: 0.1 Hz at 2400 Bd
_EVIDENT = 14  # a knee's F statistic


class Carrier(NamedTuple):
    """Frequency in cycles a sample: straight between the knots, and constant beyond them."""

    times: Reals
    frequencies: Reals

    @classmethod
    def steady(cls, frequency: float) -> "Carrier":
        return cls(np.zeros(1), np.array([frequency]))

    def at(self, times: Reals | float) -> Reals:
        return np.interp(times, self.times, self.frequencies)

    def turns(self, times: np.ndarray) -> Samples:
        """From each time to the next."""
        return rotors(self.at((times[1:] + times[:-1]) / 2) * np.diff(times))

    def cycles(self, count: int) -> Reals:
        """The phase at the first `count` samples."""
        corners = np.unique(np.clip(np.append(self.times, [0, count]), 0, count).round())
        frequencies, phase = self.at(corners), np.empty(count)
        reached = 0.0
        for (start, stop), (first, last) in zip(
            pairwise(corners), pairwise(frequencies), strict=True
        ):
            time, part = np.arange(stop - start), phase[int(start) : int(stop)]
            np.multiply(time, (last - first) / (2 * time.size), out=part)
            part += first
            part *= time
            part += reached
            reached += (first + last) / 2 * time.size
        return phase


class Fix(NamedTuple):
    """The frequency at one time. A rough one only settles the whole cycles a frame."""

    time: float
    frequency: float
    rough: bool = False


def fit_carrier(times: Reals, turns: Samples, guess: Carrier, fix: Fix, extent: int) -> Carrier:
    """Turns are those left by the guess from each pilot to the next; noise alone makes them 1.

    They give the frequency only up to whole cycles a frame. The fix settles that for the nearest
    measurement, and each measurement for its neighbours.
    """
    gaps = np.diff(times)
    spacing = gaps.min()
    blocks = max(round(turns.size * spacing / _BLOCK), 1)
    starts = np.arange(blocks) * turns.size // blocks
    sums, sizes = np.add.reduceat(turns, starts), np.abs(turns) + 1e-30
    centres, spans = (
        np.add.reduceat(each * sizes, starts) / np.add.reduceat(sizes, starts)
        for each in (times[:-1] + gaps / 2, gaps)
    )
    measured = guess.at(centres) + np.angle(sums) / (2 * np.pi * spans)
    heard = np.abs(sums) > 2 * np.sqrt(turns.size / blocks)
    if not heard.any():
        return Carrier.steady(fix.frequency)
    centres, weights = centres[heard], np.abs(sums[heard]) / np.abs(sums[heard]).mean()
    frequencies = np.unwrap(measured[heard], period=1 / spacing)
    nearest = frequencies[np.abs(centres - fix.time).argmin()]
    frequencies += np.rint((fix.frequency - nearest) * spacing) / spacing
    if not fix.rough:
        centres, frequencies = np.append(fix.time, centres), np.append(fix.frequency, frequencies)
        weights = np.append(1, weights)
    return _fit_lines(centres, frequencies, weights, extent)


def _fit_lines(times: Reals, frequencies: Reals, weights: Reals, extent: int) -> Carrier:
    """Weighted least squares. The last row of the system is the prior on the slope."""
    scale = np.append(np.sqrt(weights), _SLOPE_PRIOR / extent)[:, None]
    places, wanted = times / extent, scale[:, 0] * np.append(frequencies, 0)

    def basis(at: Reals, knees: Reals) -> Reals:
        return np.column_stack([np.ones(at.size), at, np.maximum(at[:, None] - knees, 0)])

    def system(knees: Reals) -> Reals:
        return scale * np.vstack([basis(places, knees), np.eye(1, 2 + knees.size, 1)])

    knees = np.zeros(0)
    while True:
        known = system(knees)
        solver = np.linalg.solve(known.T @ known, known.T)
        coefficients = solver @ wanted
        residual, freedom = wanted - known @ coefficients, places.size - 4 - 2 * knees.size
        if knees.size == _MOST_KNEES or freedom <= 0 or np.abs(residual).max() < _NEGLIGIBLE:
            break
        choices = np.linspace(places.min(), places.max(), 2 * places.size - 1)[2:-2]
        hinges = system(choices)[:, 2:]
        fresh = hinges - known @ (solver @ hinges)
        gains = (residual @ fresh) ** 2 / (np.sum(fresh**2, axis=0) + 1e-12)
        if gains.max() * freedom <= _EVIDENT * (residual @ residual - gains.max()):
            break
        knees = np.append(knees, choices[gains.argmax()])
    knots = np.sort(np.append(knees, [0, 1]))
    return Carrier(knots * extent, basis(knots, knees) @ coefficients)
