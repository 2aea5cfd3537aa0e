# SPDX-License-Identifier: GPL-3.0-or-later
"""Why nothing could be followed in some samples, from what they show by themselves."""

from collections.abc import Iterable

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from ...design.types import Reals, Samples
from ..phasors import power
from ..stft import stft
from .causes import Finding

_BINS = 64  # of a spectrum, which at two samples a chip lasts 13 ms at 2400 Bd
_INNER = np.abs(np.fft.fftfreq(_BINS, 1 / 2)) < 0.42  # where a signal of any bandwidth is flat
_SHORTEST = 2000  # samples: little more than a sync section
_REPEATS = 4.2  # times the median at the lags around: noise reaches that once in 2^(4.2^2)
_AMPLE = 0.03  # of the power repeats: an SNR at which a header would have been read
_LAG_REACH = 64  # samples
_STANDS_OUT = 5  # a band, over the usual one
_UNEVEN = 2  # the mean power over the median; for steady noise they are nearly equal
_STOPPED_SHARE = 0.3  # of the bands, at least, lie in the stopband of a filter that is too narrow
_STOPBAND, _PLATEAU, _LEAST_PLATEAU = 1e-4, 0.25, 4  # under and over the strongest band; bands
_FLUTTER_LAG = 3  # spectra
# Nepers. Over n spectra, noise's power changes by a median of 0.28 +- 0.34 / sqrt(n).
_FLUTTER, _FLUTTER_SCATTER = 0.3, 3.5 * 0.34
_FLAT = 4  # the strongest inner band over the weakest
_NOTHING = Finding("weak", "no signal stands out from the noise")


def explain_absence(samples: Samples, baud: float, periods: Iterable[float]) -> Finding:
    """The samples are two to a chip. A signal's pilots repeat after one of `periods` samples."""
    heard = np.flatnonzero(samples)
    samples = samples[heard[0] : heard[-1] + 1] if heard.size else samples[:0]
    if samples.size < _SHORTEST:
        if samples.size:
            return Finding("cut-short", "there is too little input to hold a burst")
        return Finding("weak", "the input is silent")
    samples = samples - samples.mean()
    samples /= np.abs(samples).max() + np.float32(1e-30)
    cells = power(stft(samples, np.blackman(_BINS))) + 1e-20
    inner = cells[:, _INNER]
    spectrum, course = inner.mean(axis=0), inner.mean(axis=1)
    plateau = np.count_nonzero(spectrum > _PLATEAU * spectrum.max())
    is_stopped = np.quantile(spectrum, _STOPPED_SHARE) < _STOPBAND * spectrum.max()
    if is_stopped and plateau >= _LEAST_PLATEAU:
        return Finding("narrow-filter", f"only about {plateau * 2 * baud / _BINS:.0f} Hz is heard")
    if spectrum.max() > _STANDS_OUT * np.median(spectrum):
        return Finding("interference", "another signal stands far above the rest of the band")
    if _repeating_share(samples, periods) > _AMPLE:
        return Finding("cut-short", "a burst's pilots are heard, but not its beginning or its end")
    if _flutters(spectrum, course):
        return Finding("fast-fading", "a signal is heard, but it flutters too fast to be followed")
    if course.mean() > _UNEVEN * np.median(course):
        return Finding("interference", "crashes or other signals come and go in the band")
    return _NOTHING


def most_telling(findings: Iterable[Finding]) -> Finding:
    """Of those from several ways of reading one input."""
    order = ("cut-short", "narrow-filter", "fast-fading", "interference", "weak")
    return min(findings, key=lambda each: order.index(each.cause), default=_NOTHING)


def _repeating_share(samples: Samples, periods: Iterable[float]) -> float:
    """|R(period)| / R(0), R being the autocorrelation, where that evidently peaks; or 0."""
    size = scipy.fft.next_fast_len(2 * samples.size)
    correlation = np.abs(scipy.fft.ifft(power(scipy.fft.fft(samples, size))))
    shares = [0.0]
    for period in periods:
        around = correlation[max(round(period) - _LAG_REACH, 0) :][: 2 * _LAG_REACH + 1]
        peak = correlation[round(period) - 1 :][:3].max()
        if peak > _REPEATS * np.median(around):
            shares.append(peak / correlation[0])
    return max(shares)


def _flutters(spectrum: Reals, course: Reals) -> bool:
    """A flat spectrum whose power, while it is on, changes within 40 ms far more than noise's."""
    slow = uniform_filter1d(np.log(course), 8 * _FLUTTER_LAG)
    is_on = slow > np.quantile(slow, 0.95) - 1  # within a neper of its usual top
    changes = np.abs(np.log(course[_FLUTTER_LAG:] / course[:-_FLUTTER_LAG]))[is_on[_FLUTTER_LAG:]]
    is_flat = spectrum.max() < _FLAT * spectrum.min()
    if not (is_flat and changes.size):
        return False
    return bool(np.median(changes) > _FLUTTER + _FLUTTER_SCATTER / np.sqrt(changes.size))
