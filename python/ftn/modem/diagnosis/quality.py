# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate that a reception would support, for any link of the same bandwidth.

1. Each moment and frequency has a ratio S of signal to all that the equalizer had to bear: noise,
   interference, distortion and the error of its channel estimate.
2. A link's pulse and symbol rate fold those into one spectrum, and a turbo equalizer makes of it
   the SINR g = M(1 + S) - 1, where M is a mean over frequency. The geometric one would be an ideal
   decision-feedback equalizer's, and the arithmetic one the matched filter's bound.
3. A coded bit then has the Bhattacharyya parameter B = mean of exp(-g d^2 / 4), d being the
   distance to the nearest point whose bit differs. The interleaver averages B over the moments.
4. The cutoff rate is 1 - log2(1 + B) bits for each coded bit. Each code needs a certain one.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.fft

from ...design.constellations import Constellation
from ...design.link import Link
from ...design.pulse import raised_cosine_spectrum
from ...design.types import Reals
from ..phasors import power
from ..results import Decoded

_MOMENTS = 96  # in a superframe
_BANDS = 32
FREQUENCIES = (np.arange(_BANDS) + 0.5) / _BANDS - 0.5  # in units of the signal's bandwidth
_MEAN = np.full(_BANDS, 1 / _BANDS, np.float32)
_SINRS_DB = np.arange(-30.0, 50.0, 0.5)
_RANGE_DB = 40.0  # of a margin
_ORDER = np.float32(0.3)  # of M, where 0 is geometric and 1 arithmetic; it is not critical


@dataclass(frozen=True)
class Quality:
    """Of one superframe.

    Attributes:
        snrs: For each moment and each of FREQUENCIES, had the signal's spectrum been flat.
        distortion: Noise that grows with the signal, as a share of it.
    """

    snrs: Reals
    distortion: float = 0.0

    @classmethod
    def of(cls, link: Link, decoded: Decoded) -> "Quality":
        """From what the adaptive receiver found."""
        conditions = decoded.conditions
        if conditions is None:
            raise ValueError("only the adaptive receiver, with its own estimator, tells a quality")
        phases = len(conditions.samples)
        if learned := conditions.learned:
            snrs = in_bands(link, phases, learned.signal / learned.noise)
            return cls(snrs[1:-1], learned.distortion)
        return cls(in_bands(link, phases, signal_cells(link, decoded) / conditions.noise))

    def rate(self, link: Link, gain_db: float = 0.0) -> float:
        """The cutoff rate for each coded bit, from 0 to 1, with so much more mean power."""
        snrs = self.snrs * (_spectrum(link.rolloff) * 10 ** (gain_db / 10))
        if self.distortion:
            snrs /= 1 + np.float32(self.distortion) * snrs
        folded, points = snrs @ _folding(link.tau, link.rolloff), link.constellation
        if points.is_real:  # each frequency tells of its mirror image too
            folded = (folded + folded[:, ::-1]) / 2
        sinrs = (np.exp(_ORDER * np.log(1 + folded)) @ _MEAN) ** (1 / _ORDER) - 1
        decibels = 10 * np.log10(np.maximum(sinrs, 1e-9))
        overlaps = np.interp(decibels, _SINRS_DB, _overlaps(points))
        return 1 - math.log2(1 + overlaps.sum() / overlaps.size)

    def margin_db(self, link: Link, need: float) -> float:
        """How far the mean power could fall before the rate is `need`; from -40 to 40 dB."""
        margin, step = 0.0, _RANGE_DB / 2
        while step > 0.01:
            margin += step if self.rate(link, -margin) >= need else -step
            step /= 2
        return margin


def signal_cells(link: Link, decoded: Decoded) -> Reals:
    """The channel estimate's power at some moments, and at frequencies in the FFT's order."""
    assert decoded.conditions
    channel, samples = decoded.channel, decoded.conditions.samples
    times = ((np.arange(_MOMENTS) + 0.5) * link.superframe_length / _MOMENTS).astype(np.intp)
    times -= channel.first
    taps = channel.basis.transpose(0, 2, 1).reshape(len(channel.basis), -1)
    size = 2 * _BANDS * len(samples)
    stride = -(-taps.shape[1] // size)
    spectra = scipy.fft.fft(taps, stride * size)[:, ::stride]
    gains = channel.gains[:, times] * (samples[0, times] != 0)
    return power(gains.T @ spectra) / np.float32(len(samples))


def in_bands(link: Link, phases: int, snrs: Reals) -> Reals:
    """From the FFT's frequencies to FREQUENCIES, keeping the capacity and undoing the pulse."""
    sample_rate = phases / link.tau / (1 + link.rolloff)
    pooled = np.expm1(np.log(1 + snrs) @ _pooling(snrs.shape[1], sample_rate))
    is_folded = sample_rate < 0.99  # as whitened samples are, which leaves the pulse nearly flat
    return pooled / (np.float32(1 + link.rolloff) if is_folded else _spectrum(link.rolloff))


@lru_cache(maxsize=16)
def _spectrum(rolloff: float) -> Reals:
    """The pulse's, with a mean of 1 across the bandwidth."""
    spectrum = raised_cosine_spectrum(FREQUENCIES * (1 + rolloff), rolloff) * (1 + rolloff)
    return spectrum.astype(np.float32)


def _overlapping(centres: Reals, width: float, others: Reals, other_width: float) -> Reals:
    """The share of each of the other bands (columns) that each of some bands (rows) covers."""
    reach = (width + other_width) / 2 - np.abs(np.subtract.outer(centres, others))
    return (np.clip(reach, 0, min(width, other_width)) / other_width).astype(np.float32)


@lru_cache(maxsize=16)
def _pooling(bins: int, sample_rate: float) -> Reals:
    aliases = ((np.fft.fftfreq(bins, 1) + n) * sample_rate for n in (-1, 0, 1))
    shares = np.sum(
        [_overlapping(f, sample_rate / bins, FREQUENCIES, 1 / _BANDS) for f in aliases], 0
    )
    return shares / shares.sum(axis=0)


@lru_cache(maxsize=16)
def _folding(tau: float, rolloff: float) -> Reals:
    """Adds up the frequencies that a sample each symbol cannot tell apart."""
    rate = 1 / tau / (1 + rolloff)
    aliases = ((FREQUENCIES + n) * rate for n in (-1, 0, 1))
    return np.sum([_overlapping(FREQUENCIES, 1 / _BANDS, f, rate / _BANDS) for f in aliases], 0)


@lru_cache(maxsize=16)
def _overlaps(constellation: Constellation) -> Reals:
    """B at each of _SINRS_DB."""
    points, labels = constellation.points, np.arange(constellation.points.size)
    differing = np.bitwise_xor.outer(labels, labels)
    distances = power(np.subtract.outer(points, points))
    nearest = [
        np.where(differing >> bit & 1, distances, np.inf).min(axis=1)
        for bit in range(constellation.bits)
    ]
    return np.exp(-np.multiply.outer(10 ** (_SINRS_DB / 10), nearest) / 4).mean(axis=(1, 2))
