# SPDX-License-Identifier: GPL-3.0-or-later
"""Cancels DC and steady carriers from a segment.

A notch would take the signal under it too. An amplitude fitted over a whole segment takes one
part in 18000 of the signal, which even 64-QAM can spare.
"""

import numpy as np
import scipy.fft

from ..design.types import Reals, Samples
from ..modem.phasors import power, rotors

_MOST_TONES = 8
_BANDS, _LEAST_BAND = 128, 128  # over which the spectrum's level is taken; bins in each
_EVIDENT_TONE = 25  # times that level
_EVIDENT_DC = 3  # less, for its frequency is known
_BLOCK = 64  # samples, over which a tone's amplitude is constant
_WANDER_COST = 4  # times the noise in one coefficient of that amplitude


def cancel_tones(samples: Samples, usable: np.ndarray) -> bool:
    """Works in place, and tells whether it found any.

    Only the usable samples are measured: pilots repeat, so they would pass for tones.
    """
    count = np.count_nonzero(usable)
    if count < _LEAST_BAND:
        return False
    weights = usable * np.float32(1 / count)
    mean = np.sum(samples * weights)
    samples -= mean
    width = scipy.fft.next_fast_len(max(samples.size // _BANDS + 1, _LEAST_BAND))
    size = width * scipy.fft.next_fast_len(-(-samples.size // width))
    for found in range(_MOST_TONES + 1):
        bands = power(scipy.fft.fft(samples * weights, size)).reshape(-1, width)
        levels = bands.mean(axis=1)
        levels = np.maximum(levels, levels.mean() / 2) + np.float32(1e-37)
        band = int(np.argmax(bands.max(axis=1) / levels))
        if found == _MOST_TONES or bands[band].max() < _EVIDENT_TONE * levels[band]:
            break
        samples -= _fit_tone(samples, weights, (band * width + bands[band].argmax()) / size)
    # As much of the mean as the signal alone explains is put back.
    doubt = _EVIDENT_DC * (levels[0] + levels[-1]) / 2 / (abs(complex(mean)) ** 2 + 1e-60)
    samples += np.complex64(mean * min(doubt, 1))
    return found > 0


def _fit_tone(samples: Samples, weights: Reals, frequency: float) -> Samples:
    time, starts = np.arange(samples.size, dtype=float), np.arange(0, samples.size, _BLOCK)
    shares = np.add.reduceat(weights, starts).astype(float)
    middles = np.add.reduceat(weights * time, starts) / (shares + 1e-30)
    levers = middles - shares @ middles
    sums = np.add.reduceat(samples * weights * rotors(-frequency * time), starts).astype(complex)
    for _ in range(5):  # Newton's method, on the periodogram's peak
        turn = (levers @ sums / sums.sum()).imag / (shares @ levers**2)
        step = np.clip(turn / (2 * np.pi), -0.5 / samples.size, 0.5 / samples.size)
        frequency += step
        sums *= np.exp(-2j * np.pi * step * middles)
    amplitude = sums.sum() + _wander((sums - sums.sum() * shares) / shares[shares > 0].mean())
    return rotors(frequency * time) * np.interp(time, starts + _BLOCK / 2, amplitude)


def _wander(residual: Samples) -> Samples:
    """As much of a tone's slow drift and fading as stands out from the signal."""
    coefficients = scipy.fft.dct(residual)
    powers = power(coefficients)
    noise = powers[powers.size // 2 :].mean()
    worth = np.cumsum(powers[: powers.size // 8] - _WANDER_COST * noise)
    coefficients[np.argmax(np.append(_WANDER_COST * noise, worth)) :] = 0
    return scipy.fft.idct(coefficients)
