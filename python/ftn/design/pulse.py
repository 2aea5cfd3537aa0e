# SPDX-License-Identifier: GPL-3.0-or-later
"""The raised-cosine family. Time is in units of T, and frequency in units of 1/T."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .types import Reals


def root_raised_cosine(time: ArrayLike, rolloff: float) -> Reals:
    """The unit-energy pulse, in a form that has no singular points."""
    t = np.asarray(time, dtype=float)
    slopes = np.sinc(rolloff * t + 0.25) * np.cos(np.pi * (t + 0.25))
    slopes += np.sinc(rolloff * t - 0.25) * np.cos(np.pi * (t - 0.25))
    return (1 - rolloff) * np.sinc((1 - rolloff) * t) + rolloff * slopes


def raised_cosine_spectrum(frequency: ArrayLike, rolloff: float) -> Reals:
    """The pulse's energy spectrum: 1 in the flat band, and of unit area."""
    excess = np.clip((np.abs(frequency) - (1 - rolloff) / 2) / rolloff, 0, 1)
    return (1 + np.cos(np.pi * excess)) / 2


def pulse_span(rolloff: float) -> int:
    """How far each side of its peak the pulse is kept: all but about -54 dB of its energy."""
    return math.ceil(16 * (0.35 / rolloff) ** (2 / 3) - 1e-9)
