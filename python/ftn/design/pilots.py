# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilot notation, the named pilots, and a pilot's worth to the LSSE estimator."""

import math
import re
from typing import Any

import numpy as np

from .number_lists import as_numbers, of_unit_energy, spell
from .pilot_optimal import optimal_bits, unpack_bits
from .types import Bits, Reals
from .whitening import convolution_matrix

_SINGULAR = 1e-6  # of the largest singular value: single precision resolves no less
_TIE = 1.0001  # so that two machines' rounding cannot choose different roots
_QPSK = "qpsk:"
_ZADOFF_CHU = re.compile(r"zadoff[-_ ]?chu(?::(\d{1,4}))?")


def check_pilot(value: Any) -> str:
    """Returns a pilot's name or, for an array, its symbols as text."""
    symbols = as_numbers("pilot", value)
    return " ".join(str(value).lower().split()) if symbols is None else spell(symbols)


def listed_length(name: str) -> int:
    """The length of a pilot that lists its symbols; 0 for any other."""
    symbols = as_numbers("pilot", name)
    return 0 if symbols is None else symbols.size


def resolve_pilot(
    name: str, tau: float, rolloff: float, length: int, isi: Reals, channel_taps: int
) -> np.ndarray:
    """The symbols of a list, of "zadoff-chu" with an optional ":ROOT", or of "optimal", "nyquist"
    or a pilot in hex, each after an optional "qpsk:"."""
    if (listed := as_numbers("pilot", name)) is not None:
        if listed.size != length:
            raise ValueError(f"pilot has {listed.size} symbols, but pilot_length is {length}")
        return of_unit_energy(listed)
    if match := _ZADOFF_CHU.fullmatch(name):
        root = int(match[1]) if match[1] else _best_root(length, isi, channel_taps)
        return zadoff_chu(length, root)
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
            f"pilot must be optimal, nyquist, zadoff-chu, an array of symbols, or {count} bits in "
            f"{wanted} hex digits, not {name!r}"
        )
    return pilot_symbols(unpack_bits(int(digits, 16), count).reshape(length, axes))


def zadoff_chu(length: int, root: int) -> np.ndarray:
    """exp(-j pi root n (n + length mod 2) / length), whose periodic autocorrelation is ideal."""
    if not 0 < root < length or math.gcd(root, length) != 1:
        raise ValueError(
            f"a Zadoff-Chu root must be below the pilot's length, {length}, and share no factor "
            f"with it, not {root}"
        )
    n = np.arange(length)
    return np.exp(-1j * np.pi * root * n * (n + length % 2) / length)


def _best_root(length: int, isi: Reals, channel_taps: int) -> int:
    """The one of least noise gain; among those within rounding of it, the lowest."""
    roots = [root for root in range(1, length // 2 + 1) if math.gcd(root, length) == 1]
    gains = np.array([noise_gain(zadoff_chu(length, root), isi, channel_taps) for root in roots])
    return roots[int(np.argmax(gains <= _TIE * gains.min()))]


def pilot_symbols(bits: Bits) -> np.ndarray:
    """Maps each row of bits to a symbol, as data is mapped."""
    if bits.shape[1] == 1:
        return 1.0 - 2.0 * bits[:, 0]
    return (1.0 - 2.0 * bits) @ np.array([1, 1j]) * np.sqrt(0.5)


def format_pilot(bits: Bits) -> str:
    """The notation: hex, with the first symbol in the top bit, and bit 1 for -1."""
    number = int("".join(map(str, bits.ravel())), 2)
    return f"{_QPSK if bits.shape[1] == 2 else ''}{number:0{-(-bits.size // 4)}x}"


def pilot_response(pilot: np.ndarray, isi: Reals, channel_taps: int) -> np.ndarray:
    """TV of the paper's (12) and (13): what each tap adds to the useful part of the received pilot.

    It is (pilot length - L_eff + 1, channel taps). Earlier samples also hold the data before them.
    """
    response = convolution_matrix(np.convolve(pilot, isi), channel_taps)
    return response[isi.size + channel_taps - 2 : pilot.size]


def noise_gain(pilot: np.ndarray, isi: Reals, channel_taps: int) -> float:
    """J = tr(((TV)^H TV)^-1), so that the paper's (15) is MSE = N0 J.

    It is the sum of 1 / s^2 over TV's singular values: infinite if the taps cannot be told apart.
    """
    singular = np.linalg.svd(pilot_response(pilot, isi, channel_taps), compute_uv=False)
    if singular.size < channel_taps or singular[-1] <= _SINGULAR * singular[0]:
        return np.inf
    return float(np.sum(singular**-2.0))
