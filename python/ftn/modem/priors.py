# SPDX-License-Identifier: GPL-3.0-or-later
"""What one superframe tells the adaptive receiver about the next. Nothing here ever changes."""

from typing import NamedTuple

import numpy as np

from ..design.types import Reals


class DelayProfile(NamedTuple):
    """Powers are in the units of the segment that they were fitted to."""

    powers: Reals  # at each candidate delay
    noise: float  # N0
    total: float  # a symbol's energy with the noise
    scale: float  # by which that segment's samples were divided
    scatter: np.ndarray  # the mean y y^H of the pilots behind it, in the input's units
    pilots: int  # their number


class DopplerSpectrum(NamedTuple):
    """A Gaussian one. Frequencies are in cycles a symbol."""

    choice: int  # the likeliest of the smoother's widths
    spread: float  # 2 sigma
    shift: float


class Dispersion(NamedTuple):
    """The phase response of the two radios' filters, which holds in every mode."""

    hertz: Reals  # from the carrier, rising
    cycles: Reals


class ChannelPrior(NamedTuple):
    """Where the estimate of a later superframe begins. The default knows nothing.

    The delay profile holds for the same link and timing only. A prior that is wrong costs time,
    since a superframe that fails with it is tried again without.

    Attributes:
        confirmed: Its superframe was decoded.
        dispersion: To be undone first, if the radios' filters have any.
        impaired: The last superframe that was decoded held more than fading and white noise.
        robust_streak: How many of those in a row took the robust passes to decode.
    """

    profile: DelayProfile | None = None
    doppler: DopplerSpectrum | None = None
    confirmed: bool = True
    dispersion: Dispersion | None = None
    impaired: bool = False
    robust_streak: int = 0

    def of_radios(self) -> "ChannelPrior":
        """The part that still holds after a break, or for another burst of the same sender."""
        return self._replace(profile=None, doppler=None, confirmed=True)
