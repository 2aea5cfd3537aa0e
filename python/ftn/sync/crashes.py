# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds and blanks static crashes, before a narrow filter can smear them."""

import numpy as np
from scipy.ndimage import median_filter

from ..design.types import Reals, Samples
from ..modem.phasors import power

_BLOCK, _BLOCKS = 32, 9  # the level is a running median of blocks' mean powers: 60 ms at 2400 Bd
_EVIDENT = 12  # times the level
_TAPER = np.array([0.15, 0.6, 1, 0.6, 0.15], np.float32)
# How the receive filter spreads a hole's power over the samples around it.
_SPREAD = (0.05 / (1 + (np.arange(-16, 17) / 1.5) ** 2) ** 1.5).astype(np.float32)
_ERASED = 1e3


def _levels(powers: Reals) -> Reals:
    """One for each block."""
    means = np.add.reduceat(powers, np.arange(0, powers.size, _BLOCK)) / np.float32(_BLOCK)
    return median_filter(means, _BLOCKS)


def find_crashes(samples: Samples) -> np.ndarray:
    """True where a sample stands far above those around it."""
    powers = np.append(power(samples), np.zeros(-samples.size % _BLOCK, np.float32))
    crashes = powers.reshape(-1, _BLOCK) > _EVIDENT * _levels(powers)[:, None]
    return crashes.ravel()[: samples.size]


def blank(samples: Samples, spoilt: np.ndarray) -> Reals:
    """Fades the spoilt samples out, in place. Returns the variance of the error that this makes."""
    level = np.repeat(_levels(power(samples)), _BLOCK)[: samples.size]
    depth = np.minimum(np.convolve(spoilt.astype(np.float32), _TAPER, "same"), 1)
    samples *= 1 - depth
    return level * (np.convolve(depth**2, _SPREAD, "same") + depth**2 + _ERASED * (depth == 1))
