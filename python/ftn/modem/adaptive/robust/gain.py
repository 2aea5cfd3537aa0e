# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows a gain and a phase that change faster than the pilots come: an AGC, or phase noise.

The gain's logarithm is a random walk from one block of symbols to the next. The size of its steps
is the one that makes the measurements most likely, and it may jump where they insist. Its
posterior is a tridiagonal system, whose factors also give that likelihood and the variances.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.ndimage import median_filter, uniform_filter1d

from ....design.types import Reals, Samples
from ...phasors import power, rotors
from .soft_symbols import Positions, SoftSymbols

BLOCK = 8  # symbols
_STEP_VARIANCES = 10.0 ** np.append(-8, np.arange(-6, 0, 0.6))  # the first stands for a steady gain
_EVIDENT = 8  # in log-likelihood
_CALMER = (5, 40)  # if there are jumps, the steps between them are tried so many times smaller
_JUMP_ROUNDS = 8
_JUMP_GROWTH = 3  # a step's variance over its last square: enough for jumps to sharpen
_JUMP_COST = 5  # in log-likelihood, for saying where one is
_SLOPE_BLOCKS = 33  # over which a slope is about constant
_SLOPE_COST = 2 / _SLOPE_BLOCKS  # in log-likelihood, for each block
_LARGEST_CORRECTION = 0.5  # nepers or radians, beyond which a score is no longer linear
_SCORE_BLOCKS = 5  # whose scores tell their variance: one block has too few
_LEAST_DATA = 0.1  # their share of data symbols is held above this, inside a long pilot
_POWER_VARIANCE = 0.9  # of one received sample's power, over its mean squared


class Walk(NamedTuple):
    course: Reals
    variances: Reals


