# SPDX-License-Identifier: GPL-3.0-or-later
"""A segment's soft symbols, in the forms that the impairments are fitted to."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ....design.link import Link
from ....design.types import Reals, Samples
from ...coding import soft_symbols
from ...framing import pilots_alone, segment_length
from ...phasors import power
from ...results import Equalized
from ..segment import Segment

_LOCAL = 257  # symbols over which variances are averaged
_MOST_EXPLAINED = 0.97  # beyond it the demapper adds nothing, and its share cannot be told
_RAMP = 32  # symbols


class Positions:
    """Where a segment's pilots and data lie.

    Attributes:
        starts: Of the pilots.
        ramp: Falls to 0 across the outer pilots. What lies beyond them is unknown, and strong
            interference that was cut off abruptly would spread over the band.
    """

    def __init__(self, link: Link, segment: Segment) -> None:
        self.count = count = segment.excess.size
        self.pilots = pilots_alone(link, segment.first, count)
        self.starts = np.arange(link.frames + 1) * link.frame_length - segment.first
        time = np.arange(count) + segment.first
        depth = np.minimum(time, segment_length(link) - 1 - time)
        in_pilot = time % link.frame_length < link.pilot_length
        self.is_pilot, self.is_data = (depth >= 0) & in_pilot, (depth >= 0) & ~in_pilot
        self.ramp = ramp(depth + 4, min(link.pilot_length, _RAMP))


def ramp(depth: np.ndarray, length: int = _RAMP) -> Reals:
    """From 0 at depth 0, smoothly to 1."""
    return np.sin(np.pi / 2 * np.clip(depth / length, 0, 1), dtype=np.float32) ** 2


class SoftSymbols(NamedTuple):
    """Each array has a value for every symbol.

    The posterior means have absorbed some of the noise, so their residual hides it. The errors of
    the extrinsic means, which are those of expectation propagation, are independent of it.
    """

    means: Samples
    variances: Reals
    extrinsic_means: Samples
    extrinsic_variances: Reals  # of their errors, on average around each
    scores: Samples  # (the equalizer's estimate - the mean) * precision
    precisions: Reals  # of the equalizer's estimates

    @classmethod
    def known(cls, symbols: Samples) -> "SoftSymbols":
        zeros = np.zeros(symbols.size, np.float32)
        return cls(symbols, zeros, symbols, zeros, zeros + 0j, zeros)

    @classmethod
    def of_pilots(cls, positions: Positions) -> "SoftSymbols":
        data, zeros = positions.is_data.astype(np.float32), np.zeros(positions.count, np.float32)
        return cls(positions.pilots, data, positions.pilots, zeros + 1, zeros + 0j, zeros)

    @classmethod
    def of_pass(
        cls, link: Link, positions: Positions, equalized: Equalized, priors: Reals | None
    ) -> "SoftSymbols":
        data = positions.is_data
        means, scores = positions.pilots.copy(), np.zeros(positions.count, np.complex64)
        variances, precisions = np.zeros((2, positions.count), np.float32)
        means[data], variances[data] = soft_symbols(link, priors, equalized[1:])
        precisions[data] = equalized.precisions
        scores[data] = (equalized.symbols - means[data]) * equalized.precisions
        share = np.maximum(uniform_filter1d(data.astype(np.float32), _LOCAL), 1e-3)

        def local(values: Reals) -> Reals:
            return np.maximum(uniform_filter1d(values, _LOCAL) / share, 1e-6)

        # 1 / extrinsic variance = 1 / posterior variance - precision, in the local means.
        variance = local(variances)
        explained = np.minimum(local(variances * precisions), _MOST_EXPLAINED)
        extrinsic = np.minimum(variance / (1 - explained), 1)
        errors = np.minimum(variance + extrinsic**2 * local(power(scores)), 1)
        return cls(means, variances, means - extrinsic * scores, errors, scores, precisions)
