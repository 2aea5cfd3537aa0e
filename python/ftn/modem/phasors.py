# SPDX-License-Identifier: GPL-3.0-or-later
"""Two operations on complex samples that every stage needs."""

import numpy as np

from ..design.types import Reals, Samples


def rotors(cycles: Reals) -> Samples:
    """exp(2 pi i cycles). Whole cycles are dropped in double precision, before the fast sine."""
    angles = (cycles - np.rint(cycles)).astype(np.float32) * np.float32(2 * np.pi)
    out = np.empty(angles.shape, np.complex64)
    out.real, out.imag = np.cos(angles), np.sin(angles)
    return out


def power(samples: np.ndarray) -> Reals:
    """|x|^2, without the square root that abs() would take."""
    return samples.real**2 + samples.imag**2
