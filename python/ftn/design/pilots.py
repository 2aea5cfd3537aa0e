# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilot notation, the named pilots, and a pilot's worth to the LSSE estimator."""

import re

import numpy as np

from .pilot_optimal import optimal_bits, unpack_bits
from .types import Bits, Reals
from .whitening import convolution_matrix

_QPSK = "qpsk:"


def resolve_pilot(
    name: str, tau: float, rolloff: float, length: int, isi: Reals, channel_taps: int
) -> np.ndarray:
    """The symbols of "optimal", "nyquist" or a pilot in hex, each after an optional "qpsk:"."""
    axes = 2 if name.startswith(_QPSK) else 1
    name = name.removeprefix(_QPSK)
    if name == "nyquist":
        name, tau, isi = "optimal", 1.0, np.ones(1)
    if name == "optimal":
        return pilot_symbols(optimal_bits(tau, rolloff, length, isi, channel_taps, axes))
    digits, count = name.removeprefix("0x"), length * axes
    wanted = -(-count // 4)
    if not re.fullmatch(f"[0-9a-f]{{{wanted}}}", digits) or int(digits, 16) >> count:
        raise ValueError(
            f"pilot must be optimal, nyquist or {count} bits in {wanted} hex digits, not {name!r}"
        )
    return pilot_symbols(unpack_bits(int(digits, 16), count).reshape(length, axes))


def pilot_symbols(bits: Bits) -> np.ndarray:
    """From one row of bits a symbol, mapped as data is."""
    if bits.shape[1] == 1:
        return 1.0 - 2.0 * bits[:, 0]
    return (1.0 - 2.0 * bits) @ np.array([1, 1j]) * np.sqrt(0.5)


def format_pilot(bits: Bits) -> str:
    """The notation: hex, with the first symbol in the top bit, and bit 1 for -1."""
    number = int("".join(map(str, bits.ravel())), 2)
    return f"{_QPSK if bits.shape[1] == 2 else ''}{number:0{-(-bits.size // 4)}x}"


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
