# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows a segment from a sync section at either of its ends, by its pilots.

Each path draws a straight ridge through the pilots' correlations, whose slope is the clock error.
The slope that makes the summed profile sharpest is right even while the paths fade in turn, where
following the strongest peak would take a change of path for a drift.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..air.layout import Layout
from ..air.sync_section import PROBE_PERIOD, PROBES, SYNC_LENGTH
from ..design.filters import lead_samples
from ..design.link import Link
from ..design.types import Indices, Reals, Samples
from ..modem import modulate
from ..modem.phasors import power, rotors
from .carrier import Carrier, fit_carrier
from .history import SAMPLES_PER_CHIP
from .sounding import PROBE_TEMPLATE, REACH, median, path_weights, sound

_STRONG_PATH = 0.3  # of the strongest
_SLOPES_AT_ONCE = 16
_CLEARLY_PRESENT = 12


class Anchor(NamedTuple):
    """Where a sync section is known, or expected, to lie."""

    position: float  # of its first chip, in samples
    frequency: float  # in cycles a sample
    closing: bool = False  # it follows the segment


class Clock(NamedTuple):
    rate: float = SAMPLES_PER_CHIP
    tolerance: float = 2600e-6


class Track(NamedTuple):
    """Chip t of a segment, counted from its opening sync section, is at sample origin + rate t."""

    origin: float  # midway between the paths
    rate: float
    carrier: Carrier
    spread: float  # samples from the first strong path to the last
    presence: Reals  # of each pilot: its correlation's power over that of noise

    def positions(self, chips: Reals) -> Reals:
        return self.origin + self.rate * chips


def pilot_times(layout: Layout, segment: int) -> Reals:
    link = layout.link
    return SYNC_LENGTH + link.tau * np.arange(
        0, layout.symbol_count(segment), link.frame_length, dtype=float
    )


def probe_times(layout: Layout, segment: int, closing: bool) -> Reals:
    return closing * layout.span(segment) + PROBE_PERIOD * np.arange(PROBES, dtype=float)


@lru_cache(maxsize=8)
def _pilot_template(link: Link) -> Samples:
    """Scaled to correlate with noise as strongly as a probe does."""
    rate = SAMPLES_PER_CHIP * link.baud
    waveform = modulate(link, link.pilot_symbols, rate)[lead_samples(link, rate) :]
    template = waveform[: round(link.pilot_length * link.tau * SAMPLES_PER_CHIP)]
    return template * np.linalg.norm(PROBE_TEMPLATE) / np.linalg.norm(template) / 2**0.5


def follow(
    stream: Samples, layout: Layout, segment: int, anchor: Anchor, clock: Clock
) -> Track | None:
    """None if the pilots are not there."""
    guess = Carrier.steady(anchor.frequency)
    for _ in range(3):
        track = _follow(stream, layout, segment, anchor, clock, guess)
        if track is None:
            return None
        # A carrier that has drifted far from the guess blurs the correlations at the far end.
        drift = track.carrier.frequencies - guess.at(track.carrier.times)
        if np.abs(drift).max() * _pilot_template(layout.link).size < 0.2:
            break
        guess = track.carrier
    return track


def _follow(
    stream: Samples, layout: Layout, segment: int, anchor: Anchor, clock: Clock, guess: Carrier
) -> Track | None:
    probes = probe_times(layout, segment, anchor.closing)
    pivot = probes[0] + SYNC_LENGTH / 2
    pivot_position = anchor.position + SAMPLES_PER_CHIP * SYNC_LENGTH / 2
    levers = np.append(probes, pilot_times(layout, segment)) - pivot
    template = _pilot_template(layout.link)
    rate, starts, soundings = _find_ridges(stream, template, pivot_position, levers, clock, guess)

    powers = power(soundings)
    profile = powers.mean(axis=0)
    floor, weights = median(profile) + 1e-30, path_weights(profile) * profile
    if not weights.any():
        return None
    weights /= floor * weights.sum()
    presence = powers[PROBES:] @ weights
    if presence.mean() < 1 + 3 / np.sqrt(presence.size) and presence.max() < _CLEARLY_PRESENT:
        return None

    pilots, starts = soundings[PROBES:], starts[PROBES:]
    turns = (pilots[1:] * pilots[:-1].conj()) @ weights.astype(np.complex64)
    turns *= rotors(-guess.at((starts[1:] + starts[:-1]) / 2) * np.diff(starts))
    middles = pivot_position + rate * levers[PROBES:] + template.size / 2
    carrier = fit_carrier(middles, turns, guess, (pivot_position, anchor.frequency), stream.size)
    strong = np.flatnonzero(profile - floor >= _STRONG_PATH * (profile.max() - floor)) - REACH
    origin = pivot_position - rate * pivot + (strong[0] + strong[-1]) / 2
    return Track(origin, rate, carrier, float(strong[-1] - strong[0]), presence)


def _find_ridges(
    stream: Samples, template: Samples, pivot: float, levers: Reals, clock: Clock, guess: Carrier
) -> tuple[float, Indices, Samples]:
    """The best rate, where it puts the probes and pilots, and their soundings about there."""
    starts, longest = np.rint(pivot + clock.rate * levers).astype(np.intp), np.abs(levers).max()
    drift = int(np.ceil(clock.tolerance * clock.rate * longest))
    soundings = np.concatenate(
        [
            sound(stream, part, known, guess.at(part), REACH + drift + 1)
            for part, known in ((starts[:PROBES], PROBE_TEMPLATE), (starts[PROBES:], template))
        ]
    )
    rates = clock.rate + np.arange(-drift, drift + 1) / longest
    ridges = np.rint(pivot + np.outer(rates, levers)).astype(np.intp)
    first_lags = ridges - starts + drift + 1
    best = _sharpest(power(soundings), first_lags)
    return float(rates[best]), ridges[best], _along(soundings, first_lags[best])


def _along(soundings: np.ndarray, first_lags: Indices) -> np.ndarray:
    windows = sliding_window_view(soundings, 2 * REACH + 1, axis=1)
    return windows[np.arange(len(soundings)), first_lags]


def _sharpest(powers: Reals, first_lags: Indices) -> int:
    """Which row of first_lags lines the soundings up best. Near ties go to the middle row."""
    batches = np.split(first_lags, range(_SLOPES_AT_ONCE, len(first_lags), _SLOPES_AT_ONCE))
    profiles = np.concatenate([_along(powers, batch).sum(axis=1) for batch in batches])
    sharpness = np.sum(np.maximum(profiles - median(profiles[0]), 0) ** 2, axis=1)
    return int(np.argmax(sharpness * (1 - 0.02 * np.linspace(-1, 1, len(profiles)) ** 2)))
