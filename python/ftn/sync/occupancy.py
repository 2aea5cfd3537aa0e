# SPDX-License-Identifier: GPL-3.0-or-later
"""Where in a wide spectrum a signal of a given baud may be centred.

Such a place is above the noise over most of the signal's band, and has another level at both of its
edges: lower, or higher if a stronger station begins there.
"""

import numpy as np
import scipy.ndimage

from ..design.types import Indices, Reals

# In bauds:
_SMOOTHING = 0.1
_WIDE = 0.4
_WIDEST_SIGNAL = 10  # anything wider is taken for a rise in the noise
_INSIDE = np.linspace(-0.385, 0.385, 8)  # where a signal's spectrum is flat, but for fading
_EDGES = np.array([-0.65, 0.65])  # where it has fallen by 15 dB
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
        floor = scipy.ndimage.grey_opening(self.levels, span, mode="wrap")
        self._is_occupied = self.levels > _OCCUPIED * floor

    def places(self, baud: float) -> tuple[Indices, Reals]:
        """Their bins, and the contrast at the less distinct edge of each."""
        inside, edges = (np.rint(at * baud / self._spacing).astype(int) for at in (_INSIDE, _EDGES))
        clear = np.sum([np.roll(self._is_occupied, -step) for step in inside], axis=0, dtype="u1")
        bins = np.flatnonzero(clear >= inside.size - _FADED)
        within = np.sort(self.levels.take(bins[:, None] + inside, mode="wrap"))
        beside = self.levels.take(bins[:, None] + edges, mode="wrap")
        falls = within[:, :-_RAISED].mean(axis=1, keepdims=True) / beside
        rises = beside / within[:, -_RAISED, None]
        contrasts = np.zeros(self.levels.size, np.float32)
        contrasts[bins] = np.maximum(falls, rises).min(axis=1)
        apart = round(_APART * baud / self._spacing)
        around = scipy.ndimage.maximum_filter1d(contrasts, 2 * apart + 1, mode="wrap")
        peaks = np.flatnonzero((contrasts == around) & (contrasts > _LEAST_CONTRAST))
        return peaks, contrasts[peaks]
