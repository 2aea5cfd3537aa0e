# SPDX-License-Identifier: GPL-3.0-or-later
"""The ISI model v and the whitening filter, from the folded spectrum H.

The matched filter, sampled every tau T, gives the paper's (6): ISI h, and noise of the same colour.
With f in cycles a symbol, both have the spectrum

    H(f) = sum over integers m of RC((f - m) / tau) / tau.

Factor it as H(z) = V(z) V*(1/z*), with V of minimum phase. After the filter 1 / V*(1/z*), the ISI
is the causal v and the noise is white: the paper's (7).

Below tau = 1 / (1 + rolloff), H has a null band and no causal inverse, so H + floor is factored.
"""

from functools import lru_cache

import numpy as np

from .parts import Part
from .pulse import Pulse
from .types import Reals, frozen

_FFT_SIZE = 1 << 14  # the cepstrum has no end, and what lies beyond this wraps round
_NEGLECTED_ENERGY = 1e-5  # of the whitening filter's tail
_MOST_ALIAS = 32  # symbol rates: a user's pulse may not be band-limited


def folded_spectrum(tau: float, pulse: Pulse) -> Reals:
    """H, on the FFT's grid from 0 to half a cycle a symbol."""
    cycles = np.fft.rfftfreq(_FFT_SIZE, 1.0)
    aliases = np.arange(-_MOST_ALIAS, _MOST_ALIAS + 1) if pulse.own else np.arange(2)
    return pulse.energy_spectrum((cycles - aliases[:, None]) / tau).sum(axis=0) / tau


@lru_cache(maxsize=32)
def _minimum_phase_factor(tau: float, pulse: Pulse, floor: float) -> np.ndarray:
    """V on the FFT grid, where |V|^2 = H + floor.

    This is Kolmogorov's method: log |V|^2 = log V + log V*, and log V is causal, so it is the
    causal half of the cepstrum.
    """
    cepstrum = np.fft.irfft(np.log(folded_spectrum(tau, pulse) + floor))[: _FFT_SIZE // 2]
    cepstrum[0] /= 2
    return np.exp(np.fft.rfft(cepstrum, _FFT_SIZE))


@lru_cache(maxsize=32)
def isi_taps(
    tau: float, rolloff: float, length: int, floor: float, pulse: Part | None = None
) -> Reals:
    """v: the factor's first taps, scaled to unit energy. It is [1] at tau = 1."""
    if tau == 1 and pulse is None:
        return frozen(np.ones(1))
    taps = np.fft.irfft(_minimum_phase_factor(tau, Pulse(rolloff, pulse), floor))[:length]
    return frozen(taps / np.linalg.norm(taps))


@lru_cache(maxsize=32)
def whitening_taps(tau: float, rolloff: float, floor: float, pulse: Part | None = None) -> Reals:
    """1 / V*(1/z*), which is anti-causal: out[k] = sum over j of taps[j] * in[k + j]."""
    if tau == 1 and pulse is None:
        return frozen(np.ones(1))
    taps = np.fft.irfft(1 / _minimum_phase_factor(tau, Pulse(rolloff, pulse), floor))
    remaining = np.cumsum(taps[::-1] ** 2)[::-1]
    return frozen(taps[remaining > _NEGLECTED_ENERGY * remaining[0]])


def convolution_matrix(taps: np.ndarray, columns: int) -> np.ndarray:
    """The matrix V of the paper's (12), for which V c = taps * c: (taps + columns - 1, columns)."""
    matrix = np.zeros((taps.size + columns - 1, columns), dtype=taps.dtype)
    for column in range(columns):
        matrix[column : column + taps.size, column] = taps
    return matrix
