# SPDX-License-Identifier: GPL-3.0-or-later
"""The true channel in a receiver's terms: to score its estimate, or to hand it as perfect CSI."""

import numpy as np

from ...channel.profiles import Path, is_block_fading
from ...design.link import Link
from ...design.types import Reals, Samples
from ...design.whitening import convolution_matrix
from ...modem import ChannelEstimate
from ...modem.adaptive.symbol_shape import symbol_shape
from ...modem.framing import segment_length
from ..scenario import Scenario

_SCORED_EVERY = 7  # symbols; odd, so that every place in a frame has its turn
_SINC_REACH = 8  # taps each side, which hold all but 2.5% of the energy of a path off the grid


def scored_symbols(scenario: Scenario) -> slice:
    """The symbols at which MSE is measured: the pilots on models 2 and 3, else all."""
    link = scenario.link
    if is_block_fading(scenario.channel):
        centre = (link.effective_taps + link.pilot_length) // 2
        return slice(centre, link.superframe_length, link.frame_length)
    return slice(0, link.superframe_length, _SCORED_EVERY)


def path_delays(link: Link, paths: tuple[Path, ...]) -> Reals:
    """Returns the paths' delays in symbols."""
    return np.round([path.delay * link.symbol_rate for path in paths], 6)


def tap_mse(estimate: Samples, gains: Samples, delays: Reals) -> float:
    """The mean of the sum over taps of |estimate - c|^2, for estimates of taps 0, 1, ...

    The estimate is (symbols, taps), and the gains (symbols, paths). A path at delay d gives tap l
    its gain times sinc(d - l), so one off the grid reaches all taps. Those that are not estimated
    count as errors in full.
    """
    onto_taps = np.sinc(delays[:, None] - np.arange(estimate.shape[1]))
    beyond = np.sinc(delays[:, None] - delays) - onto_taps @ onto_taps.T
    missed = np.sum(beyond * (gains.T @ gains.conj()).real)
    error = estimate - gains @ onto_taps.astype(np.complex64)
    return float(np.vdot(error, error).real + max(missed, 0)) / len(gains)


def true_whitened_channel(
    link: Link, gains: Samples, delays: Reals, noise: float
) -> ChannelEstimate:
    """For the paper's receiver: the p of its (8), with a mode for each path."""
    extra = 0 if np.all(delays == np.round(delays)) else _SINC_REACH
    first = min(int(np.floor(delays.min())), 0) - extra
    taps = np.arange(first, int(np.ceil(delays.max())) + extra + 1)
    basis = np.array([np.convolve(np.sinc(taps - delay), link.isi) for delay in delays])
    return ChannelEstimate(gains[: segment_length(link)].T, basis[:, None], noise, first)


def true_channel(
    link: Link, whitened: bool, gains: Samples, delays: Reals, noise: float
) -> ChannelEstimate:
    """For the adaptive receiver, from gains that begin at the superframe's first symbol."""
    shape = symbol_shape(link, whitened)
    taps = range(min(int(delays.min()), 0) - shape.span, int(delays.max()) + shape.span + 1)
    known = gains[: segment_length(link) + taps.stop]
    return ChannelEstimate(known.T, shape.responses(delays, taps) + 0j, noise, taps.start)


def is_of_taps(link: Link, estimate: ChannelEstimate) -> bool:
    """Whether its gains are the paper's taps c."""
    basis = convolution_matrix(link.isi, len(estimate.gains)).T[:, None].astype(np.complex64)
    return estimate.delay == estimate.first == 0 and np.array_equal(estimate.basis, basis)


def response_mse(
    scenario: Scenario, estimate: ChannelEstimate, true: ChannelEstimate, whitened: bool = False
) -> float:
    """The MSE of an estimate of the whole response.

    For whitened samples it is that of the taps c which the response implies. A waveform
    has no such taps, so there it is that of the response itself, whose mean energy is also 1.
    """
    scored = scored_symbols(scenario)
    both = (estimate, true)
    first = min(channel.delay for channel in both)
    length = max(channel.delay + channel.basis.shape[2] for channel in both) - first
    basis = np.concatenate([channel.taps(range(first, first + length)) for channel in both])
    if whitened or scenario.level == "symbol":
        isi = scenario.link.isi
        basis = basis @ np.linalg.pinv(convolution_matrix(isi, length - isi.size + 1)).T
    basis = basis.reshape(len(basis), -1)
    gains = np.concatenate(
        [estimate.gains[:, -estimate.first :][:, scored], -true.gains[:, scored]], dtype=complex
    )
    return float(np.sum((gains @ gains.conj().T) * (basis @ basis.conj().T)).real) / gains.shape[1]
