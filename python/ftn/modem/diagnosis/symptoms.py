# SPDX-License-Identifier: GPL-3.0-or-later
"""Signs of particular faults. None needs a right decision, for a lost superframe has few."""

import numpy as np
import scipy.fft
from scipy.ndimage import median_filter, uniform_filter1d

from ...design.link import Link
from ...design.pulse import raised_cosine_spectrum
from ...design.sequences import random_bytes
from ...design.types import Reals, Samples
from ..phasors import power
from ..stft import frames, stft

_OVERSAMPLING = 3  # so that no part of the spectrum of |x|^4 folds onto its mean
_FLAT_BAND = 0.45  # in bauds, each side: further out, the pulse's own slope would count as fading
_KURTOSIS_SCATTER = 3  # over the root of the symbols' number: about three standard errors
_ECHO_BLOCK = 1024  # symbols, over which slow fading leaves an echo's phase alone
_ECHO_NEIGHBOURS = 15  # lags
_ECHO_EVIDENT = 5  # standard errors
_CELL_BINS, _CELL_BANDS = 64, 4  # cells of 20 ms by 200 Hz on HF
_ABOVE_FADING = 6  # times the usual power, which Rayleigh fading passes once in 60 times
_LEVEL_BLOCK, _LEVEL_LAG = 16, 2  # symbols, and blocks


def flattened_peaks(link: Link, symbols: Samples) -> float:
    """By how much the equalized waveform's kurtosis is below that of the one that was sent.

    Noise, fading and wrong decisions all raise it. Only a limited envelope lowers it.
    """
    points = link.constellation.points
    usual, _ = _kurtoses(link, points[random_bytes(0, symbols.size).astype(int) % points.size])
    kurtoses, powers = _kurtoses(link, symbols)
    clearest = np.argsort(np.abs(powers - 1))[: powers.size // 2 + 1]
    scatter = _KURTOSIS_SCATTER / np.sqrt(symbols.size)
    is_heard = powers[clearest].min() > 0.5  # silence has no peaks either
    return float(usual.mean() - kurtoses[clearest].mean() - scatter) if is_heard else 0.0


def _kurtoses(link: Link, symbols: Samples) -> tuple[Reals, Reals]:
    """E|x|^4 / (E|x|^2)^2 of each frame's waveform x, and its power: each is (frames,)."""
    spectra = np.tile(scipy.fft.fft(symbols.reshape(link.frames, -1)), _OVERSAMPLING)
    frequencies = np.fft.fftfreq(spectra.shape[1], link.tau / _OVERSAMPLING)
    pulse = raised_cosine_spectrum(frequencies, link.rolloff)
    envelope = power(scipy.fft.ifft(spectra * np.sqrt(pulse * _OVERSAMPLING / pulse.mean())))
    envelope += 1e-12
    powers = envelope.mean(axis=1)
    return np.mean(envelope**2, axis=1) / powers**2, powers


def latest_echo(link: Link, samples: Samples) -> tuple[int, float]:
    """The delay in symbols, and the share of the power, of the strongest echo that the pilots
    are too short for; from the autocorrelation of one sample a symbol."""
    blocks = frames(samples, min(_ECHO_BLOCK, samples.size))
    size = blocks.shape[1]
    spectra = power(scipy.fft.fft(blocks, 2 * size))
    correlations = power(scipy.fft.ifft(spectra / (spectra.mean(axis=1, keepdims=True) + 1e-20)))
    first, stop = link.pilot_length // 2, min(link.data_length, size // 2)  # pilots repeat later
    profile = correlations[:, :stop].mean(axis=0)
    around = median_filter(profile, _ECHO_NEIGHBOURS)
    shares = (profile - around)[first:]
    shares *= shares > around[first:] * _ECHO_EVIDENT / len(blocks) ** 0.5
    return (first + int(shares.argmax()), float(shares.max())) if shares.size else (0, 0.0)


def outstanding_share(link: Link, samples: Samples) -> float:
    """Of the power in one sample a symbol: that which stands above the usual level, at some time
    and frequency, by more than fading explains."""
    cells = power(stft(samples, np.hanning(min(_CELL_BINS, samples.size))))
    cells = uniform_filter1d(cells, _CELL_BANDS, mode="wrap")
    cells = cells[:, np.abs(np.fft.fftfreq(cells.shape[1], link.tau)) < _FLAT_BAND]
    if not cells.any():
        return 0.0
    return float(np.maximum(cells - _ABOVE_FADING * np.median(cells), 0).sum() / cells.sum())


def sawtooth(samples: Samples) -> float:
    """The skewness of the level's falls. An AGC ducks at once and recovers slowly, where crashes
    and fades come as fast as they go."""
    blocks = power(frames(samples, _LEVEL_BLOCK))
    levels = np.log(np.median(blocks, axis=1) + 1e-9)
    levels = median_filter(levels, 5)
    falls = levels[:-_LEVEL_LAG] - levels[_LEVEL_LAG:]
    return float(np.mean(falls**3) / (np.mean(falls**2) ** 1.5 + 1e-20))
