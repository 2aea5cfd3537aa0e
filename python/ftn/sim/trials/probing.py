# SPDX-License-Identifier: GPL-3.0-or-later
"""A trial's true response, measured by sending impulses through the same path without noise.

A seed fixes the path, so this needs no model of it. It holds for paths between symbols, for fading
that moves within the filters' reach, for carrier and clock errors, and for a user's own channel.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ...channel.rigs import Rig
from ...design.types import Samples
from ...modem import matched_filter, whiten
from ...modem.framing import cut
from ...modem.phasors import power
from ..scenario import Scenario
from .transmission import radio_path, sample_rate, shaped

MOST_TAPS = 512
_MOST_VALUES = 1 << 27  # of a trial's response: 1 GB
_SPACING, _EARLIEST = 2 * MOST_TAPS, MOST_TAPS // 2  # of the impulses that find the window
_WINDOW_SEEDS = 8  # so that no path is missed in a fade
# The share of the energy that lies beyond each end of the window, and the taps then added there.
# Only the discrete model's response has an end: the whitening filter leaves a faint, long tail.
_ENDS = {"symbol": (1e-9, 0), "waveform": (1e-4, 8)}


def whitened(scenario: Scenario, received: Samples) -> Samples:
    if scenario.level == "symbol":
        return received
    return whiten(scenario.link, matched_filter(scenario.link, received, sample_rate(scenario)))


def _without_noise(scenario: Scenario, seed: int, symbols: Samples) -> Samples:
    received = radio_path(scenario, None, seed).process(shaped(scenario, symbols))
    return cut(whitened(scenario, received), 0, symbols.size)


def _linear_part(scenario: Scenario) -> Scenario:
    rig = scenario.rig
    return replace(
        scenario, rig=Rig(rig.filter, rig.passband, rig.carrier, phase_noise=rig.phase_noise)
    )


def _comb(size: int, first: int, spacing: int) -> Samples:
    comb = np.zeros(size, np.complex64)
    comb[first::spacing] = 1
    return comb


def response_window(scenario: Scenario, superframes: int) -> range:
    """The delays, in symbols, at which a trial of so many superframes has its response."""
    link, linear = scenario.link, _linear_part(scenario)
    size = _SPACING * math.ceil(superframes * link.superframe_length / _SPACING)
    comb = _comb(size, _EARLIEST, _SPACING)
    heard = (_without_noise(linear, seed, comb) for seed in range(_WINDOW_SEEDS))
    energy = np.sum([power(each).reshape(-1, _SPACING).sum(axis=0) for each in heard], axis=0)
    sums, (neglected, spare) = np.cumsum(energy, dtype=float), _ENDS[scenario.level]
    first, last = np.searchsorted(sums, sums[-1] * np.array([neglected, 1 - neglected])).tolist()
    delays = radio_path(scenario, None, 0).fading.delays
    if last - first >= MOST_TAPS or (
        delays is not None and delays.max() * link.symbol_rate > MOST_TAPS
    ):
        raise ValueError(
            f"the channel's response is over {MOST_TAPS} symbols long: use shorter delays, "
            "a lower baud or a larger roll-off, or leave the response out of the arrays"
        )
    if size * (last - first) > _MOST_VALUES:
        raise ValueError("a trial's response would take over 1 GB: use fewer consecutive or frames")
    return range(first - spare - _EARLIEST, last + spare + 1 - _EARLIEST)


class TrueResponse:
    """A comb of impulses a window apart shows one tap at each sample, so each tap takes a comb."""

    def __init__(
        self, scenario: Scenario, seed: int, symbols: Samples, window: range, jobs: int
    ) -> None:
        self._window, self._symbols, linear = window, symbols, _linear_part(scenario)
        self._clean = _without_noise(scenario, seed, symbols)
        self._heard = np.empty((len(window), symbols.size), np.complex64)

        def probe(first: int) -> None:
            comb = _comb(symbols.size, first, len(window))
            self._heard[first] = _without_noise(linear, seed, comb)

        # A user's part need not be safe in threads.
        with ThreadPoolExecutor(1 if scenario.own_parts else jobs) as threads:
            list(threads.map(probe, range(len(window))))

    def at(self, start: int, length: int) -> tuple[float, Samples]:
        """What it leaves unexplained of the noiseless samples in dB, and (samples, taps) of it."""
        window, taps = self._window, len(self._window)
        response = np.empty((length, taps), np.complex64)
        for first in range(taps):  # samples a window apart hear the same comb on each tap
            combs = (start + first - np.array(window)) % taps
            response[first::taps] = self._heard[combs, start + first : start + length : taps].T
        symbols = cut(self._symbols, start - window[-1], length + taps - 1)
        earlier = np.lib.stride_tricks.sliding_window_view(symbols, taps)[:, ::-1]
        clean = self._clean[start : start + length]
        misfit = power(clean - np.einsum("nj,nj->n", response, earlier)).sum()
        return 10 * math.log10(max(misfit / (power(clean).sum() or 1), 1e-20)), response
