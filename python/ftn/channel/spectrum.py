# SPDX-License-Identifier: GPL-3.0-or-later
"""An averaged power spectrum, and what it tells of a signal's width and place."""

import math

import numpy as np

from ..design.types import Reals, Samples
from ..modem.phasors import power

_SHORTEST_TRANSFORM, _LONGEST_TRANSFORM = 64, 1 << 18
_TAIL = 0.05  # of the power, left out at each side: enough to ignore a pulse's skirts
_FLOOR = 1e-6  # of the strongest bin: what lies below is the window's leakage, or rounding
_RESOLVED = 8  # bins; Hann's window spreads even a tone over 4


class Spectrum:
    """The sum of the periodograms of a stream's consecutive pieces, under Hann's window.

    Attributes:
        powers: From the lowest frequency to the highest, at most `resolution` Hz apart.
        pieces: How many of them held any power.
    """

    def __init__(self, rate: float, resolution: float) -> None:
        size = 1 << math.ceil(math.log2(max(rate / resolution, _SHORTEST_TRANSFORM)))
        self._window = np.hanning(min(size, _LONGEST_TRANSFORM))
        self._step = rate / self._window.size
        self._held: Samples = np.zeros(0, np.complex64)
        self.powers, self.pieces = np.zeros(self._window.size), 0

    def add(self, samples: Samples) -> None:
        held, size = np.concatenate([self._held, samples]), self._window.size
        whole = held.size - held.size % size
        pieces, self._held = held[:whole].reshape(-1, size), held[whole:]
        pieces = pieces[np.isfinite(pieces).all(axis=1) & pieces.any(axis=1)]
        self.powers += np.fft.fftshift(power(np.fft.fft(pieces * self._window)).sum(axis=0))
        self.pieces += len(pieces)

    def width(self) -> float:
        """That of a flat spectrum whose middle 90% is as wide, in Hz; 0 if too narrow to tell."""
        sums = np.cumsum(self.powers)
        low, high = np.searchsorted(sums, sums[-1] * np.array([_TAIL, 1 - _TAIL]))
        return float(high - low) * self._step / (1 - 2 * _TAIL) if high - low > _RESOLVED else 0.0

    def strongest_band(self, bandwidth: float) -> tuple[float, float]:
        """The centre in Hz of the band that stands out most from both sides, and by how many dB.

        Levels are averaged in dB, so that a spur or a notch hardly counts.
        """
        size = self.powers.size
        half = min(round(bandwidth / 2 / self._step), size // 2)
        side = max(half // 2, 1)
        levels = 10 * np.log10(self.powers + _FLOOR * self.powers.max() + 1e-300)
        sums = np.cumsum(np.tile(levels, 3))  # the spectrum wraps round

        def mean(low: int, high: int) -> Reals:
            """Of the bins above `low` up to `high`, counted from each bin."""
            return (sums[size + high :][:size] - sums[size + low :][:size]) / (high - low)

        sides = np.maximum(mean(-half - side - 1, -half - 1), mean(half, half + side))
        contrast = mean(-half - 1, half) - sides
        return float(contrast.argmax() - size // 2) * self._step, float(contrast.max())
