# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows a gain and a phase that change faster than the pilots come: an AGC, or phase noise.

The gain's logarithm is a random walk from one block of symbols to the next. The size of its steps
is the one that makes the measurements most likely, and it may jump where they insist. Its
posterior is a tridiagonal system, whose factors also give that likelihood and the variances.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.ndimage import uniform_filter1d

from ....design.types import Reals, Samples
from ...phasors import power, rotors
from .beliefs import Beliefs, Places

BLOCK = 8  # symbols
_STEP_VARIANCES = 10.0 ** np.append(-8, np.arange(-6, 0, 0.6))  # the first stands for a steady gain
_EVIDENT = 8  # in log-likelihood
_CALMER = (3, 20)  # if there are jumps, the steps between them are tried so many times smaller
_JUMP_ROUNDS = 6
_JUMP_GROWTH = 3  # a step's variance over its last square: enough for jumps to sharpen
_JUMP_COST = 2  # in log-likelihood, for saying where one is
_LARGEST_CORRECTION = 0.5  # nepers or radians, beyond which a score is no longer linear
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

    def doubts(self, symbols: int) -> Reals:
        """At each symbol: the noise that its error makes, as a share of the signal."""
        return np.minimum(self.variances, 1).astype(np.float32).repeat(BLOCK)[:symbols]


def block_sums(values: np.ndarray, size: int = BLOCK) -> Reals:
    return np.add.reduceat(values, np.arange(0, values.size, size), dtype=float)


def gain_of_envelope(powers: Reals, expected: Reals, heard: np.ndarray) -> FastGain:
    """From the samples' powers alone, which serves before any symbol is known."""
    counts = block_sums(heard)
    ratios = (block_sums(powers * heard) + 1e-9) / (block_sums(expected * heard) + 1e-9)
    bias = _POWER_VARIANCE / (2 * BLOCK)  # the logarithm of a noisy mean is too low
    walk = follow_walk((np.log(ratios) + bias) / 2, 4 * counts / _POWER_VARIANCE)
    return FastGain(walk.course.astype(complex), walk.variances)


def refined_gain(gain: FastGain, beliefs: Beliefs, places: Places) -> FastGain:
    """One step of Newton's method, on the likelihood of the equalized symbols.

    A score's variance is its information. So a pilot weighs as much as the noise allows, and a
    data symbol anything from that to the little that the constellation's outline tells.
    """
    scores = beliefs.scores * beliefs.means.conj() - beliefs.variances * beliefs.precisions
    if_known = 2 * block_sums(power(beliefs.means) * beliefs.precisions)
    data = block_sums(places.is_data) / BLOCK
    walks = []
    for part, course in ((scores.real, gain.logarithm.real), (scores.imag, gain.logarithm.imag)):
        seen = uniform_filter1d(block_sums(4 * part**2 * places.is_data), 5)
        seen *= data / np.maximum(uniform_filter1d(data, 5), 0.1)
        weights = np.minimum(seen + (1 - data) * if_known, if_known).clip(1e-3)
        step = np.clip(2 * block_sums(part) / weights, -_LARGEST_CORRECTION, _LARGEST_CORRECTION)
        walks.append(follow_walk(course + step, weights))
    size, phase = walks
    return FastGain(size.course + 1j * phase.course, size.variances + phase.variances)


def follow_walk(values: Reals, weights: Reals) -> Walk:
    """The values have noise of variance 1 / weights. If they show no walk, it is all zeros."""

    def likelihood(steps: Reals) -> float:
        return _posterior(values, weights, steps)[1]

    ones = np.ones(values.size - 1)
    likelihoods = [likelihood(variance * ones) for variance in _STEP_VARIANCES]
    if max(likelihoods) < likelihoods[0] + _EVIDENT:
        return Walk(np.zeros(values.size), np.zeros(values.size))
    even = _STEP_VARIANCES[np.argmax(likelihoods)] * ones
    choices = [(max(likelihoods), even)]
    for calmer in _CALMER:
        steps, calm = even, even / calmer
        for _ in range(_JUMP_ROUNDS):
            moves = np.diff(_posterior(values, weights, steps)[0])
            steps = np.maximum(_JUMP_GROWTH * moves**2, calm)
        cost = _JUMP_COST * np.count_nonzero(steps > 2 * calm) + np.log(steps / calm).sum() / 2
        choices.append((likelihood(steps) - cost, steps))
    steps = max(choices, key=lambda choice: choice[0])[1]
    # A block's precision is what the blocks before it tell, those after it, and its own value.
    course, _, forwards, diagonal = _posterior(values, weights, steps)
    backwards = dpttrf(diagonal[::-1], -1 / steps[::-1])[0][::-1]
    return Walk(course, 1 / (forwards + backwards - diagonal))


def _posterior(values: Reals, weights: Reals, steps: Reals) -> tuple[Reals, float, Reals, Reals]:
    """Given the steps' variances: its mean, the log-likelihood, its pivots and its diagonal."""
    stiffness, matched = 1 / steps, values * weights
    diagonal = weights + 1e-3  # where nothing is heard, the gain returns to 1
    diagonal[1:] += stiffness
    diagonal[:-1] += stiffness
    pivots, lower, _ = dpttrf(diagonal, -stiffness)
    course, _ = dpttrs(pivots, lower, matched)
    log_determinant = np.log((pivots[:-1] * steps).astype(np.float32)).sum() + np.log(pivots[-1])
    return course, float(matched @ course - log_determinant) / 2, pivots, diagonal
