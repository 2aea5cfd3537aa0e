# SPDX-License-Identifier: GPL-3.0-or-later
"""Refines the clock, to the few hundredths of a symbol a superframe that 64-QAM needs.

A *snapshot* y[k] is a row of matched-filtered samples from the middle of pilot k. However the paths
fade, it is a mix of the same few waveforms, one a path. A wrong clock slides it, and so adds their
derivatives to the mix. Whatever the delays, the most likely clock for Gaussian fading minimises

    J = K log det(S + noise I),     S = sum over the K snapshots of y[k]^H y[k].

That is the stochastic likelihood of array processing (Stoica and Nehorai, IEEE Trans. ASSP 38,
1990). Unlike a correlation peak, it is disturbed only by noise, not by data or by other paths.
log det is concave, so with W = (S + noise I)^-1 held fixed, J rises by no more than the sum of
K y[k] W y[k]^H does. If snapshot k is taken t samples later, and d[k] is its derivative, that is

    2 K (slope[k] t + curvature[k] t^2 / 2),  slope = Re(d W y^H),  curvature = d W d^H.

Each step goes to the least of this bound, for times that lie on a straight line: an MM algorithm
(Hunter and Lange, The American Statistician 58, 2004).
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .. import _kernels
from ..design.filters import matched_filter_plan
from ..design.link import Link
from ..design.types import Reals, Samples
from ..modem.adaptive.matrices import inverse_root
from .history import ROLLOFF, SAMPLES_PER_CHIP

_STEP = 0.9 * SAMPLES_PER_CHIP  # between a snapshot's samples
_GUARD = 2 * SAMPLES_PER_CHIP  # for the pulses of the unknown symbols on both sides
_LEAST_SAMPLES, _MOST_SAMPLES = 8, 24  # in a snapshot: more than the paths, fewer than the pilots
_NUDGE = 0.05  # samples each side, for the derivative
_MEAN_AND_SLOPE = np.array([[1, 1], [-1 / _NUDGE, 1 / _NUDGE]]) / 2
_MOST_STEPS = 10  # where noise leaves J flat, this keeps the clock near the one that was tracked
_SETTLED, _LARGEST_STEP = 0.004, 1.0  # samples, from the first snapshot to the last
_DENSE = 64  # points of the constellation for which that is settled enough
_LONGEST_STRIDE = 4  # steps that are taken as one
_NEARLY_QUADRATIC = 0.15  # samples, within which J is, and beyond which no step is lengthened
_LEAST_NOISE = 1e-6  # of the strongest eigenvalue, so that W exists without noise too
_REMEMBERED = 400  # pilots: half a minute, which even slow fading does not hide a path for
_STEPS_BY_MEMORY = 2  # while snapshots are far out, their own covariance would only hide that
_UNOBSERVED = 1e-4  # of the curvature: snapshots too close together to tell the ends apart


class Repeats(NamedTuple):
    """Copies of one known waveform."""

    middles: Reals  # in samples
    length: float  # that every path has in common, in samples


def clock_correction(
    samples: Samples, families: list[Repeats], pivot: float, points: int = _DENSE
) -> float:
    """The factor by which to stretch the families' distances from the pivot.

    A constellation of fewer `points` bears an error that is larger as their distance is.

    In noise the bound is more curved than J, so its steps fall short. How much the last one
    shortened the next tells by how much, and that is lengthened to match: the secant method.
    """
    families = [family for family in families if family.middles.size > 1]
    extent = sum(float(family.middles[-1] - family.middles[0]) for family in families)
    noises: dict[int, float] = {}
    stretch, slide, last_step, steps = 1.0, 0.0, 0.0, 0.0
    while families and steps < _MOST_STEPS:
        slope, curvature = 0.0, 1e-30
        for number, (middles, length) in enumerate(families):
            snapshots = _snapshots(samples, pivot + stretch * (middles - pivot), length)
            rows = snapshots[0]
            scatter = rows.conj().T @ rows
            if not steps:
                noises[number] = _noise(scatter, len(rows))
            slopes, curvatures = _bound(snapshots, scatter, noises[number])
            # The covariance follows a common shift, so only distances from the mean tell.
            distances = middles - middles @ curvatures / curvatures.sum()
            slope += len(rows) * float(distances @ slopes)
            curvature += len(rows) * float(distances**2 @ curvatures)
        step = -slope / curvature * extent
        gain = (last_step - step) / slide if steps else 1
        most = min(_LONGEST_STRIDE, _NEARLY_QUADRATIC / (abs(step) + 1e-30), _MOST_STEPS - steps)
        stride = max(1 / max(gain, 1 / most), 1)
        slide = min(max(stride * step, -_LARGEST_STEP), _LARGEST_STEP)
        stretch, last_step, steps = stretch + slide / extent, step, steps + stride
        if abs(step) < _SETTLED * max(_DENSE / points, 1) ** 0.5:
            break
    return stretch


class PathMemory:
    """The scatter S of earlier snapshots, against which later ones are lined up.

    It holds every path that has been heard, so the timing stays put while they fade in turn.
    """

    def __init__(self) -> None:
        self._scatters: dict[int, np.ndarray] = {}  # by family, each of unit power a snapshot
        self._counts: dict[int, float] = {}

    def add(self, samples: Samples, families: list[Repeats]) -> None:
        kept = max(1 - families[0].middles.size / _REMEMBERED, 0.5)
        for number, family in enumerate(families):
            if family.middles.size:
                scatter = _unit_scatter(_snapshots(samples, *family)[0])
                self._scatters[number] = kept * self._scatters.get(number, 0) + scatter
                self._counts[number] = kept * self._counts.get(number, 0) + family.middles.size

    def slides(self, samples: Samples, families: list[Repeats], ends: Reals) -> Reals:
        """By how many samples to move each of two positions, and all between them in proportion."""
        slides, by_memory = np.zeros(2), True
        for step in range(1, _MOST_STEPS + 1):
            slope, curvature = np.zeros(2), np.zeros((2, 2))
            for number, (middles, length) in enumerate(families):
                if not middles.size or number not in self._scatters:
                    continue
                later = (middles - ends[0]) / (ends[1] - ends[0])
                shares = np.array([1 - later, later])  # (2, snapshots): of each end's slide
                snapshots = _snapshots(samples, middles + slides @ shares, length)
                scatter, count = self._scatters[number], self._counts[number]
                if not by_memory:
                    scatter, count = scatter + _unit_scatter(snapshots[0]), count + middles.size
                noise = _noise(scatter, round(count))
                slopes, curvatures = _bound(snapshots, scatter, noise)
                slope += count * shares @ slopes
                curvature += count * (shares * curvatures) @ shares.T
            move = np.linalg.lstsq(curvature, -slope, _UNOBSERVED)[0]
            slides += np.clip(move, -_LARGEST_STEP, _LARGEST_STEP)
            is_settled = np.abs(move).max() < _SETTLED
            if is_settled and not by_memory:
                break
            by_memory &= step < _STEPS_BY_MEMORY and not is_settled
        return slides


@cache
def _matched_filter() -> "_kernels.PulseTable":
    link = Link(tau=1, rolloff=ROLLOFF)
    return _kernels.PulseTable(matched_filter_plan(link, SAMPLES_PER_CHIP * link.baud).rows)


@cache
def _offsets(count: int) -> Reals:
    """(2, 1, count): a snapshot's instants from its middle, a little early and a little late."""
    return np.add.outer([[-_NUDGE], [_NUDGE]], _STEP * (np.arange(count) - (count - 1) / 2))


