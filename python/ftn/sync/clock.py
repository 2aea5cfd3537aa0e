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


class Repeats(NamedTuple):
    """Copies of one known waveform."""

    middles: Reals  # in samples
    length: float  # that every path has in common, in samples


@cache
def _matched_filter() -> "_kernels.PulseTable":
    link = Link(tau=1, rolloff=ROLLOFF)
    return _kernels.PulseTable(matched_filter_plan(link, SAMPLES_PER_CHIP * link.baud).rows)


def clock_correction(samples: Samples, families: list[Repeats], pivot: float) -> float:
    """The factor by which to stretch the families' distances from the pivot."""
    families = [family for family in families if family.middles.size > 1]
    extent = sum(np.ptp(family.middles) for family in families)
    stretch = 1.0
    for _ in range(_MOST_STEPS if families else 0):
        terms = [_newton_terms(samples, family, pivot, stretch) for family in families]
        slope, curvature = np.sum(terms, axis=0)
        slide = np.clip(-slope / (curvature + 1e-30) * extent, -_LARGEST_STEP, _LARGEST_STEP)
        stretch += slide / extent
        if abs(slide) < _SETTLED:
            break
    return stretch


def _newton_terms(
    samples: Samples, family: Repeats, pivot: float, stretch: float
) -> tuple[float, float]:
    """With the inverse covariance held fixed, log det is bounded by a quadratic in the stretch."""
    count = int(np.clip((family.length - 2 * _GUARD) / _STEP + 1, _LEAST_SAMPLES, _MOST_SAMPLES))
    middles = pivot + stretch * (family.middles - pivot)
    instants = np.add.outer(middles, _STEP * (np.arange(count) - (count - 1) / 2))
    both = _matched_filter().sample(samples, np.add.outer([-_NUDGE, _NUDGE], instants).ravel())
    before, after = both.reshape(2, *instants.shape).astype(complex)
    snapshots, derivatives = (after + before) / 2, (after - before) / (2 * _NUDGE)
    strengths, directions = np.linalg.eigh(snapshots.conj().T @ snapshots)
    noise = median(np.abs(strengths[-middles.size :])) + 1e-6 * strengths[-1] + 1e-60
    whitener = directions / np.sqrt(np.abs(strengths) + noise)
    snapshots, derivatives = snapshots @ whitener, derivatives @ whitener
    pull = np.sum(snapshots.conj() * derivatives, axis=1).real
    stiffness = power(derivatives).sum(axis=1) + 1e-30
    levers = family.middles - np.average(family.middles, weights=stiffness)
    return middles.size * float(levers @ pull), middles.size * float(levers**2 @ stiffness)
