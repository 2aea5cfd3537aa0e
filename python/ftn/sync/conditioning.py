# SPDX-License-Identifier: GPL-3.0-or-later
"""Prepares the stream in which sync sections and pilots are sought.

It has no DC and no narrow interferers, is matched-filtered, and has unit power over every few
chips. So one threshold serves at any level, and a static crash weighs no more than its duration.
It is too coarse to decode a payload from; that is done from the untouched samples.
"""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from .. import _kernels
from ..design.pulse import raised_cosine_spectrum
from ..design.types import Samples
from ..modem.phasors import power
from .history import ROLLOFF, SAMPLES_PER_CHIP

HOP = 256
_WINDOW = np.sin(np.pi * (np.arange(2 * HOP) + 0.5) / (2 * HOP)).astype(np.float32)
_FREQUENCIES = np.fft.fftfreq(2 * HOP, 1 / SAMPLES_PER_CHIP)
_MATCHED = np.sqrt(raised_cosine_spectrum(_FREQUENCIES, ROLLOFF)).astype(np.float32)
_GAUGE_BINS = np.flatnonzero(np.abs(_FREQUENCIES) < 0.45)[::4]
_INTERFERER = 12  # times the median bin's power
_LEVEL_REACH = 16  # samples each side
_LEVEL_ROWS = np.ones((2, 2 * _LEVEL_REACH), np.float32) / (2 * _LEVEL_REACH)


class Conditioner:
    """Output n lines up with input n, and follows it by at most 2 HOP samples and a few more."""

    def __init__(self) -> None:
        self._waiting: Samples = np.zeros(HOP, np.complex64)
        self._overlap: Samples | None = None
        self._level = _kernels.Resampler(_kernels.PulseTable(_LEVEL_ROWS), 0, 1, 1, 0)
        self._unlevelled: Samples = np.zeros(0, np.complex64)

    def process(self, samples: Samples) -> Samples:
        self._waiting = np.concatenate([self._waiting, samples])
        if self._waiting.size < 2 * HOP:
            return samples[:0]
        blocks = sliding_window_view(self._waiting, 2 * HOP)[::HOP]
        self._waiting = self._waiting[len(blocks) * HOP :]
        halves = _filter(blocks).reshape(-1, 2, HOP)
        joined = halves[:, 0].copy()
        joined[1:] += halves[:-1, 1]
        if self._overlap is None:
            joined = joined[1:]
        else:
            joined[0] += self._overlap
        self._overlap = halves[-1, 1].copy()
        return self._level_out(joined.ravel())

    def _level_out(self, samples: Samples) -> Samples:
        levels = self._level.process(power(samples).astype(np.complex64)).real
        ready, self._unlevelled = np.split(
            np.concatenate([self._unlevelled, samples]), [levels.size]
        )
        return ready * (1 / np.sqrt(levels + np.float32(1e-36)))


def _filter(blocks: Samples) -> Samples:
    # The mean goes first: a strong DC offset would leak through the window into every bin.
    windowed = blocks - blocks.mean(axis=1, keepdims=True)
    windowed *= _WINDOW
    spectra = scipy.fft.fft(windowed, overwrite_x=True)
    powers = power(spectra)
    middle = _GAUGE_BINS.size // 2
    medians = np.partition(powers[:, _GAUGE_BINS], middle)[:, middle : middle + 1]
    spectra *= (powers <= _INTERFERER * medians) * _MATCHED
    filtered = scipy.fft.ifft(spectra, overwrite_x=True)
    filtered *= _WINDOW
    return filtered