def _snapshots(samples: Samples, middles: Reals, length: float) -> np.ndarray:
    """y and d, as (2, middles, samples), within the length that the paths have in common."""
    count = min(max(int((length - 2 * _GUARD) / _STEP + 1), _LEAST_SAMPLES), _MOST_SAMPLES)
    instants = _offsets(count) + middles[:, None]
    taken = _matched_filter().sample(samples, instants.ravel())
    early_and_late = taken.view(np.float32).reshape(2, -1)
    return (_MEAN_AND_SLOPE @ early_and_late).view(complex).reshape(instants.shape)


def _unit_scatter(rows: np.ndarray) -> np.ndarray:
    scatter = rows.conj().T @ rows
    return scatter * (rows.size / (scatter.trace().real + 1e-60))


def _noise(scatter: np.ndarray, snapshots: int) -> float:
    """The median of the eigenvalues that so many snapshots can make: the paths take only a few."""
    strengths = lapack.zheev(scatter, compute_v=False)[0][-snapshots:]
    return float(abs(strengths[strengths.size // 2]) + _LEAST_NOISE * strengths[-1] + 1e-60)


def _bound(snapshots: np.ndarray, scatter: np.ndarray, noise: float) -> tuple[Reals, Reals]:
    """Each snapshot's slope and curvature."""
    loaded = scatter.copy()
    loaded.flat[:: len(loaded) + 1] += noise
    # W is R^H R for that root R. Re(a b^H) is the dot product of a and b as rows of real numbers.
    whitened = (snapshots @ inverse_root(loaded).conj().T).view(float)
    slopes, curvatures = np.einsum("xkn,kn->xk", whitened, whitened[1])
    return slopes, curvatures + 1e-30
