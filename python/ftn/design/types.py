# SPDX-License-Identifier: GPL-3.0-or-later
"""Array types, for annotations."""

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Indices = NDArray[np.intp]
Reals = NDArray[np.floating]
Samples = NDArray[np.complexfloating]


def frozen(array: np.ndarray) -> np.ndarray:
    """Protects an array that a cache hands to many callers."""
    array.flags.writeable = False
    return array
