# SPDX-License-Identifier: GPL-3.0-or-later
"""The carrier's course over a segment, from the phase increment between each pilot and the next.

With h[k] the channel as pilot k sounds it, and the pilots D samples apart, the increment
z[k] = h[k + 1] conj(h[k]) has the angle 2 pi f D. Increments are summed in blocks, and each sum's
angle is one measurement of the frequency f: the delay-and-multiply estimator (Mengali and D'Andrea,
Synchronization Techniques for Digital Receivers, 1997, chapter 3).

Fading moves the phase too, and the adaptive receiver follows that better than a loop could. So this
fits only what the radios do, which is to drift steadily, and now and then at another pace:

    f(t) = a + b t + sum over j of c[j] max(t - t[j], 0)

Each breakpoint t[j] is added only if the measurements call for it, by forward selection as in
Friedman's adaptive regression splines (Annals of Statistics 19, 1991).
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..design.types import Reals, Samples
from ..modem.phasors import rotors

_BLOCK = 2400  # samples: half a second at 2400 Bd, after which fading's phase is independent
_HEARD = 2  # times the RMS size that noise alone gives a block's sum
_SLOPE_PRIOR = 480  # samples in which the drift is expected to equal one measurement's error
_MOST_BREAKPOINTS = 3
_LARGE_STEP = 0.25  # cycles a frame: two bad measurements slip only by steps of a third or more
_BREAKPOINT_COST = 1 / 12  # in squared cycles a frame: the misfit of one measurement that is random
_NEGLIGIBLE = 2e-5  # a misfit, in cycles a sample: 0.1 Hz at 2400 Bd
_LEAST_F = 14  # a breakpoint's F statistic: the misfit that it removes, over the variance left


class Carrier(NamedTuple):
    """Frequency in cycles a sample: straight between the knots, and constant beyond them.

    Attributes:
        times: Of the knots, in whole samples. The first is 0, where the phase is 0 too.
    """

    times: Reals
    frequencies: Reals

    @classmethod
    def steady(cls, frequency: float) -> "Carrier":
        return cls(np.zeros(1), np.array([frequency]))

    def at(self, times: Reals | float) -> Reals:
        return np.interp(times, self.times, self.frequencies)

    def increments(self, times: np.ndarray) -> Samples:
        """Of its phase, from each time to the next, as unit phasors."""
        later, earlier = times[1:], times[:-1]
        return rotors(self.at((later + earlier) / 2) * (later - earlier))

    def phase(self, times: np.ndarray | float) -> Reals:
        """In cycles: the area under the frequency, which is made of trapezia."""
        knots, frequencies = self
        areas = np.append(0, np.cumsum(np.diff(knots) * (frequencies[1:] + frequencies[:-1]) / 2))
        last = np.maximum(knots.searchsorted(times) - 1, 0)
        return areas[last] + (times - knots[last]) * (frequencies[last] + self.at(times)) / 2

    def undo(self, samples: Samples) -> Samples:
        """samples[n] exp(-2 pi i phase(n))"""
        knots = list(zip(map(int, self.times.tolist()), self.frequencies.tolist(), strict=True))
        parts, phase = [], 0.0
        for (start, first), (stop, last) in pairwise([*knots, (samples.size, knots[-1][1])]):
            if stop > start:
                drift = (last - first) / (stop - start)
                parts.append(_kernels.mix(samples[start:stop], -phase, -first, -drift / 2))
                phase += (first + last) / 2 * (stop - start)
        return parts[0] if len(parts) == 1 else np.concatenate([samples[:0], *parts])

    def mirrored(self) -> "Carrier":
        """The one that undoes what this one has undone."""
        return self._replace(frequencies=-self.frequencies)


class Fix(NamedTuple):
    """The frequency at one time. A rough one only settles the whole cycles a frame."""

    time: float
    frequency: float
    rough: bool = False


def fit_carrier(
    times: Reals, increments: Samples, guess: Carrier, fix: Fix, extent: int
) -> Carrier:
    """The increments give the frequency only up to whole cycles a frame. The fix settles that for
    the nearest measurement, and each measurement for its neighbours.

    Args:
        times: (pilots,) in samples.
        increments: (pilots - 1,) what the guess leaves of them, of size 1 for noise alone.
        extent: The samples that the carrier is to cover.
    """
    gaps = times[1:] - times[:-1]
    spacing = float(gaps.min())
    blocks = max(round(increments.size * spacing / _BLOCK), 1)
    starts = np.arange(blocks) * increments.size // blocks
    sums, sizes = np.add.reduceat(increments, starts), np.abs(increments) + 1e-30
    weights = np.abs(sums)
    heard = np.flatnonzero(weights > _HEARD * (increments.size / blocks) ** 0.5)
    if not heard.size:
        return Carrier.steady(fix.frequency)
    # A block's time and its gap are means in which each increment counts as it does in the sum.
    totals = np.add.reduceat(np.array([times[:-1] + gaps / 2, gaps]) * sizes, starts, axis=1)
    centres, spans = (totals / np.add.reduceat(sizes, starts))[:, heard]
    frequencies = guess.at(centres) + np.angle(sums[heard]) / (2 * np.pi * spans)
    weights = weights[heard] * (heard.size / weights[heard].sum())

    def fitted(cycles: Reals) -> tuple[Carrier, float]:
        """From each measurement's cycles a frame. Also returns the misfit, in those units."""
        cycles = cycles + round(
            fix.frequency * spacing - cycles[np.abs(centres - fix.time).argmin()]
        )
        measurements = np.array([centres, cycles / spacing, weights])
        if not fix.rough:
            measurements = np.hstack([[[fix.time], [fix.frequency], [1]], measurements])
        carrier = _fit_lines(measurements, extent)
        return carrier, weights @ (carrier.at(centres) * spacing - cycles) ** 2

    # Taking each measurement's whole cycles from its neighbour follows any sweep. But in a fade one
    # can be half a cycle out, and all after it then slip. So a steady drift may fit better.
    chained = frequencies * spacing
    chained[1:] -= np.rint(chained[1:] - chained[:-1]).cumsum()
    carrier, misfit = fitted(chained)
    if np.any(np.abs(chained[1:] - chained[:-1]) > _LARGE_STEP):
        line = _steady_drift(centres, chained, weights)
        steady = chained - np.rint(chained - line)
        if weights @ (steady - line) ** 2 < misfit + _BREAKPOINT_COST * (carrier.times.size - 2):
            return fitted(steady)[0]
    return carrier


