# SPDX-License-Identifier: GPL-3.0-or-later
"""Linear precoders: each frame's data symbols s are sent as F s.

With H the Toeplitz matrix of the pulse's autocorrelation, a frame has the energy s^H F^H H F s. So
every F is scaled until tr(F^H H F) is the number of symbols, as it is without a precoder.

For H = U L U^T, F = U leaves the matched filter with independent subchannels of gains L, and
F = U L^(-1/2) also makes them equal (Ishihara and Sugiura, IEEE Trans. Wireless Commun., 2021).
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import toeplitz

from .parts import Part
from .pulse import Pulse
from .types import Reals, Samples, frozen
from .whitening import folded_spectrum

PRECODERS = ("none", "evd", "evd-uniform")
MOST_PRECODED = 1024  # symbols in a frame: the equalizer's work grows with their cube
_TILT = 1e-3  # of the eigenvalues; see _eigenvectors


def gram_matrix(tau: float, pulse: Pulse, length: int) -> Reals:
    """H."""
    return toeplitz(np.fft.irfft(folded_spectrum(tau, pulse))[:length])


@lru_cache(maxsize=8)
def evd_matrix(tau: float, pulse: Pulse, length: int, floor: float | None) -> Samples:
    """Power is allocated as 1 / (L + floor), or without a floor, uniformly."""
    gram = gram_matrix(tau, pulse, length)
    matrix = _eigenvectors(gram)
    if floor is not None:
        matrix /= np.sqrt(np.sum(matrix * (gram @ matrix), axis=0) + floor)
    return _of_unit_energy(matrix, gram)


def own_matrix(part: Part, returned: object, gram: Reals) -> Samples:
    matrix = part.checked("a matrix", returned, gram.shape, np.complex64)
    if not matrix.any(axis=0).all():
        raise part.error("returned a column of zeros, whose symbol would not be sent")
    return _of_unit_energy(matrix.astype(complex), gram)


def _eigenvectors(gram: Reals) -> Reals:
    """The same on every machine, as the two ends of a link need.

    Where the spectrum is flat the eigenvalues are equal, and rounding would choose the vectors. A
    slight tilt of the spectrum tells them apart.
    """
    neighbours = np.eye(len(gram), k=1) + np.eye(len(gram), k=-1)
    vectors = np.linalg.eigh(gram + _TILT * neighbours)[1][:, ::-1]
    return vectors * np.where(vectors[0] < 0, -1, 1)


def _of_unit_energy(matrix: np.ndarray, gram: Reals) -> Samples:
    energy = np.vdot(matrix, gram @ matrix).real / len(gram)
    return frozen((matrix / np.sqrt(energy)).astype(np.complex64))
