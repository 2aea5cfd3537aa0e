# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilot notation, and a pilot's worth to the LSSE estimator."""

import re

import numpy as np

from .types import Reals
from .whitening import convolution_matrix

NYQUIST_PILOT = "30afccb0"

# By (tau, rolloff, length, ISI taps, channel taps).
_OPTIMA = {
    (0.72, 0.35, 32, 10, 8): "55a169de",
    (0.84, 0.35, 32, 10, 7): "4a973ed4",
    (0.80, 0.50, 32, 10, 9): "3534195e",
    (1.0, 0.35, 32, 1, 8): NYQUIST_PILOT,
}


def resolve_pilot(
    name: str, tau: float, rolloff: float, length: int, isi: Reals, channel_taps: int
) -> np.ndarray:
    """The symbols of "optimal", "nyquist" or a pilot in hex."""
    if name == "nyquist":
        name = NYQUIST_PILOT
    elif name == "optimal":
        key = (tau, rolloff, length, isi.size, channel_taps)
        if key not in _OPTIMA:
            raise ValueError("no optimal pilot is known for these settings; give one in hex")
        name = _OPTIMA[key]
    return parse_pilot(name, length)


def parse_pilot(text: str, length: int) -> np.ndarray:
    """Hex to symbols: the first symbol is the top bit, and bit 1 is -1."""
    digits = text.removeprefix("0x")
    wanted = -(-length // 4)
    if not re.fullmatch(f"[0-9a-f]{{{wanted}}}", digits) or int(digits, 16) >> length:
        raise ValueError(
            f"pilot must be optimal, nyquist or {length} bits in {wanted} hex digits, not {text!r}"
        )
    return np.array([1.0 - 2 * int(bit) for bit in f"{int(digits, 16):0{length}b}"])


def pilot_response(pilot: np.ndarray, isi: Reals, channel_taps: int) -> np.ndarray:
    """TV: what each channel tap contributes to the useful part of the received pilot."""
    response = convolution_matrix(np.convolve(pilot, isi), channel_taps)
    return response[isi.size + channel_taps - 2 : pilot.size]


def noise_gain(pilot: np.ndarray, isi: Reals, channel_taps: int) -> float:
    """J = tr(((TV)^H TV)^-1), so that MSE = N0 J. Infinite if the taps cannot be told apart."""
    singular = np.linalg.svd(pilot_response(pilot, isi, channel_taps), compute_uv=False)
    if singular.size < channel_taps or singular[-1] <= 1e-6 * singular[0]:
        return np.inf
    return float(np.sum(singular**-2.0))