def _steady_drift(times: Reals, cycles: Reals, weights: Reals) -> Reals:
    """The straight line that fits best when whole cycles are ignored: a periodogram's peak."""
    places = (times - times[0]) / (times[-1] - times[0])
    lines = np.outer(np.arange(-4 * times.size, 4 * times.size) / 8, places)
    sums = np.exp(2j * np.pi * (cycles - lines)) @ weights
    best = np.abs(sums).argmax()
    return lines[best] + np.angle(sums[best]) / (2 * np.pi)


def _fit_lines(measurements: Reals, extent: int) -> Carrier:
    """Weighted least squares on rows of times, frequencies and weights, by forward selection.

    The system A x = y has a row for each measurement, and a last one for the prior that b is 0.
    If r is the residual, and u the part of a new column that A's columns cannot make, then that
    column would lower |r|^2 by (r.u)^2 / |u|^2.
    """
    times, frequencies, weights = measurements
    places, scales = times / extent, np.sqrt(weights)
    known, wanted = np.zeros((places.size + 1, 2)), np.zeros(places.size + 1)
    known[:-1, 0], known[:-1, 1], known[-1, 1] = scales, scales * places, _SLOPE_PRIOR / extent
    wanted[:-1] = scales * frequencies
    breakpoints: list[float] = []
    while True:
        solver = np.linalg.solve(known.T @ known, known.T)
        coefficients = solver @ wanted
        residual = wanted - known @ coefficients
        freedom = places.size - 4 - 2 * len(breakpoints)  # each line takes two, as would one more
        is_full = len(breakpoints) == _MOST_BREAKPOINTS or freedom <= 0
        if is_full or np.abs(residual).max() < _NEGLIGIBLE:
            break
        choices = np.linspace(places.min(), places.max(), 2 * places.size - 1)[2:-2]
        columns = np.zeros((wanted.size, choices.size))
        columns[:-1] = scales[:, None] * np.maximum(places[:, None] - choices, 0)
        fresh = columns - known @ (solver @ columns)
        gains = (residual @ fresh) ** 2 / (np.sum(fresh**2, axis=0) + 1e-12)
        best = gains.argmax()
        if gains[best] * freedom <= _LEAST_F * (residual @ residual - gains[best]):
            break
        breakpoints.append(float(choices[best]))
        known = np.column_stack([known, columns[:, best]])
    knots = np.array(
        sorted(min(max(round(each * extent), 0), extent) for each in (0, 1, *breakpoints))
    )
    fitted = coefficients[0] + coefficients[1] / extent * knots
    for place, slope in zip(breakpoints, coefficients[2:], strict=True):
        fitted += slope * np.maximum(knots / extent - place, 0)
    return Carrier(knots.astype(float), fitted)
