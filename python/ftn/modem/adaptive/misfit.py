# SPDX-License-Identifier: GPL-3.0-or-later
"""Cheap signs that samples are more than fading and white noise.

They only decide whether the robust passes are tried, so a false alarm costs nothing but time.
"""

import numpy as np

from ...design.link import Link
from ...design.types import Samples
from ..phasors import power
from ..results import ChannelEstimate
from .estimator import Estimator
from .response import received
from .robust.beliefs import Places
from .robust.disturbance import PATCHES, excess_over
from .robust.spectrogram import Spectrogram
from .segment import Segment

HARMLESS = 1e-3  # of the signal: noise that no constellation minds
_DIRECTIONS = 2  # that a path takes in the delay profile, when it lies between two candidates
_UNEXPLAINED = 1.4  # the residual over what is expected of it
_PATCHY = 0.004  # the mean logarithm of the cells' evident excess; white noise gives 0.0005


def is_mostly_heard(segment: Segment) -> bool:
    """If not, the gaps are what went wrong, and nothing else need be sought."""
    return 2 * np.count_nonzero(segment.excess < 1) > segment.excess.size


def has_odd_pilots(estimator: Estimator, channel: ChannelEstimate) -> bool:
    """Interference and a fast gain look like fading too fast to follow. A filter looks like many
    delays that all fade together."""
    too_fast = estimator.pilot_error > max(estimator.noise, HARMLESS)
    return too_fast or estimator.directions > _DIRECTIONS * len(channel.basis)


def unexplained_noise(
    estimator: Estimator, segment: Segment, channel: ChannelEstimate, means: Samples
) -> float:
    """What the symbols' means evidently leave beyond the estimate's noise, or 0."""
    left, expected = estimator.residual_noise(segment, channel, means), float(channel.noise)
    return left - expected if left > _UNEXPLAINED * expected else 0.0


def has_patches(link: Link, segment: Segment, channel: ChannelEstimate, means: Samples) -> bool:
    """Whether some moments or frequencies hold too much: more than signal and noise together,
    or, once the symbols' means are taken out, more than the noise."""
    grid, places = Spectrogram(segment.samples.shape), Places(link, segment)
    trust, noise = places.ramp * (segment.excess < channel.noise), np.float32(channel.noise)
    for symbols, expected in ((places.pilots, grid.signal_power(channel) + noise), (means, noise)):
        powers = power(grid.analyse((segment.samples - received(channel, symbols)) * trust))
        if np.log(excess_over(powers, np.asarray(expected), PATCHES[:-1])).mean() > _PATCHY:
            return True
    return False
