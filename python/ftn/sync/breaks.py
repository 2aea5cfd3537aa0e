# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds where a tracked signal stops being the one that was tracked: a dropout, or lost samples.

A pilot's *presence* is the power of its sounding over that of noise, so 1 where it is absent.
"""

import math

import numpy as np
import scipy.fft
from scipy.ndimage import binary_dilation, binary_propagation

from ..design.types import Reals, Samples
from ..modem.phasors import power
from .sounding import REACH, Landmarks, median, windows

_LEAST_SILENCE = 1000  # chips: 0.4 s at 2400 Bd, which two paths are hardly ever both faded for
_LEAST_PILOTS, _LEAST_PILOT_CHIPS = 3, 100  # on which to judge that
_HIGHEST, _USUAL = 95, 75  # percentiles, which a crash does not raise, nor a long dropout lower
_DEEPEST_FADE = 0.055  # of the highest presence, beyond the noise's 1
_LEAST_EXCESS = 0.35  # over the noise's presence, that can be told from it in reasonable time
_SUNK, _SUNK_EXCESS = 0.15, 2  # of the usual level, and times a silence's excess
_SCATTER = 2.5  # noise's mean presence over n pilots seldom passes 1 + sqrt(this / n)
_HEARD = 3  # times a silence's excess
_UNUSUAL = 5  # standard deviations of a pilot's amplitude, which fading does not explain
_USUAL_AGREEMENT, _CONTRADICTED = 0.75, 4  # of the best marker's; a log-likelihood
_LEAST_ZEROS = 16  # samples in a row; fewer are a coarse converter's
_PEAK = 3  # times the noise's mean power
_LEAST_SLIP = 2  # samples; the soundings' own rounding explains 1
_PEAK_WIDTH = 7  # samples: the main lobe of one path, at two a chip
_SIDELOBES = 0.12  # of the strongest path: weaker peaks may be the pilot's own
_NEAR = 5  # pilots, by which a fade may blur where a slip is
_LEAST_WITNESSES = 32  # pilots, for a profile to be likely to hold every path
_REMEMBERED = 400  # pilots: half a minute, which even slow fading does not hide a path for
_PATH_ERRORS = 2  # standard errors, by which a peak of the profile must stand out
_CLEARLY_BETTER, _PROVEN = 1.15, 30  # by which a shift must win: a factor, and in noise's units


def pilots_to_judge(frame: float, pilot: float) -> int:
    """How many pilots in a row must be missing, at least. The lengths are in chips."""
    return math.ceil(max(_LEAST_SILENCE / frame, _LEAST_PILOT_CHIPS / pilot, _LEAST_PILOTS))


def present_pilots(pilots: Landmarks, presence: Reals, levels: Reals) -> np.ndarray:
    """False in each dropout: too long a run of pilots that are not heard.

    `levels` are the input's powers at the pilots, signal and noise together.
    """
    least = pilots_to_judge(float(np.diff(pilots.times).min()), pilots.length)
    if presence.size < least or presence.min() >= 1 + _SUNK_EXCESS:  # there is no room for one
        return np.ones(presence.size, bool)
    # A weak signal's fades come close to the noise, and take longer to tell from it.
    highest = float(np.percentile(presence, _HIGHEST))
    excess = min(max(_DEEPEST_FADE * (highest - 1), _LEAST_EXCESS), 1)
    count, threshold = max(least, math.ceil(_SCATTER / excess**2)), 1 + excess
    # Silence at the very end may have only just begun.
    padded = np.append(presence, np.full(count - least, threshold))
    silent = windows(padded, count).mean(axis=1) < threshold
    present = (np.convolve(silent, np.ones(count)) == 0)[: presence.size]
    # A strong signal that sinks into the noise shows that sooner.
    heard, level = (windows(each, least).mean(axis=1) for each in (presence, levels))
    sunk = (heard < 1 + _SUNK_EXCESS * excess) & (level < _SUNK * np.percentile(levels, _USUAL))
    present &= np.convolve(sunk, np.ones(least)) == 0
    # A silent run takes in some pilots at its ends that were heard, and maybe one that faded.
    present = binary_propagation(present, mask=present | (presence > 1 + _HEARD * excess))
    usual = np.sqrt(presence[present] if present.any() else presence)
    is_fading = usual.mean() - _UNUSUAL * usual.std() < math.sqrt(threshold)
    return binary_dilation(present) if is_fading else present


def agreeing_markers(agreement: Reals, strength: Reals) -> range:
    """Those from the first that is as expected to the last, for a jump of whole frames keeps the
    pilots in place.

    An agreement z is Gaussian, with a mean m if the marker is the expected one and 0 if not. So the
    log-likelihood ratio against it is m (m / 2 - z), which is summed inwards from each end, as in
    Page's CUSUM test (Biometrika 41, 1954).

    Args:
        agreement: Of each with what was expected, in standard deviations of an unrelated signal's.
        strength: Of the pilots around each, relative to the usual.
    """
    expected = _USUAL_AGREEMENT * agreement.max(initial=0) * np.minimum(strength, 1)
    against = expected * (expected / 2 - agreement)  # the log-likelihood of an unrelated signal
    leading, trailing = (
        int(np.append(_CONTRADICTED, np.cumsum(each)).argmax()) for each in (against, against[::-1])
    )
    return range(leading, agreement.size - trailing)


def silent_samples(samples: Samples) -> np.ndarray:
    """The positions at which a run of exact zeros is under way."""
    zeros = np.flatnonzero(samples == 0)
    later = zeros[_LEAST_ZEROS:]
    return later[later - zeros[: later.size] == _LEAST_ZEROS] - _LEAST_ZEROS // 2


class SlipDetector:
    """Finds a jump in time that is too small to lose the pilots.

    After one, the pilots' soundings fit the delay profile of those before better when shifted.
    Paths that fade in turn do not, as long as the profile has seen them all. The time and the size
    of the jump are sought together, as in a generalised likelihood-ratio test (Basseville and
    Nikiforov, Detection of Abrupt Changes, 1993). Fewer than one unbroken stretch in 300 passes it.
    """

    def __init__(self) -> None:
        self._profile, self._count = np.zeros(2 * REACH + 1, np.float32), 0.0

    def last_before_slip(self, soundings: Samples) -> int | None:
        """Takes each stretch's soundings, on the same lags, and remembers those before any slip."""
        powers = power(soundings)
        powers /= median(powers.ravel()) / math.log(2) + 1e-30  # so noise has a mean of 1
        jump = _likeliest_jump(powers, self._profile, self._count)
        if jump is None and not self._count:  # the pilots after an early slip are the many
            backwards = _likeliest_jump(powers[::-1], self._profile, 0)
            jump = backwards and (len(powers) - backwards[0], -backwards[1])
        if jump and _is_abrupt(soundings * (powers > _PEAK), *jump):
            return jump[0] - 1
        kept = max(1 - len(powers) / _REMEMBERED, 0.5)
        self._profile = kept * self._profile + powers.sum(axis=0)
        self._count = kept * self._count + len(powers)
        return None


