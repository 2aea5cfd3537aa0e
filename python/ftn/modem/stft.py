# SPDX-License-Identifier: GPL-3.0-or-later
"""The short-time Fourier transform, for all that looks at cells of time and frequency."""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import as_strided

from ..design.types import Samples


def frames(samples: np.ndarray, size: int, hop: int | None = None) -> np.ndarray:
    """A view of the whole frames of a flat array. By default they adjoin."""
    hop, (stride,) = hop or size, samples.strides
    count = max((samples.size - size) // hop + 1, 0)
    return as_strided(samples, (count, size), (hop * stride, stride), writeable=False)


def stft(samples: np.ndarray, window: np.ndarray, hop: int | None = None) -> Samples:
    """As (frames, frequencies in the FFT's order), without any scaling."""
    return scipy.fft.fft(frames(samples, window.size, hop) * window, overwrite_x=True)
