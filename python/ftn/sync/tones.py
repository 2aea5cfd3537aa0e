# SPDX-License-Identifier: GPL-3.0-or-later
"""Cancels DC and steady carriers from a segment.

A notch would take the signal under it too. An amplitude fitted over a whole segment takes one
part in 18000 of the signal, which even 64-QAM can spare.

The strongest line of the periodogram is taken out, while one stands far above its neighbourhood.
Its frequency f maximises |sum of x[n] exp(-2 pi i f n)|, and its amplitude is that sum's mean:
the maximum-likelihood estimates (Rife and Boorstyn, IEEE Trans. Inf. Theory 20, 1974).
"""

from functools import lru_cache

import numpy as np
import scipy.fft

from .. import _kernels
from ..design.types import Reals, Samples
from ..modem.phasors import power, rotors
from .false_alarms import power_threshold

_MOST_TONES = 8
_BANDS, _LEAST_BAND = 128, 128  # over which the spectrum's level is taken; bins in each
FALSE_ALARM_RATE = 1e-11  # a bin, so less than one segment in a million
_TONE_THRESHOLD = power_threshold(FALSE_ALARM_RATE)
_DC_THRESHOLD = power_threshold(0.05)  # only the excess is taken out, so an error is harmless
_BLOCK = 64  # samples, over which a tone's amplitude is constant
_NEWTON_STEPS = 5
_SLOWEST_SHARE = 8  # a tone wanders only in the first eighth of its amplitude's cosine transform
_WANDER_COST = 4  # times the noise in one coefficient of that amplitude


def cancel_tones(samples: Samples, usable: np.ndarray) -> bool:
    """Works in place, and tells whether it found any.

    Only the usable samples are measured: pilots repeat, so they would pass for tones.
    """
    count, total, *_ = _kernels.moments(samples, usable)
    if count < _LEAST_BAND:
        return False
    mean = total / count
    width = scipy.fft.next_fast_len(max(samples.size // _BANDS + 1, _LEAST_BAND))
    size = width * scipy.fft.next_fast_len(-(-samples.size // width))
    for found in range(_MOST_TONES + 1):
        measured = np.empty(size, np.complex64)
        measured[samples.size :] = 0
        np.subtract(samples, mean, out=measured[: samples.size])
        measured[: samples.size][~usable] = 0
        bands = _periodogram(measured.reshape(width, -1))
        levels, peaks = bands.sum(axis=0) / width, bands.max(axis=0)
        # Beyond the signal's band, a line too faint to matter would stand out.
        levels = np.maximum(levels, levels.sum() / levels.size / 2 + 1e-37)
        band = int((peaks / levels).argmax())
        if found == _MOST_TONES or peaks[band] < _TONE_THRESHOLD * levels[band]:
            break
        frequency = (band * width + bands[:, band].argmax()) / size
        samples -= _fit_tone(samples - mean, usable * np.float32(1 / count), frequency)
    # The signal alone gives the mean this variance, and as much as that explains is left in.
    variance = float(levels[0] + levels[-1]) / 2 * (size / count) ** 2
    if abs(mean) ** 2 > _DC_THRESHOLD * variance:
        samples -= mean * (1 - _DC_THRESHOLD * variance / abs(mean) ** 2)
    return found > 0


def _periodogram(rows: Samples) -> Reals:
    """|DFT / size|^2 of the rows end to end, with bin j + b len(rows) at [j, b]. It spoils them.

    This is one step of Cooley and Tukey's. SciPy takes many short FFTs at once, in vectors, which
    is nearly twice as fast as one long one.
    """
    columns = scipy.fft.fft(rows, axis=0, overwrite_x=True)
    columns *= _twiddles(*rows.shape)
    return power(scipy.fft.fft(columns, overwrite_x=True))


@lru_cache(maxsize=4)
def _twiddles(rows: int, columns: int) -> Samples:
    size = rows * columns
    return rotors(np.outer(np.arange(rows), np.arange(columns) / -size)) / np.float32(size)


def _fit_tone(samples: Samples, weights: Reals, frequency: float) -> Samples:
    """The tone near that frequency. The weights, one a sample, add up to 1.

    With the frequency taken out, the weighted sums z of blocks at the times t would all have one
    phase. If it is too low by e, then Im(sum of t z / sum of z) = 2 pi e (the variance of t).
    """
    time, starts = np.arange(samples.size, dtype=float), np.arange(0, samples.size, _BLOCK)
    shares = np.add.reduceat(weights, starts).astype(float)
    middles = np.add.reduceat(weights * time, starts) / (shares + 1e-30)
    times = middles - shares @ middles
    sums = np.add.reduceat(_kernels.mix(samples * weights, 0, -frequency), starts).astype(complex)
    for _ in range(_NEWTON_STEPS):
        error = (times @ sums / sums.sum()).imag / (shares @ times**2)
        step = np.clip(error / (2 * np.pi), -0.5 / samples.size, 0.5 / samples.size)
        frequency += step
        sums *= np.exp(-2j * np.pi * step * middles)
    amplitude = sums.sum() + _wander((sums - sums.sum() * shares) / shares[shares > 0].mean())
    return rotors(frequency * time) * np.interp(time, starts + _BLOCK / 2, amplitude)


def _wander(residual: Samples) -> Samples:
    """As much of a tone's slow drift and fading as stands out from the signal: the first terms of
    its cosine transform, up to where their power most exceeds their cost."""
    coefficients = scipy.fft.dct(residual)
    powers = power(coefficients)
    noise = powers[powers.size // 2 :].mean()
    worth = np.cumsum(powers[: powers.size // _SLOWEST_SHARE] - _WANDER_COST * noise)
    coefficients[np.argmax(np.append(_WANDER_COST * noise, worth)) :] = 0
    return scipy.fft.idct(coefficients)
