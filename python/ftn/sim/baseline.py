# SPDX-License-Identifier: GPL-3.0-or-later
"""Our reading of Ishihara and Sugiura's frequency-domain estimator, and trials that compare it.

Their frame is a pilot, a guard, the data, and a cyclic prefix that repeats pilot and guard. With
the guard a copy of the pilot, four periods of it lie between two data blocks, and the channel acts
on the last as a circular convolution. One DFT of it gives the channel at as many frequencies as
the period has symbols, so any further tap folds onto the first.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .. import _kernels
from ..design import profiles
from ..design.link import Link
from ..design.pilot_optimal import unpack_bits
from ..design.pilots import format_pilot, pilot_symbols
from ..design.types import Reals, Samples
from ..modem import ChannelEstimate, PaperReceiver, estimate_lsse
from ..modem.framing import segment_length
from ..modem.interpolation import interpolate
from . import truth
from .scenario import Scenario, Tally
from .transmission import transmit

PERIOD = 8
_PERIODS = 4


def _pilot_spectrum(period: np.ndarray, isi: Reals) -> np.ndarray:
    """Of one period, after the ISI."""
    turns = np.outer(np.arange(PERIOD), np.arange(isi.size)) / PERIOD
    return np.fft.fft(period) * (np.exp(-2j * np.pi * turns) @ isi)


def baseline_link(link: Link) -> Link:
    """The link with the best of all periodic pilots: that of least zero-forcing MSE."""

    def noise_gain(number: int) -> float:
        spectrum = _pilot_spectrum(pilot_symbols(unpack_bits(number, PERIOD)[:, None]), link.isi)
        return round(float(np.sum(1 / (np.abs(spectrum) ** 2 + 1e-12))), 9)

    period = unpack_bits(min(range(1 << (PERIOD - 1)), key=noise_gain), PERIOD)
    pilot = format_pilot(np.tile(period, _PERIODS)[:, None])
    return replace(link, pilot=pilot, pilot_length=PERIOD * _PERIODS, channel_taps=PERIOD)


def estimate_by_dft(link: Link, samples: Samples) -> tuple[Samples, float]:
    """As estimate_lsse, by an MMSE estimate at each frequency of a channel of unit power.

    N0 is measured from the difference between the last two periods.
    """
    ends = np.arange(link.frames + 1) * link.frame_length + link.pilot_length
    last = ends[:, None] + np.arange(-PERIOD, 0)
    difference = (samples[last] - samples[last - PERIOD])[:, 1:]  # data can reach the first
    noise = float(np.mean(np.abs(difference) ** 2) / 2)
    pilot = _pilot_spectrum(link.pilot_symbols[:PERIOD], link.isi)
    response = np.fft.fft(samples[last]) * pilot.conj() / (np.abs(pilot) ** 2 + PERIOD * noise)
    return interpolate(link, np.fft.ifft(response).T, "hold").T, noise


def comparison_scenario(link: Link, taps: int, iterations: int) -> Scenario:
    """Model 3 with its first `taps` paths, for the two trials below."""
    paths = profiles.profile_paths("model3", link)[:taps]
    return Scenario(link, paths, receiver="paper", iterations=iterations, interpolation="hold")


def lsse_trial(scenario: Scenario, snr_db: float, seed: int, superframes: int) -> Tally:
    return _trial(scenario, snr_db, seed, superframes, partial(estimate_lsse, interpolation="hold"))


def dft_trial(scenario: Scenario, snr_db: float, seed: int, superframes: int) -> Tally:
    return _trial(scenario, snr_db, seed, superframes, estimate_by_dft)


def _trial(
    scenario: Scenario,
    snr_db: float,
    seed: int,
    superframes: int,
    estimate: Callable[..., tuple[Samples, float]],
) -> Tally:
    """The scenario's paths are drawn anew as model 3's are. Only the estimator differs."""
    link, paths = scenario.link, profiles.profile_paths(scenario.channel)
    sent = transmit(link, "awgn", "symbol", np.inf, seed, superframes)
    redraws = np.array(profiles.redraw_times("model3", link, waveform_rate=None)) * link.symbol_rate
    table = profiles.path_table(paths, link.symbol_rate)
    channel = _kernels.Watterson(table, link.noise_variance(snr_db), seed, *redraws)
    received, gains = channel.process(sent.received, True, True)

    receiver = PaperReceiver(link, scenario.passes - 1)
    scored = truth.scored_symbols(replace(scenario, channel="model3"))
    delays = truth.path_delays(link, paths)
    errors, mse = [], []
    for index, bits in enumerate(sent.bits):
        start = index * link.superframe_length
        segment = received[start : start + segment_length(link)]
        taps, noise = estimate(link, segment)
        decoded = receiver.decode(segment, channel=ChannelEstimate.from_taps(link, taps, noise))
        errors.append([np.count_nonzero(each != bits) for each in decoded.passes])
        mse.append(truth.tap_mse(taps[scored], gains[start:][scored], delays))
    return Tally(np.full(superframes, link.data_bits), np.array(errors), np.array(mse))
