# SPDX-License-Identifier: GPL-3.0-or-later
"""Learns what disturbs each cell of a spectrogram, from the power of a residual.

The residual holds noise, interference, and the symbols' errors as the channel shapes them. The
last are known, so what evidently exceeds them is taken for the first two.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ....design.types import Reals, Samples
from ...phasors import power
from ..delay_profile import LEAST_NOISE
from .spectrogram import Spectrogram

Patch = tuple[int, int]  # moments and frequencies; 0 is all of them

# From small to large: a strong signal of any shape, a carrier, a click, a weak wide signal, and
# what is too weak to show but over all the time or all the band.
PATCHES = ((2, 2), (12, 1), (1, 12), (6, 6), (0, 1), (1, 0))
_EVIDENT = 5.0  # standard deviations of a patch's mean, which noise passes once in 3 million
_TILE = 6  # cells each way, over which the distortion is measured
_PASSBAND = 0.03  # of the signal's power at its strongest frequency
_QUIET = 2.2  # times the lower quartile: tiles above it hold interference
_MOST_DISTORTION = (
    0.05  # of the signal; more is only a sign that the symbols' variance was misjudged
)
_FILTERED = 30  # a rig's filter is believed to lower the noise by up to this factor
_LINE_HOP = 768  # symbols: cells of 1.4 Hz at 3333 Bd
_LINE_PATCHES = ((0, 1), (6, 2))
_LINE_WIDTH = 21  # cells. Whatever is half as wide or more is left to the whitening


class Disturbance(NamedTuple):
    """Powers in the cells of a spectrogram."""

    signal: Reals
    noise: Reals  # with the interference
    distortion: float  # noise that has the signal's spectrum, as a share of it
    calm: Reals  # the share of the residual that is not interference


def excess_over(powers: Reals, expected: Reals, patches: Sequence[Patch] = PATCHES) -> Reals:
    """The factor by which each cell evidently exceeds what is expected of it."""
    ratios = powers / expected
    factors = np.ones_like(ratios)
    for patch in patches:
        means = _mean_along(_mean_along(ratios, patch[0], 0), patch[1], 1)
        moments, bins = (min(n or size, size) for n, size in zip(patch, ratios.shape, strict=True))
        independent = (0.7 * moments + 0.3) * (0.5 * bins + 0.5)  # neighbouring cells overlap
        # The cube root of a chi-squared variable is nearly normal (Wilson and Hilferty, 1931).
        threshold = (1 + _EVIDENT / (3 * independent**0.5)) ** 3 - 1
        means = means - 1
        factor = 1 + means * np.clip(means * (2 / threshold) - 1, 0, 1)  # fades in from half of it
        factors *= factor
        ratios /= factor
    return factors


def _mean_along(cells: Reals, span: int, axis: int) -> Reals:
    if span == 1:
        return cells
    if span == 0 or span >= cells.shape[axis]:
        return cells.mean(axis, keepdims=True)
    if span == 2:
        return (np.roll(cells, 1, axis) + np.roll(cells, -1, axis)) * 0.25 + cells * 0.5
    return uniform_filter1d(cells, span + 1, axis, mode="wrap" if axis else "reflect")


def fit_disturbance(powers: Reals, signal: Reals, variances: Reals, floor: float) -> Disturbance:
    """`variances` is the variance of the symbols' errors at each moment, and `floor` is N0."""
    distortion = _distortion(powers, signal, variances, floor)
    errors = signal * (variances[:, None] + np.float32(distortion))
    steady = np.clip(powers.mean(axis=0), max(floor / _FILTERED, LEAST_NOISE / 4), floor)
    expected = errors + steady
    factors = excess_over(powers, expected)
    return Disturbance(signal, steady + expected * (factors - 1), distortion, 1 / factors)


def _distortion(powers: Reals, signal: Reals, variances: Reals, floor: float) -> float:
    """Weighted least squares, over the tiles of the passband that hold no interference."""
    seen, strength = _tiles(powers), _tiles(signal)
    known = strength * _tiles(variances[:, None].repeat(_TILE, axis=1)) + floor
    shape = strength.mean(axis=0)
    band = shape >= _PASSBAND * shape.max()
    seen, strength, known = (tiles[:, band].ravel() for tiles in (seen, strength, known))
    distortion = 0.0
    for _ in range(3):
        expected = known + distortion * strength
        ratios = seen / expected
        quiet = ratios <= _QUIET * np.partition(ratios, ratios.size // 4)[ratios.size // 4]
        slopes, left = (strength / expected)[quiet], ((seen - known) / expected)[quiet]
        distortion = float(np.clip(slopes @ left / (slopes @ slopes + 1e-30), 0, _MOST_DISTORTION))
    return distortion


def _tiles(cells: Reals) -> Reals:
    """Their means."""
    rows = cells[: len(cells) // _TILE * _TILE].reshape(-1, _TILE, cells.shape[1]).sum(axis=1)
    return rows.reshape(len(rows), -1, _TILE) @ np.full(_TILE, _TILE**-2.0)


def steady_lines(residual: Samples) -> Samples:
    """The part of a residual that lies in lines too narrow to whiten, as those of mains buzz do.

    Subtracting it takes only as much of the symbols' errors as the lines are wide.
    """
    grid = Spectrogram(residual.shape, min(_LINE_HOP, 1 << (residual.shape[1] // 16).bit_length()))
    cells = grid.analyse(residual)
    powers = power(cells) + np.float32(1e-20)
    spectrum = powers.mean(axis=0)
    between = median_filter(spectrum, _LINE_WIDTH, mode="wrap")
    if not np.any(excess_over(powers, between, _LINE_PATCHES[:1]) > 2):
        return np.zeros_like(residual)
    # What is around a line may come and go.
    course = uniform_filter1d(np.minimum(powers / spectrum, 3), 4 * _LINE_WIDTH, mode="wrap")
    factors = excess_over(powers, between * np.maximum(course, 1), _LINE_PATCHES)
    return grid.synthesize(cells * (1 - 1 / factors))
