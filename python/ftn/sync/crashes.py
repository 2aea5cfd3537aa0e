# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds and blanks static crashes, before a narrow filter can smear them.

The level is a running median of the mean powers of nine blocks of 32 samples: 60 ms at 2400 Bd, so
a crash of up to half that leaves it as it was. That is an order-statistic CFAR detector (Rohling,
IEEE Trans. AES 19, 1983). lib/dsp/interference.h has the kernel.
"""

import numpy as np

from .. import _kernels
from ..design.types import Reals, Samples
from .false_alarms import power_threshold

FALSE_ALARM_RATE = 6e-6  # a sample, for Gaussian noise and signals
_THRESHOLD = power_threshold(FALSE_ALARM_RATE)
_TAPER = np.array([0.15, 0.6, 1, 0.6, 0.15], np.float32)  # of a hole, whose edges would click
# How the receive filter spreads a hole's power over the samples around it.
_SPREAD = (0.05 / (1 + (np.arange(-16, 17) / 1.5) ** 2) ** 1.5).astype(np.float32)
_ERASED = 1e3  # times the level: the variance of a sample of which nothing is left


def find_crashes(samples: Samples, offset: complex = 0) -> np.ndarray:
    """True where a sample, less the offset, stands far above those around it."""
    crashes: np.ndarray = _kernels.find_crashes(samples, offset, _THRESHOLD)[0]
    return crashes


def blank(samples: Samples, spoilt: np.ndarray) -> Reals:
    """Fades the spoilt samples out, in place. Returns the variance of the error that this makes.

    A sample that is scaled by 1 - depth lacks depth^2 of the signal's power.
    """
    levels = _kernels.find_crashes(samples, 0, _THRESHOLD)[1]
    level = np.repeat(levels, _kernels.CRASH_BLOCK)[: samples.size]
    depth = np.minimum(np.convolve(spoilt.astype(np.float32), _TAPER, "same"), 1)
    samples *= 1 - depth
    return level * (np.convolve(depth**2, _SPREAD, "same") + depth**2 + _ERASED * (depth == 1))
