# SPDX-License-Identifier: GPL-3.0-or-later
"""The lead-in and the tail: a signal that may be lost while a rig's VOX and AGC act."""

from collections.abc import Iterator

import numpy as np

from ..design.types import Samples
from ..modem.phasors import rotors

# In bauds, and in symbols of that baud. A steady tone would be taken for interference, and notched.
_DEVIATION, _SWEEP_SYMBOLS = 0.35, 120
_RAMP_SYMBOLS = 24  # 10 ms on HF, which makes no key clicks
_BLOCK = 1 << 15


def warble(length: int, rate: float, baud: float, power: float) -> Iterator[Samples]:
    """A tone that sweeps to and fro within the signal's band, at the signal's mean power."""
    for first in range(0, length, _BLOCK):
        symbols = np.arange(first, min(first + _BLOCK, length)) * (baud / rate)
        # Frequency modulation: the phase is the integral of deviation * cos(2 pi t / period).
        swing = np.sin(2 * np.pi / _SWEEP_SYMBOLS * symbols)
        cycles = _DEVIATION * _SWEEP_SYMBOLS / (2 * np.pi) * swing
        edge = np.minimum(symbols, length * baud / rate - symbols) / _RAMP_SYMBOLS
        level = np.sqrt(power) * np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2
        yield rotors(cycles) * level.astype(np.float32)
