# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectrum of a whole stream against time, in flat memory."""

import numpy as np
import scipy.fft
import scipy.ndimage

from ..design.types import Reals
from ..modem.phasors import power

MOST_BINS = 1 << 15
_MOST_ROWS = 256
_CARRIER_BINS = 4  # in a Hann window's main lobe
_AVERAGES = 200  # over time or else frequency, for a smooth spectrum
_NOISE_QUANTILE = 0.15
_CLEAR_OF_NOISE = 3
_SKIRT = 1 / 8  # of a signal's peak, where it is taken to end
_FLAT_QUANTILE = 0.65  # a raised cosine is flat over the upper half of that extent


class Waterfall:
    """Rows merge in pairs as it grows.

    Attributes:
        frequencies: Of the columns, rising, in cycles a sample. Real samples have none below 0.
    """

    def __init__(self, bins: int, is_complex: bool) -> None:
        size = scipy.fft.next_fast_len(min(bins, MOST_BINS))
        self._window = np.hanning(size).astype(np.float32)
        self._columns = np.arange(-(size // 2) * is_complex, (size + 1) // 2)
        self.frequencies = self._columns / size
        self._sums = np.zeros((_MOST_ROWS, self._columns.size), np.float32)
        self._spectra, self._per_row = 0, 1
        self._rest = np.zeros(0, np.complex64)

    def add(self, samples: np.ndarray) -> None:
        held, size = np.concatenate([self._rest, samples]), self._window.size
        whole = held.size - held.size % size
        self._rest = held[whole:]
        spectra = scipy.fft.fft(held[:whole].reshape(-1, size) * self._window, norm="forward")
        for row in power(spectra)[:, self._columns]:
            self.skip(size)
            self._sums[(self._spectra - 1) // self._per_row] += row

    def skip(self, count: int) -> None:
        self._spectra += round(count / self._window.size)
        while self._spectra > _MOST_ROWS * self._per_row:
            self._sums[: _MOST_ROWS // 2] = self._sums[::2] + self._sums[1::2]
            self._sums[_MOST_ROWS // 2 :] = 0
            self._per_row *= 2

    @property
    def powers(self) -> Reals:
        """One row for each stretch of time."""
        return self._sums[: max(self._spectra // self._per_row, 1)]

    def strongest_signal(self) -> tuple[float, float] | None:
        """Its centre and its width at half power, in cycles a sample. Carriers do not count.

        It is for the end of the stream.
        """
        self.add(np.zeros(-self._rest.size % self._window.size, np.complex64))
        levels = scipy.ndimage.median_filter(self._sums.sum(axis=0), 2 * _CARRIER_BINS + 1)
        width = _AVERAGES // max(self._spectra, 1) + 1
        levels = scipy.ndimage.convolve1d(levels, np.ones(width))
        floor = np.quantile(levels, _NOISE_QUANTILE)
        if levels.max() <= _CLEAR_OF_NOISE * floor:
            return None
        excess = levels - floor
        regions, _ = scipy.ndimage.label(excess > _SKIRT * excess.max())
        ours = regions == regions[excess.argmax()]
        bins = excess[ours].sum() / np.quantile(excess[ours], _FLAT_QUANTILE)
        centre = np.average(self.frequencies[ours], weights=excess[ours])
        return float(centre), float(bins / self._window.size)
