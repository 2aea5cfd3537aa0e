# SPDX-License-Identifier: GPL-3.0-or-later
"""Our reading of Ishihara and Sugiura's frequency-domain estimator.

Their frame is a pilot, a guard, the data, and a cyclic prefix that repeats pilot and guard. With
the guard a copy of the pilot, four periods of it lie between two data blocks, and the channel acts
on the last as a circular convolution. One DFT of it gives the channel at as many frequencies as
the period has symbols, so any further tap folds onto the first.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...channel import profiles
from ...design.link import Link
from ...design.pilot_optimal import unpack_bits
from ...design.pilots import format_pilot, pilot_symbols
from ...design.types import Reals, Samples
from ...modem.interpolation import interpolate
from ..scenario import Scenario

PERIOD = 8  # the paper's choice, which gives both methods the same spectral efficiency
_PERIODS = 4


def _pilot_spectrum(period: np.ndarray, isi: Reals) -> np.ndarray:
    """Returns the DFT of one period of the pilot, after the ISI."""
    cycles = np.outer(np.arange(PERIOD), np.arange(isi.size)) / PERIOD
    return np.fft.fft(period) * (np.exp(-2j * np.pi * cycles) @ isi)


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

    With R and P the DFTs of the last period as received and as sent after the ISI,
    C = R P* / (|P|^2 + PERIOD N0). N0 is measured from the difference between the last two periods.
    """
    ends = np.arange(link.frames + 1) * link.frame_length + link.pilot_length
    last = ends[:, None] + np.arange(-PERIOD, 0)
    difference = (samples[last] - samples[last - PERIOD])[:, 1:]  # data can reach the first
    noise = float(np.mean(np.abs(difference) ** 2) / 2)
    pilot = _pilot_spectrum(link.pilot_symbols[:PERIOD], link.isi)
    response = np.fft.fft(samples[last]) * pilot.conj() / (np.abs(pilot) ** 2 + PERIOD * noise)
    return interpolate(link, np.fft.ifft(response).T, "hold").T, noise


def comparison_scenario(link: Link, taps: int, iterations: int, estimator: Any) -> Scenario:
    """Model 3 with its first `taps` paths."""
    channel = profiles.BlockFading(profiles.profile_paths("model3", link)[:taps])
    return Scenario(link, channel, receiver="paper", iterations=iterations, estimator=estimator)
