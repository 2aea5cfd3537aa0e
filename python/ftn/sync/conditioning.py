# SPDX-License-Identifier: GPL-3.0-or-later
"""Prepares the stream in which preambles and pilots are sought.

It has no DC and no narrow interferers, is matched-filtered, and has unit power over every few
chips. So one threshold serves at any level, and a static crash weighs no more than its duration. It
is too coarse to decode a payload from; that is done from the untouched samples. The interferers go
by frequency-domain excision (Milstein, Proc. IEEE 76, 1988).

For each block x of 2 HOP samples, HOP apart, with a sine window w whose squares add up to 1:

    X = FFT(w (x - mean x))       a strong DC offset would leak through w into every bin
    y = w IFFT(G X)               G is the matched filter, but 0 where |X|^2 stands out
    z = the blocks' y, overlapped and added
    out = z / sqrt(running mean of |z|^2)
"""

import math

import numpy as np

from .. import _kernels
from ..design.pulse import raised_cosine_spectrum
from ..design.types import Samples
from .history import ROLLOFF, SAMPLES_PER_CHIP

HOP: int = _kernels.EXCISION_HOP
_WINDOW = np.sin(np.pi * (np.arange(2 * HOP) + 0.5) / (2 * HOP)).astype(np.float32)
_FREQUENCIES = np.fft.fftfreq(2 * HOP, 1 / SAMPLES_PER_CHIP)  # in cycles a chip
_MATCHED = np.sqrt(raised_cosine_spectrum(_FREQUENCIES, ROLLOFF)).astype(np.float32)
# The usual level is the median of these: inside the band, and far enough apart to be independent.
_GAUGE_BINS = np.flatnonzero(np.abs(_FREQUENCIES) < 0.45)[::4].astype(np.int32)
FALSE_ALARM_RATE = 2.0**-12  # a bin. The median of noise's power is log 2 times its mean
_INTERFERER = -math.log2(FALSE_ALARM_RATE)


class Conditioner:
    """Output n lines up with input n, and follows it by at most 2 HOP samples and a few more."""

    def __init__(self) -> None:
        self._unfiltered: Samples = np.zeros(HOP, np.complex64)
        self._unlevelled: Samples = np.zeros(_kernels.LEVEL_SPAN // 2 - 1, np.complex64)

    def process(self, samples: Samples) -> Samples:
        """The outputs that are ready."""
        self._unfiltered = np.concatenate([self._unfiltered, samples])
        if self._unfiltered.size < 3 * HOP:
            return samples[:0]
        filtered = _kernels.excise(self._unfiltered, _WINDOW, _MATCHED, _GAUGE_BINS, _INTERFERER)
        self._unfiltered = self._unfiltered[filtered.size :]
        filtered = np.concatenate([self._unlevelled, filtered])
        levelled: Samples = _kernels.level_out(filtered)
        self._unlevelled = filtered[levelled.size :]
        return levelled

    def flush(self) -> Samples:
        """The outputs that still wait for later samples, as if silence followed."""
        return self.process(np.zeros(3 * HOP, np.complex64))
