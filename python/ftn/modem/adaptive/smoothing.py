# SPDX-License-Identifier: GPL-3.0-or-later
"""Wiener smoothing of a fading gain, in time linear in its length.

A process with a Gaussian Doppler spectrum is a sum of evenly spaced Gaussian bumps with independent
heights. Estimating the heights is a banded linear system, whose Cholesky factor also gives the
likelihood of the spread. Unlike a fixed filter, this is exact at the ends and across gaps.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpbtrf, dpbtrs

from ...design.types import Reals, Samples
from ..phasors import rotors

_BUMPS = 10  # that overlap at any instant
_SPACING_TO_WIDTH = 0.7  # close enough for the sum to be stationary to -90 dB


class Grid(NamedTuple):
    """Bump i begins at origin + i * spacing. With `steps`, they are adjoining boxes."""

    origin: int
    spacing: int
    steps: bool = False

    @property
    def spread(self) -> float:
        """2 sigma of the Doppler spectrum, in cycles a symbol."""
        return _SPACING_TO_WIDTH / (np.pi * self.spacing)


class Smoothed(NamedTuple):
    heights: Samples  # (series, bumps)
    log_likelihood: float


@lru_cache(maxsize=64)
def _pieces(spacing: int, steps: bool) -> Reals:
    """The overlapping bumps across one spacing, scaled for a process of unit power."""
    if steps:
        return np.ones((1, spacing))
    time = np.add.outer(_BUMPS / 2 - 1 - np.arange(_BUMPS), np.arange(spacing) / spacing)
    pieces = np.exp(-((time * _SPACING_TO_WIDTH) ** 2))
    return pieces / np.linalg.norm(pieces[:, 0])


@cache
def _pairs(width: int) -> np.ndarray:
    return np.array(np.triu_indices(width), np.int32)


@lru_cache(maxsize=128)
def _matrices(grid: Grid, times: range, end: int) -> tuple[sparse.spmatrix, sparse.spmatrix]:
    """Phi^T, and the map from the weights to the band of Phi^T W Phi."""
    pieces = _pieces(grid.spacing, grid.steps)
    width = len(pieces)
    bumps = (max(end, times[-1] + 1) - grid.origin - 1) // grid.spacing + width
    cell, offset = np.divmod(np.array(times) - grid.origin, grid.spacing)
    # SciPy scans and converts any other type of index.
    values, index = pieces[:, offset].T, np.add.outer(cell, np.arange(width), dtype=np.int32)
    low, high = _pairs(width)

    def by_columns(entries: np.ndarray, rows: np.ndarray, height: int) -> sparse.spmatrix:
        starts = np.arange(len(times) + 1, dtype=np.int32) * entries.shape[1]
        return sparse.csc_matrix((entries.ravel(), rows.ravel(), starts), (height, len(times)))

    products = values[:, low] * values[:, high]
    band = by_columns(products, index[:, low] * width + high - low, bumps * width)
    return by_columns(values, index, bumps), band


def smooth(
    grid: Grid, times: range, end: int, values: Samples, weights: Reals, powers: Reals
) -> Smoothed:
    """Fits each column of values, a process of the given power in noise of variance 1 / weights."""
    transposed, to_band = _matrices(grid, times, end)
    band = (to_band @ weights).reshape(transposed.shape[0], -1).T
    matched = transposed @ np.ascontiguousarray(values * weights[:, None], complex).view(float)
    heights = np.empty_like(matched)
    log_likelihood = -len(matched) * float(np.log(powers).sum())
    for i, power in enumerate(powers):
        loaded = band.copy("F")
        loaded[0] += 1 / power
        factor, _ = dpbtrf(loaded, lower=True, overwrite_ab=True)
        heights[:, 2 * i : 2 * i + 2], _ = dpbtrs(factor, matched[:, 2 * i : 2 * i + 2], lower=True)
        log_likelihood -= 2 * float(np.log(factor[0]).sum())
    return Smoothed(heights.view(complex).T, log_likelihood + float(np.vdot(heights, matched)))


@lru_cache(maxsize=8)
def _single_pieces(spacing: int, steps: bool) -> Samples:
    return _pieces(spacing, steps).astype(np.complex64)


def evaluate(grid: Grid, heights: Samples, shift: float, symbols: range) -> Samples:
    """The processes at every symbol, turned by `shift` cycles a symbol from time 0."""
    pieces = _single_pieces(grid.spacing, grid.steps)
    cells = np.arange(heights.shape[1] - len(pieces) + 1)
    windows = heights[:, np.add.outer(cells, np.arange(len(pieces)))]
    windows *= np.exp(2j * np.pi * shift * (grid.origin + grid.spacing * cells))[:, None]
    gains = windows.reshape(-1, len(pieces)).astype(np.complex64) @ pieces
    gains *= rotors(shift * np.arange(grid.spacing))
    first = symbols.start - grid.origin
    return np.ascontiguousarray(gains.reshape(len(heights), -1)[:, first : first + len(symbols)])
