# SPDX-License-Identifier: GPL-3.0-or-later
"""Refines the clock, to the few hundredths of a symbol a superframe that 64-QAM needs.

However the paths fade, the middle of every received pilot is a mix of the same few waveforms, one
a path. A wrong clock slides them, and so adds their derivatives to the mix. The most likely clock,
whatever the delays, is the one that minimises log det of the snapshots' covariance. Unlike a
correlation peak, this is not disturbed by data or by other paths' sidelobes, only by noise.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..design.filters import matched_filter_plan
from ..design.link import Link
from ..design.types import Reals, Samples
from ..modem.phasors import power
from .history import ROLLOFF, SAMPLES_PER_CHIP
from .sounding import median

_STEP = 0.9 * SAMPLES_PER_CHIP  # between a snapshot's samples
_GUARD = 2 * SAMPLES_PER_CHIP  # for the pulses of the unknown symbols on both sides
_LEAST_SAMPLES, _MOST_SAMPLES = 8, 24
_NUDGE = 0.05  # samples, for the derivative
_MOST_STEPS = 10
_SETTLED, _LARGEST_STEP = 0.004, 1.0  # samples, from the first snapshot to the last
_REMEMBERED = 400  # pilots: half a minute, which even slow fading does not hide a path for
_STEPS_BY_MEMORY = 2
_UNOBSERVED = 1e-4  # of the curvature: snapshots too close together to tell the ends apart


class Repeats(NamedTuple):
    """Copies of one known waveform."""

    middles: Reals  # in samples
    length: float  # that every path has in common, in samples


@cache
def _matched_filter() -> "_kernels.PulseTable":
    link = Link(tau=1, rolloff=ROLLOFF)
    return _kernels.PulseTable(matched_filter_plan(link, SAMPLES_PER_CHIP * link.baud).rows)


def _snapshots(samples: Samples, middles: Reals, length: float) -> np.ndarray:
    """A row of matched-filtered samples about each middle, within what the paths have in common."""
    count = int(np.clip((length - 2 * _GUARD) / _STEP + 1, _LEAST_SAMPLES, _MOST_SAMPLES))
    instants = np.add.outer(middles, _STEP * (np.arange(count) - (count - 1) / 2))
    taken = _matched_filter().sample(samples, instants.ravel())
    return taken.reshape(instants.shape).astype(complex)


def clock_correction(samples: Samples, families: list[Repeats], pivot: float) -> float:
    """The factor by which to stretch the families' distances from the pivot."""
    families = [family for family in families if family.middles.size > 1]
    extent = sum(np.ptp(family.middles) for family in families)
    stretch = 1.0
    for _ in range(_MOST_STEPS if families else 0):
        slope = curvature = 0.0
        for middles, length in families:
            rows, derivatives = _with_derivatives(
                samples, pivot + stretch * (middles - pivot), length
            )
            whitener = _whitener(rows.conj().T @ rows, len(rows))
            slopes, curvatures = _newton_terms(rows, derivatives, whitener)
            # The covariance follows a common shift, so only distances from the mean tell.
            distances = middles - np.average(middles, weights=curvatures)
            slope += len(rows) * float(distances @ slopes)
            curvature += len(rows) * float(distances**2 @ curvatures)
        slide = np.clip(-slope / (curvature + 1e-30) * extent, -_LARGEST_STEP, _LARGEST_STEP)
        stretch += slide / extent
        if abs(slide) < _SETTLED:
            break
    return stretch


class PathMemory:
    """The covariance of earlier snapshots, against which later ones are lined up.

    It holds every path that has been heard, so the timing stays put while they fade in turn.
    """

    def __init__(self) -> None:
        self._scatters: dict[int, np.ndarray] = {}  # by family, each of unit power a snapshot
        self._counts: dict[int, float] = {}

    def add(self, samples: Samples, families: list[Repeats]) -> None:
        kept = max(1 - families[0].middles.size / _REMEMBERED, 0.5)
        for number, family in enumerate(families):
            if family.middles.size:
                scatter = _unit_scatter(_snapshots(samples, *family))
                self._scatters[number] = kept * self._scatters.get(number, 0) + scatter
                self._counts[number] = kept * self._counts.get(number, 0) + family.middles.size

    def slides(self, samples: Samples, families: list[Repeats], ends: Reals) -> Reals:
        """By how many samples to move each of two positions, and all between them in proportion."""
        slides = np.zeros(2)
        for step in range(_MOST_STEPS):
            slope, curvature = np.zeros(2), np.zeros((2, 2))
            for number, (middles, length) in enumerate(families):
                if not middles.size or number not in self._scatters:
                    continue
                later = (middles - ends[0]) / (ends[1] - ends[0])
                shares = np.array([1 - later, later])
                rows, derivatives = _with_derivatives(samples, middles + slides @ shares, length)
                scatter, count = self._scatters[number], self._counts[number]
                # While they are far out, their own covariance would only hide that.
                if step >= _STEPS_BY_MEMORY:
                    scatter, count = scatter + _unit_scatter(rows), count + len(rows)
                terms = _newton_terms(rows, derivatives, _whitener(scatter, round(count)))
                slope += count * shares @ terms[0]
                curvature += count * (shares * terms[1]) @ shares.T
            move = -np.linalg.pinv(curvature, _UNOBSERVED) @ slope
            slides += np.clip(move, -_LARGEST_STEP, _LARGEST_STEP)
            if step >= _STEPS_BY_MEMORY and np.abs(move).max() < _SETTLED:
                break
        return slides


def _unit_scatter(rows: np.ndarray) -> np.ndarray:
    return rows.conj().T @ rows / (power(rows).mean() + 1e-60)


def _with_derivatives(
    samples: Samples, middles: Reals, length: float
) -> tuple[np.ndarray, np.ndarray]:
    both = _snapshots(samples, np.add.outer([-_NUDGE, _NUDGE], middles).ravel(), length)
    before, after = np.split(both, 2)
    return (after + before) / 2, (after - before) / (2 * _NUDGE)


def _whitener(scatter: np.ndarray, count: int) -> np.ndarray:
    strengths, directions = np.linalg.eigh(scatter)
    noise = median(np.abs(strengths[-count:])) + 1e-6 * strengths[-1] + 1e-60
    return directions / np.sqrt(np.abs(strengths) + noise)


def _newton_terms(
    rows: np.ndarray, derivatives: np.ndarray, whitener: np.ndarray
) -> tuple[Reals, Reals]:
    """With the inverse covariance held fixed, log det is bounded by a quadratic in each snapshot's
    time. These are its slope and its curvature."""
    rows, derivatives = rows @ whitener, derivatives @ whitener
    return np.sum(rows.conj() * derivatives, axis=1).real, power(derivatives).sum(axis=1) + 1e-30