def _likeliest_jump(powers: Reals, remembered: Reals, count: float) -> tuple[int, int] | None:
    """The first sounding after it, and its size in samples.

    For a jump before each sounding in turn, the profile before it gives the weights w, and the
    soundings from it on give the excess power a. A shift s fits by the sum over d of w[d] a[d + s].

    Args:
        powers: (soundings, lags), in which noise has a mean of 1.
        remembered: The sum of `count` earlier rows.
    """
    counts = np.arange(len(powers), dtype=np.float32) + np.float32(count)
    sums = np.cumsum(powers, axis=0) - powers
    before, after = (remembered + sums) / np.maximum(counts, 1)[:, None], powers.sum(axis=0) - sums
    # Each path gets a peak of 1, whatever its power: it may be the strongest later.
    excess = np.maximum(before - 1, 0)
    peaks = excess.copy()
    for lag in range(1, _PEAK_WIDTH // 2 + 1):
        np.maximum(peaks[:, lag:], excess[:, :-lag], out=peaks[:, lag:])
        np.maximum(peaks[:, :-lag], excess[:, lag:], out=peaks[:, :-lag])
    floor = (
        _SIDELOBES * peaks.max(axis=1, keepdims=True) + _PATH_ERRORS / np.sqrt(counts + 1)[:, None]
    )
    weights = excess * (peaks > floor) / (peaks + 1e-30)
    later = np.arange(len(powers), 0, -1, dtype=np.float32)[:, None]
    after -= later
    size = 4 * REACH
    fits = scipy.fft.irfft(scipy.fft.rfft(after, size) * scipy.fft.rfft(weights, size).conj())
    lags = np.fft.fftfreq(size, 1 / size)
    gains = fits - (_CLEARLY_BETTER * np.abs(fits[:, :1]) + later)
    gains[:, np.abs(lags) < _LEAST_SLIP] = gains[counts < _LEAST_WITNESSES] = 0
    first, lag = np.unravel_index(gains.argmax(), gains.shape)
    return (int(first), int(lags[lag])) if gains[first, lag] > _PROVEN else None


def _is_abrupt(peaks: Samples, first: int, lag: int) -> bool:
    """On a slow channel a path can be new to the profile, but then it has come gradually."""
    near = peaks[max(first - _NEAR, 0) : first + _NEAR]
    unmoved, moved = (
        np.abs(np.sum(near[:-2].conj() * np.roll(near[2:], -n, axis=1), axis=1)) for n in (0, lag)
    )
    return bool(np.any(moved >= unmoved))
