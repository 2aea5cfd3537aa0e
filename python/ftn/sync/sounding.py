# SPDX-License-Identifier: GPL-3.0-or-later
"""Soundings of the channel: correlations with a known waveform, at chosen places."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _kernels
from ..design.types import Indices, Reals, Samples
from ..modem.phasors import rotors
from .history import SAMPLES_PER_CHIP

REACH = 24 * SAMPLES_PER_CHIP  # other paths are sought this far each side of the strongest: 10 ms
_STRONG_PATH = 0.3  # of the strongest


class Landmarks(NamedTuple):
    """Copies of one waveform that the receiver knows: pilots, or probes."""

    template: np.ndarray  # at the working rate, from the peak of its first pulse
    times: Reals  # at which they begin, in chips
    length: float  # in chips


def sound(
    samples: Samples, starts: Indices, template: np.ndarray, frequencies: Reals, reach: int
) -> Samples:
    """One row for each start, with the lags from -reach to reach.

    Each row's carrier, in cycles a sample, is taken out about the template's middle.
    """
    lags = 2 * reach + 1
    rows = sliding_window_view(samples, lags + template.size - 1)[starts - reach]
    times = np.arange((1 - template.size) / 2, template.size / 2)
    taps = rotors(-np.multiply.outer(frequencies, times)) * template.conj().astype(np.complex64)
    return _kernels.correlate_blocks(rows.ravel(), taps, 0, rows.shape[1], lags)


def median(values: Reals) -> float:
    """The upper one of an even number; on short arrays numpy.median takes five times as long."""
    return float(np.partition(values, values.size // 2)[values.size // 2])


def strong_paths(profile: Reals) -> tuple[float, float]:
    """The lags of the first and the last in a mean power profile, counted from its middle."""
    excess = profile - median(profile)
    lags = np.flatnonzero(excess >= _STRONG_PATH * excess.max()) - profile.size // 2
    return float(lags[0]), float(lags[-1])


def path_weights(profile: Reals) -> Reals:
    """Near 1 at the lags of a mean power profile that hold a path, and 0 at its floor."""
    floor = median(profile) + 0.04 * profile.max()  # the second term covers sidelobes
    return np.maximum(1 - 1.5 * (floor + 1e-30) / (profile + 1e-30), 0)
