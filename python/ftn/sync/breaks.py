# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds where a tracked signal stops being the one that was tracked: a dropout, or lost samples."""

import math

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ..design.types import Reals, Samples
from ..modem.phasors import power
from .clock import Repeats, disorder, snapshots
from .sounding import REACH, Landmarks, median

_LEAST_SILENCE = 1000  # chips: 0.4 s at 2400 Bd, which two paths are hardly ever both faded for
_LEAST_PILOTS, _LEAST_PILOT_CHIPS = 3, 100  # on which to judge that
_AMPLE_PILOT = 12  # chips, from which a usable signal's presence is well over 2
_OFTEN_WEAK = 0.01  # the share of weak pilots at which fading may explain one more
_LEAST_ZEROS = 16  # samples in a row; fewer are a coarse converter's
_PEAK = 3  # times the soundings' median power
_LEAST_SLIP = 2  # samples; the soundings' own rounding explains 1
_SUSPECTS, _SUSPICIOUS = 3, 0.3  # the gain in normalised correlation that a shift must bring
_WITNESSES = 16  # pilots each side
_PROVEN = 15  # the log-likelihood that undoing a slip must gain


def pilots_to_judge(frame: float, pilot: float) -> int:
    """How many pilots in a row must be missing for a dropout. The lengths are in chips."""
    return math.ceil(max(_LEAST_SILENCE / frame, _LEAST_PILOT_CHIPS / pilot, _LEAST_PILOTS))


def present_pilots(pilots: Landmarks, presence: Reals) -> np.ndarray:
    """False in each dropout: too long a run of pilots that are not heard."""
    count = pilots_to_judge(float(np.diff(pilots.times).min()), pilots.length)
    threshold = 1 + min(pilots.length / _AMPLE_PILOT, 1)
    silent = sliding_window_view(presence, count).mean(axis=1) < threshold
    present = np.convolve(silent, np.ones(count)) == 0
    # A silent run may have taken in a pilot at either end that was heard, or that only faded.
    fading = present.any() and np.mean(presence[present] < threshold) > _OFTEN_WEAK
    for doubtful in (presence > 2 * threshold - 1, fading):
        present |= doubtful & (np.convolve(present, np.ones(3), "same") > 0)
    return present


def silent_samples(samples: Samples) -> np.ndarray:
    """The positions at which a run of exact zeros is under way."""
    zeros = np.flatnonzero(samples == 0)
    later = zeros[_LEAST_ZEROS:]
    return later[later - zeros[: later.size] == _LEAST_ZEROS] - _LEAST_ZEROS // 2


def first_slip(samples: Samples, pilots: Repeats, soundings: Samples) -> int | None:
    """The last pilot before a jump in time that is too small to lose the pilots.

    A pilot's sounding that best matches the next but one at another lag is a suspect. Paths that
    fade in turn can look like that too, so it counts only if undoing the jump leaves the pilots
    around it spanning fewer dimensions.
    """
    for last, lag in sorted(_suspects(soundings)):
        before = pilots.middles[: last + 1][-_WITNESSES:]
        after = pilots.middles[last + 2 :][:_WITNESSES]
        unmoved, *moved = (
            disorder(snapshots(samples, np.append(before, after + shift), pilots.length))
            for shift in (0, *(lag + np.arange(-1, 1.1, 0.25)))
        )
        if (unmoved - min(moved)) * (before.size + after.size) > _PROVEN:
            return last
    return None


def _suspects(soundings: Samples) -> list[tuple[int, int]]:
    if len(soundings) < 3:
        return []
    powers = power(soundings)
    peaks = soundings * (powers > _PEAK * median(powers.ravel()))
    peaks /= np.linalg.norm(peaks, axis=1, keepdims=True) + 1e-30
    spectra = scipy.fft.fft(peaks, 4 * REACH)
    matches = np.abs(scipy.fft.ifft(spectra[2:] * spectra[:-2].conj()))
    lags = np.fft.fftfreq(4 * REACH, 1 / (4 * REACH))
    best = matches.argmax(axis=1)
    gains = (matches.max(axis=1) - matches[:, 0]) * (np.abs(lags[best]) >= _LEAST_SLIP)
    worst = np.argsort(gains)[-_SUSPECTS:]
    return [(int(n), int(lags[best[n]])) for n in worst if gains[n] > _SUSPICIOUS]