class FastGain(NamedTuple):
    """What the receiving radio did to signal and noise alike."""

    logarithm: Samples  # for each block
    variances: Reals  # of its error

    @classmethod
    def steady(cls, symbols: int) -> "FastGain":
        blocks = -(-symbols // BLOCK)
        return cls(np.zeros(blocks, complex), np.zeros(blocks))

    def inverse(self, symbols: int) -> Samples:
        """At each symbol."""
        middles = BLOCK * np.arange(self.logarithm.size) + (BLOCK - 1) / 2
        course = np.interp(np.arange(symbols), middles, -self.logarithm)
        return np.exp(course.real.astype(np.float32)) * rotors(course.imag / (2 * np.pi))

    def by_symbol(self, symbols: int) -> Reals:
        """At each symbol: the noise that its error makes, as a share of the signal."""
        return np.minimum(self.variances, 1).astype(np.float32).repeat(BLOCK)[:symbols]


def block_sums(values: np.ndarray, size: int = BLOCK) -> Reals:
    return np.add.reduceat(values, np.arange(0, values.size, size), dtype=float)


def gain_of_envelope(powers: Reals, expected: Reals, heard: np.ndarray) -> FastGain:
    """From the samples' powers alone, which serves before any symbol is known."""
    counts = block_sums(heard)
    ratios = (block_sums(powers * heard) + 1e-9) / (block_sums(expected * heard) + 1e-9)
    bias = _POWER_VARIANCE / (2 * BLOCK)  # the logarithm of a noisy mean is too low
    ratios = np.maximum(ratios, median_filter(ratios, 5) / 2)  # and sometimes far too low
    walk = follow_walk((np.log(ratios) + bias) / 2, 4 * counts / _POWER_VARIANCE)
    return FastGain(walk.course.astype(complex), walk.variances)


def refined_gain(gain: FastGain, soft: SoftSymbols, positions: Positions) -> FastGain:
    """One step of Newton's method, on the likelihood of the equalized symbols.

    A score's variance is its information. So a pilot weighs as much as the noise allows, and a
    data symbol anything from that to the little that the constellation's outline tells.
    """
    scores = soft.scores * soft.means.conj() - soft.variances * soft.precisions
    if_known = 2 * block_sums(power(soft.means) * soft.precisions)
    # Where the noise was overstated the scores are small, and only this keeps the step short.
    decided = power(soft.means) * (1 - soft.variances * soft.precisions)
    curvature = 2 * block_sums(decided * soft.precisions)
    data = block_sums(positions.is_data) / BLOCK
    walks = []
    for part, course in ((scores.real, gain.logarithm.real), (scores.imag, gain.logarithm.imag)):
        seen = uniform_filter1d(block_sums(4 * part**2 * positions.is_data), _SCORE_BLOCKS)
        seen *= data / np.maximum(uniform_filter1d(data, _SCORE_BLOCKS), _LEAST_DATA)
        weights = np.minimum(np.maximum(seen, curvature), if_known).clip(1e-3)
        step = np.clip(2 * block_sums(part) / weights, -_LARGEST_CORRECTION, _LARGEST_CORRECTION)
        walks.append(follow_walk(course + step, weights))
    size, phase = walks
    return FastGain(size.course + 1j * phase.course, size.variances + phase.variances)


def follow_walk(values: Reals, weights: Reals) -> Walk:
    """The values have noise of variance 1 / weights. If they show no walk, it is all zeros."""
    ones = np.ones(values.size - 1)
    even = [_Posterior(values, weights, variance * ones, 0 * ones) for variance in _STEP_VARIANCES]
    best = smooth = max(even, key=lambda posterior: posterior.log_likelihood)
    if best.log_likelihood < even[0].log_likelihood + _EVIDENT:
        return Walk(np.zeros(values.size), np.zeros(values.size))
    slopes = median_filter(np.diff(smooth.course), _SLOPE_BLOCKS)
    for calmer in _CALMER:
        jumpy = _with_jumps(values, weights, smooth, smooth.steps / calmer, slopes)
        best = max(best, jumpy, key=lambda posterior: posterior.log_likelihood)
    return Walk(best.course, best.variances())


class _Posterior:
    """Of the walk, given each step's variance and its mean, the slope."""

    def __init__(self, values: Reals, weights: Reals, steps: Reals, slopes: Reals) -> None:
        self.steps, stiffness, matched = steps, 1 / steps, values * weights
        self._diagonal = weights + 1e-3  # where nothing is heard, the gain returns to 1
        self._diagonal[1:] += stiffness
        self._diagonal[:-1] += stiffness
        matched[1:] += slopes * stiffness
        matched[:-1] -= slopes * stiffness
        self._pivots, lower, _ = dpttrf(self._diagonal, -stiffness)
        self.course, _ = dpttrs(self._pivots, lower, matched)
        log_determinant = np.log(self._pivots * np.append(steps, 1)).sum()
        fit = matched @ self.course - slopes**2 @ stiffness
        self.log_likelihood = float(fit - log_determinant) / 2

    def variances(self) -> Reals:
        """A block's precision is what the blocks before it tell, those after it, and its value."""
        backwards = dpttrf(self._diagonal[::-1], -1 / self.steps[::-1])[0][::-1]
        return 1 / (self._pivots + backwards - self._diagonal)


def _with_jumps(
    values: Reals, weights: Reals, posterior: _Posterior, calm: Reals, slopes: Reals
) -> _Posterior:
    """An AGC drops at once and recovers along a slope. Each round lets the largest steps grow."""
    for remaining in reversed(range(_JUMP_ROUNDS)):
        moves = np.diff(posterior.course) - slopes
        steps = np.maximum(_JUMP_GROWTH * moves**2, calm)
        if remaining < _JUMP_ROUNDS // 2:  # by now they are sharp, and must be worth their cost
            variances = posterior.variances()
            jumps = moves**2 > 2 * _JUMP_COST * (variances[1:] + variances[:-1])
            steps = np.where(jumps, steps, calm)
            slopes = uniform_filter1d(slopes + moves * ~jumps, _SLOPE_BLOCKS // 2)
        posterior = _Posterior(values, weights, steps, slopes)
    posterior.log_likelihood -= _JUMP_COST * np.count_nonzero(jumps) + values.size * _SLOPE_COST
    return posterior
