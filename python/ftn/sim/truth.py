# SPDX-License-Identifier: GPL-3.0-or-later
"""The true channel in a receiver's terms: to score its estimate, or to hand it as perfect CSI."""

import numpy as np

from ..design.link import Link
from ..design.profiles import BLOCK_FADING_MODELS, Path
from ..design.types import Reals, Samples
from ..modem import ChannelEstimate
from ..modem.framing import segment_length
from .scenario import Scenario

_SCORED_EVERY = 7  # symbols; odd, so that every place in a frame has its turn


def scored_symbols(scenario: Scenario) -> slice:
    """Over which the MSE is taken: the pilots on models 2 and 3, else the whole superframe."""
    link = scenario.link
    if scenario.channel in BLOCK_FADING_MODELS:
        centre = (link.effective_taps + link.pilot_length) // 2
        return slice(centre, link.superframe_length, link.frame_length)
    return slice(0, link.superframe_length, _SCORED_EVERY)


def path_delays(link: Link, paths: tuple[Path, ...]) -> Reals:
    """In symbols."""
    return np.round([path.delay * link.symbol_rate for path in paths], 6)


def tap_mse(estimate: Samples, gains: Samples, delays: Reals) -> float:
    """The mean of the sum over taps of |estimate - c|^2, for estimates of taps 0, 1, ...

    A path off the grid spreads over all taps, and those not estimated count as errors in full.
    """
    onto_taps = np.sinc(delays[:, None] - np.arange(estimate.shape[1]))
    beyond = np.sinc(delays[:, None] - delays) - onto_taps @ onto_taps.T
    missed = np.sum(beyond * (gains.T @ gains.conj()).real)
    error = estimate - gains @ onto_taps.astype(np.complex64)
    return float(np.vdot(error, error).real + max(missed, 0)) / len(gains)


def true_whitened_channel(
    link: Link, gains: Samples, delays: Reals, noise: float
) -> ChannelEstimate:
    """For the paper's receiver. Paths off the grid get 8 more taps each side."""
    extra = 0 if np.all(delays == np.round(delays)) else 8
    taps = np.arange(-extra, int(np.ceil(delays.max())) + extra + 1)
    basis = np.array([np.convolve(np.sinc(taps - delay), link.isi) for delay in delays])
    return ChannelEstimate(gains[: segment_length(link)].T, basis[:, None], noise, -extra)
