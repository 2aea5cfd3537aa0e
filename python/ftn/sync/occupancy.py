# SPDX-License-Identifier: GPL-3.0-or-later
"""Where in a wide spectrum a signal of a given baud may be centred.

Such a place is above the noise over most of the signal's band, and has another level at both of its
edges: lower, or higher if a stronger station begins there.

*Levels* are the smoothed spectrum, and the *floor* is what is left of them without their humps. A
place's *contrast* is the ratio of the levels inside it and at an edge, or its inverse, at the edge
where that is least. Its rank is (1 - 1 / contrast) exp(-2 mean |log(skirts / a raised cosine's)|).
The floor is a morphological opening (Ready, Downey and Corbalis, Asilomar Conference, 1997).
"""

import numpy as np
import scipy.ndimage

from ..design.pulse import raised_cosine_spectrum
from ..design.types import Indices, Reals
from .history import ROLLOFF

# In bauds:
_SMOOTHING = 0.1  # less than the roll-off, which must still show
_WIDE = 0.4  # wider than a carrier after that smoothing
_WIDEST_SIGNAL = 10  # anything wider is taken for a rise in the noise
_INSIDE = np.linspace(-0.385, 0.385, 8)  # where a signal's spectrum is flat, but for fading
_EDGES = np.array([-0.65, 0.65])  # where it has fallen by 15 dB
_SKIRTS = np.array([-0.58, -0.5, -0.42, 0.42, 0.5, 0.58])  # within the roll-off
_APART = 0.6  # two places that are nearer are the same signal

_FADED, _RAISED = 2, 3  # of the points inside, so many may lie in a fade, or on narrow signals
# The floor follows the noise's dips, so this is about 1.25 times its mean. Over a thousand chips,
# noise seldom passes it, and a signal does from an SNR of -5 dB.
_OCCUPIED = 1.6
_LEAST_CONTRAST = 1.3  # which the inside of a wider station seldom shows
# Where there is no noise, a burst's sidelobes and a carrier's rounding look like signals.
_BELOW_WIDE_SIGNALS, _BELOW_CARRIERS = 1e-8, 1e-11


class Occupancy:
    """Judges a mean power spectrum, whose bins are `spacing` Hz apart and wrap round.

    Args:
        baud: Sets the scale of the smoothing, and of the noise floor.
    """

    def __init__(self, powers: Reals, spacing: float, baud: float) -> None:
        self._spacing, width = spacing, round(_SMOOTHING * baud / spacing)
        # A running sum would lose weak bins in the rounding of strong ones.
        self.levels = scipy.ndimage.convolve1d(powers, np.ones(width) / width, mode="wrap")
        wide = scipy.ndimage.minimum_filter1d(self.levels, round(_WIDE * baud / spacing)).max()
        self.levels += _BELOW_WIDE_SIGNALS * wide + _BELOW_CARRIERS * self.levels.max()
        self.levels += np.finfo(np.float32).tiny
        # An opening removes humps, and follows the slopes and steps of a radio's filters.
        span = round(_WIDEST_SIGNAL * baud / spacing)
        self._floor = scipy.ndimage.grey_opening(self.levels, span, mode="wrap")
        self._is_occupied = self.levels > _OCCUPIED * self._floor

    def places(self, baud: float) -> tuple[Indices, Reals]:
        """Their bins, and how much each looks like such a signal, from 0 to 1."""
        steps = np.rint(_INSIDE * baud / self._spacing).astype(int)
        clear = np.sum([np.roll(self._is_occupied, -step) for step in steps], axis=0, dtype="u1")
        bins = np.flatnonzero(clear >= steps.size - _FADED)
        within, edges = (
            np.sort(self._around(bins, _INSIDE * baud)),
            self._around(bins, _EDGES * baud),
        )
        falls = within[:, :-_RAISED].mean(axis=1, keepdims=True) / edges
        rises = edges / within[:, -_RAISED, None]
        contrasts = np.zeros(self.levels.size, np.float32)
        contrasts[bins] = np.maximum(falls, rises).min(axis=1)
        apart = round(_APART * baud / self._spacing)
        highest = scipy.ndimage.maximum_filter1d(contrasts, 2 * apart + 1, mode="wrap")
        peaks = np.flatnonzero((contrasts == highest) & (contrasts > _LEAST_CONTRAST))
        return peaks, self._likeness(peaks, baud) * (1 - 1 / contrasts[peaks])

    def _likeness(self, bins: Indices, baud: float) -> Reals:
        """Of the roll-off, which tells a burst from speech, and one baud from another."""
        floor = self._floor[bins, None]
        level = np.median(self._around(bins, _INSIDE * baud), axis=1, keepdims=True) - floor
        expected = floor + np.maximum(level, 0) * raised_cosine_spectrum(_SKIRTS, ROLLOFF)
        misfits = np.log(self._around(bins, _SKIRTS * baud) / expected)
        return np.exp(-2 * np.abs(misfits).mean(axis=1))

    def _around(self, bins: Indices, offsets: Reals) -> Reals:
        steps = np.rint(offsets / self._spacing).astype(int)
        return self.levels.take(bins[:, None] + steps, mode="wrap")
