# SPDX-License-Identifier: GPL-3.0-or-later
"""A segment on a grid of moments and frequencies, and back."""

import numpy as np
import scipy.fft

from ....design.types import Reals, Samples
from ...phasors import power
from ...results import ChannelEstimate
from ...stft import stft
from ..response import spectra

_HOP = 96  # symbols: cells of 12 Hz by 29 ms at 3333 Bd
_OVERLAP = 3  # the least at which the squares of Hann windows add up to a constant
_DEVIATIONS = 7  # a Hann window is so many standard deviations of its energy wide
_THIRDS = np.array([0.1, 0.8, 0.1])  # of a window's energy


class Spectrogram:
    """Rows are moments, `hop` symbols apart. Columns are frequencies, in the FFT's order.

    White noise of unit variance has unit power in every cell.
    """

    def __init__(self, shape: tuple[int, ...], hop: int = _HOP) -> None:
        phases, symbols = shape
        self.hop, self.symbols, self.phases = hop, symbols, phases
        self.width = _OVERLAP * hop  # of a window, in symbols
        self.moments = -(-symbols // hop) + _OVERLAP - 1
        self.times = hop * (np.arange(self.moments) + 1 - _OVERLAP / 2)  # of the windows' middles
        size = self.width * phases
        window = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
        self._window = (window / np.linalg.norm(window)).astype(np.float32)
        self._lead = (_OVERLAP - 1) * hop * phases

    def analyse(self, samples: np.ndarray) -> Samples:
        """From (phases, symbols)."""
        step = self.hop * self.phases
        padded = np.zeros((self.moments + _OVERLAP - 1) * step, np.complex64)
        padded[self._lead :][: samples.size] = samples.T.ravel()
        return stft(padded, self._window, step)

    def synthesize(self, cells: Samples) -> Samples:
        """The inverse of analyse(). It may overwrite the cells."""
        windows = scipy.fft.ifft(cells, overwrite_x=True)
        windows *= self._window * (self.hop * self.phases)
        parts = windows.reshape(self.moments, _OVERLAP, -1)
        joined = parts[2:, 0] + parts[1:-1, 1] + parts[:-2, 2]
        return np.ascontiguousarray(joined.reshape(-1, self.phases)[: self.symbols].T)

    def weigh(self, samples: Samples, weights: Reals) -> Samples:
        """Filters the samples by a gain for each cell."""
        return self.synthesize(self.analyse(samples) * weights)

    def by_moment(self, values: Reals) -> Reals:
        """From a value a symbol to its mean under each window."""
        starts = np.arange(0, self.symbols, self.hop)
        means = np.add.reduceat(values, starts) / np.diff(starts, append=self.symbols)
        means = np.pad(means, _OVERLAP - 1, "edge")
        return np.convolve(means, _THIRDS, "valid").astype(np.float32)

    def nearest(self, symbols: np.ndarray) -> np.ndarray:
        """The moment whose window is centred on each of them."""
        return symbols // self.hop + _OVERLAP // 2

    def by_symbol(self, values: Reals) -> Reals:
        """From a value a moment."""
        return np.interp(np.arange(self.symbols), self.times, values).astype(np.float32)

    def transfer(self, basis: np.ndarray) -> Samples:
        """Each mode's frequency response, whose power is that of unit symbols in a cell."""
        return spectra(basis, self._window.size)

    def signal_power(self, channel: ChannelEstimate) -> Reals:
        """In each cell, for unit symbols. A window blurs it over its neighbours."""
        at = np.add.outer(np.array([-1, 1]) * self.width / _DEVIATIONS, self.times)
        gains = channel.gains.take(at.astype(np.intp), axis=1, mode="clip")
        cells = power(gains.transpose(1, 2, 0) @ self.transfer(channel.basis)).mean(axis=0)
        return (4 * cells + np.roll(cells, 1, 1) + np.roll(cells, -1, 1)) / 6
