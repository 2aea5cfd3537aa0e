# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts any number of narrow channels out of a wide band, for little more than the cost of one.

The stream is transformed in windows that overlap by half, and add up to 1. A channel is the
inverse transform of a few bins, overlapped and added. The latest spectra are kept, so a channel
that is opened when a signal shows can begin before that signal did.

    X[k] = FFT(window * x[k hop : (k + 2) hop]),    y = sum over k of IFFT(taper * X[k][bins])

This is the weighted overlap-add filter bank (Crochiere, IEEE Trans. ASSP 28, 1980).
"""

import math

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ..design.types import Reals, Samples
from ..modem.phasors import power

_BATCH = 4  # windows at a time, which the transform spreads over the vector lanes
_GAUGE_BINS = 512  # whose median gives a window's noise to 6%
_CRASH = 1.3  # a rise in the noise from one batch to the next
_TAPER_BINS = 18  # at each edge of a channel, so that its filter is much shorter than a window


def _rise(share: Reals) -> Reals:
    """From 0 to 1 so smoothly that the sidelobes fall by 30 dB an octave.

    With a Hann window's 18, a strong neighbour would leak in.
    """
    return np.sin(np.pi / 2 * np.sin(np.pi / 2 * share) ** 2) ** 2


class Channelizer:
    """Takes complex samples, or real ones, whose channels then hold no negative frequencies.

    Args:
        resolution: The most Hz between bins.
        memory: Seconds of spectra to keep.

    Attributes:
        spacing: Of the bins, in Hz.
        count: Of the windows so far. Window k is centred on the time k * hop_time.
    """

    def __init__(self, rate: float, is_complex: bool, resolution: float, memory: float) -> None:
        self._hop = scipy.fft.next_fast_len(math.ceil(rate / resolution / 2), real=True)
        self._size, self.is_complex = 2 * self._hop, is_complex
        self.spacing, self.hop_time, self.count = rate / self._size, self._hop / rate, 0
        self._window = (_rise(np.arange(self._size) / self._hop) / self._size).astype(np.complex64)
        rows = _BATCH * (math.ceil(memory / self.hop_time / _BATCH) + 1)
        self._spectra = np.zeros((rows, self._size), np.complex64)
        self._held = np.zeros((_BATCH + 1) * self._hop, np.complex64)
        self._filled, self._floor = self._hop, 0.0
        self._squares, self._averaged = np.zeros(2 * self._spectra.shape[1], np.float32), 0

    @property
    def oldest(self) -> int:
        """The first window that is still kept."""
        return max(self.count - len(self._spectra), 0)

    def push(self, samples: np.ndarray) -> None:
        while samples.size:
            taken, samples = np.split(samples, [self._held.size - self._filled])
            self._held[self._filled :][: taken.size] = taken
            self._filled += taken.size
            if self._filled == self._held.size:
                self._transform()

    def flush(self) -> None:
        """Silence follows, enough for every sample so far to reach the channels."""
        self.push(np.zeros(self._held.size + self._hop, np.complex64))

    def _transform(self) -> None:
        spectra = self._spectra[self.count % len(self._spectra) :][:_BATCH]
        np.multiply(
            sliding_window_view(self._held, self._size)[:: self._hop], self._window, spectra
        )
        spectra[:] = scipy.fft.fft(spectra, overwrite_x=True)
        parts = spectra.view(np.float32)
        weights = self._weights(spectra)
        self._squares += weights @ np.square(parts)
        self.count += _BATCH
        self._held[: self._hop] = self._held[-self._hop :]
        self._filled = self._hop

    def _weights(self, spectra: Samples) -> Reals:
        """Against static crashes: a few loud windows would make the mean as rough as they are."""
        floors = np.median(power(spectra[:, :: spectra.shape[1] // _GAUGE_BINS + 1]), axis=1)
        self._floor = min(float(np.median(floors)), _CRASH * self._floor or math.inf)
        return np.divide(self._floor, floors, np.ones_like(floors), where=floors > self._floor)

    def take_spectrum(self) -> Reals:
        """The mean power in each bin since the last call, from 0 Hz upwards and round."""
        mean = (self._squares[::2] + self._squares[1::2]) / max(self.count - self._averaged, 1)
        self._squares[:], self._averaged = 0, self.count
        return mean

    def read(self, first: int, bins: np.ndarray) -> Samples:
        """Those bins of each window from `first` on."""
        rows, width = self._spectra.shape
        picked = self._spectra[np.arange(first, self.count)[:, None] % rows, bins % width]
        return picked if self.is_complex else picked * ((bins >= 0) & (bins < self._hop))


class Subband:
    """A stream that begins as early as the channelizer remembers, and must be read as often.

    Attributes:
        centre: The frequency that has become 0 Hz, within a bin of the one asked for.
        start: The time of its first sample.
    """

    def __init__(self, source: Channelizer, centre: float, passband: float) -> None:
        self._source, self._next = source, source.oldest
        # An even bin turns a whole number of cycles from one window to the next.
        middle = 2 * round(centre / source.spacing / 2)
        half = scipy.fft.next_fast_len(math.ceil(passband / source.spacing) + _TAPER_BINS)
        steps = scipy.fft.ifftshift(np.arange(-half, half))
        inward = np.minimum((half - np.abs(steps)) / _TAPER_BINS, 1)
        self._bins, self._taper = middle + steps, _rise(inward).astype(np.float32)
        self.centre, self.rate = middle * source.spacing, 2 * half * source.spacing
        self.start = self._next * source.hop_time
        self._overlap = np.zeros((0, half), np.complex64)

    def read(self) -> Samples:
        """What has come since the last call."""
        spectra = self._source.read(self._next, self._bins) * self._taper
        self._next += len(spectra)
        if not len(spectra):
            return spectra.ravel()
        rising, falling = np.hsplit(scipy.fft.ifft(spectra, norm="forward"), 2)
        before, self._overlap = np.concatenate([self._overlap, falling[:-1]]), falling[-1:]
        return (before + rising[len(rising) - len(before) :]).ravel()
