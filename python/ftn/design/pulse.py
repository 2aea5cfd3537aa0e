# SPDX-License-Identifier: GPL-3.0-or-later
"""The raised-cosine family: g(t) of the paper's (1), and the spectrum of its h = g * g.

Time is in units of T, and frequency in units of 1/T.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .parts import Part
from .types import Reals

_USUAL_ROLLOFF, _USUAL_SPAN = 0.35, 16  # beyond that many T lie -54 dB of its energy
_LONGEST_SPAN = 96  # T, beyond which lie -30 dB of the energy of a sinc, whose roll-off is 0
_FINE = 256  # points in T at which a user's pulse is tabulated


def root_raised_cosine(time: ArrayLike, rolloff: float) -> Reals:
    """The unit-energy pulse of roll-off b, in a form that has no singular points:

    g(t) = (1 - b) sinc((1 - b) t) + b * sum over e = +-1/4 of sinc(b t + e) cos(pi (t + e)).
    """
    t = np.asarray(time, dtype=float)
    slopes = np.sinc(rolloff * t + 0.25) * np.cos(np.pi * (t + 0.25))
    slopes += np.sinc(rolloff * t - 0.25) * np.cos(np.pi * (t - 0.25))
    return (1 - rolloff) * np.sinc((1 - rolloff) * t) + rolloff * slopes


def raised_cosine_spectrum(frequency: ArrayLike, rolloff: float) -> Reals:
    """The pulse's energy spectrum: 1 in the flat band, and of unit area."""
    rolloff = max(rolloff, 1e-12)
    excess = np.clip((np.abs(frequency) - (1 - rolloff) / 2) / rolloff, 0, 1)
    return (1 + np.cos(np.pi * excess)) / 2


def pulse_span(rolloff: float) -> int:
    """How far each side of its peak the pulse is kept, so that any roll-off b loses as little.

    Its tails fall as 1 / (b t^2), so the energy beyond t goes as 1 / (b^2 t^3).
    """
    span = _USUAL_SPAN * (_USUAL_ROLLOFF / max(rolloff, 1e-12)) ** (2 / 3)
    return min(math.ceil(span - 1e-9), _LONGEST_SPAN)


@dataclass(frozen=True)
class Pulse:
    """The root raised cosine, or a user's f(time, rolloff), cut as short and of unit energy."""

    rolloff: float
    own: Part | None = None

    def __call__(self, time: Reals) -> Reals:
        if self.own is None:
            return root_raised_cosine(time, self.rolloff)
        return np.interp(time, self._times, self._table, 0, 0)

    def energy_spectrum(self, frequency: Reals) -> Reals:
        if self.own is None:
            return raised_cosine_spectrum(frequency, self.rolloff)
        size = 1 << 19  # 2048 points in 1/T
        spectrum = np.abs(np.fft.rfft(self._table, size) / _FINE) ** 2
        return np.interp(np.abs(frequency), np.fft.rfftfreq(size, 1 / _FINE), spectrum)

    @property
    def _times(self) -> Reals:
        half = pulse_span(self.rolloff) * _FINE
        return np.arange(-half, half + 1) / _FINE

    @cached_property
    def _table(self) -> Reals:
        assert self.own is not None
        returned = self.own.started()(self._times, self.rolloff)
        values = self.own.checked("the pulse", returned, self._times.shape, np.float64)
        if not values.any():
            raise self.own.error("returned only zeros")
        values /= np.abs(values).max()
        return values / math.sqrt(values @ values / _FINE)
