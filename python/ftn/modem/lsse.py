# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's least-sum-of-squared-errors channel estimator.

The channel is taken as constant over a pilot, whose useful samples are then r = T V c + w (12).
TV is tall, so the inverse in (14) is the pseudo-inverse:

    estimate = (TV)^+ r,    N0 = |r - TV estimate|^2 / (rows - taps), averaged over the pilots.

TV is (rows, taps), and r is (rows, frames + 1), with a column for each pilot.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..design.checks import check_choice
from ..design.link import Link
from ..design.pilots import pilot_response
from ..design.types import Samples
from .framing import as_samples, erase_invalid, segment_length
from .interpolation import INTERPOLATIONS, interpolate

NO_PILOTS = (
    "a link without pilots needs an estimator or a receiver of your own, or the true channel "
    "(csi perfect)"
)


@lru_cache(maxsize=8)
def _matrices(link: Link) -> tuple[np.ndarray, np.ndarray]:
    response = pilot_response(link.pilot_symbols, link.isi, link.tap_count)
    return response, np.linalg.pinv(response)


def check_segment(link: Link, samples: ArrayLike) -> Samples:
    """The first superframe of the samples, with its closing pilot."""
    stream = as_samples(samples)
    if stream.size < segment_length(link):
        raise ValueError(
            f"a superframe and its closing pilot are {segment_length(link)} samples, "
            f"but only {stream.size} were given"
        )
    return stream[: segment_length(link)]


def estimate_lsse(
    link: Link, samples: ArrayLike, interpolation: str = "linear"
) -> tuple[Samples, float]:
    """Estimates the channel from the whitened samples of a superframe and its closing pilot.

    Returns the taps c, one row a sample, and N0, which is measured from what the fit leaves over.
    """
    method = check_choice("interpolation", interpolation, INTERPOLATIONS)
    if not link.pilot_length:
        raise ValueError(NO_PILOTS)
    response, inverse = _matrices(link)
    windows = sliding_window_view(check_segment(link, samples), len(response))
    useful = windows[link.effective_taps - 1 :: link.frame_length].copy()
    invalid = erase_invalid(useful)
    if invalid is not None:
        useful[invalid.any(axis=1)] = 0
    taps = inverse @ useful.T
    residual = useful.T - response @ taps
    freedom = (len(response) - link.tap_count) * max(1, np.count_nonzero(useful.any(axis=1)))
    return interpolate(link, taps, method).T, float(np.sum(np.abs(residual) ** 2) / freedom)
