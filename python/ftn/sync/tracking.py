# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows a stretch of signal by its pilots, from one place whose time and carrier are known.

Each path draws a straight ridge through the pilots' correlations, whose slope is the clock error.
The slope that makes the summed profile sharpest is right even while the paths fade in turn, where
following the strongest peak would take a change of path for a drift.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..design.filters import lead_samples
from ..design.link import Link
from ..design.types import Indices, Reals, Samples
from ..modem import modulate
from ..modem.phasors import power
from .carrier import Carrier, Fix, fit_carrier
from .history import SAMPLES_PER_CHIP
from .sounding import REACH, Landmarks, median, path_weights, sound, strong_paths

_SLOPES_AT_ONCE = 16
_CLEARLY_PRESENT = 12


class Pivot(NamedTuple):
    """Where one chip is known, or expected, to lie."""

    chip: float
    position: float  # in samples
    frequency: float  # in cycles a sample
    rough: bool = False  # the frequency is only a guess


class Clock(NamedTuple):
    rate: float = SAMPLES_PER_CHIP
    tolerance: float = 2600e-6


class Track(NamedTuple):
    """Chip t of a stretch is at sample origin + rate t."""

    origin: float  # midway between the paths
    rate: float
    carrier: Carrier
    spread: float  # samples from the first strong path to the last
    presence: Reals  # of each pilot: its correlation's power over that of noise
    turns: Samples  # from each pilot to the next, carrier included

    def positions(self, chips: Reals) -> Reals:
        return self.origin + self.rate * chips

    def soundings(self, stream: Samples, landmarks: Landmarks) -> Samples:
        starts = np.rint(self.positions(landmarks.times)).astype(np.intp)
        return sound(stream, starts, landmarks.template, self.carrier.at(starts), REACH)


@lru_cache(maxsize=8)
def waveform_template(link: Link, symbols: bytes, samples_per_chip: float) -> Samples:
    """The waveform of some complex64 symbols, of unit energy."""
    rate, sent = samples_per_chip * link.baud, np.frombuffer(symbols, np.complex64)
    waveform = modulate(link, sent, rate)[lead_samples(link, rate) :]
    template = waveform[: round(sent.size * link.tau * samples_per_chip)]
    return template / np.linalg.norm(template)


def follow(
    stream: Samples, probes: Landmarks, pilots: Landmarks, pivot: Pivot, clock: Clock
) -> Track | None:
    """None if the pilots are not there. Both templates must correlate equally with noise."""
    guess = Carrier.steady(pivot.frequency)
    for _ in range(3):
        track = _follow(stream, probes, pilots, pivot, clock, guess)
        if track is None:
            return None
        # A carrier that has drifted far from the guess blurs the correlations at the far end.
        drift = track.carrier.frequencies - guess.at(track.carrier.times)
        if np.abs(drift).max() * pilots.template.size < 0.2:
            break
        guess = track.carrier
    return track


def _follow(
    stream: Samples,
    probes: Landmarks,
    pilots: Landmarks,
    pivot: Pivot,
    clock: Clock,
    guess: Carrier,
) -> Track | None:
    rate, starts, soundings = find_ridges(stream, (probes, pilots), pivot, clock, guess)
    powers, own = power(soundings), slice(probes.times.size, None)
    profile = powers.mean(axis=0)
    floor, weights = median(profile) + 1e-30, path_weights(profile) * profile
    if not weights.any():
        return None
    weights /= floor * weights.sum()
    presence = powers[own] @ weights
    if presence.mean() < 1 + 3 / np.sqrt(presence.size) and presence.max() < _CLEARLY_PRESENT:
        return None

    soundings, starts = soundings[own], starts[own]
    turns = (soundings[1:] * soundings[:-1].conj()) @ weights.astype(np.complex64)
    turns *= guess.turns(starts).conj()
    origin = pivot.position - rate * pivot.chip
    middles = origin + rate * pilots.times + pilots.template.size / 2
    # Over any longer span than a frame, a wrong guess of the whole cycles would matter.
    framed = np.diff(middles) < np.diff(middles).min() + 1
    carrier = fit_carrier(middles, turns * framed, guess, Fix(*pivot[1:]), stream.size)
    turns *= guess.turns(middles)

    first, last = strong_paths(profile)
    return Track(origin + (first + last) / 2, rate, carrier, last - first, presence, turns)


def find_ridges(
    stream: Samples, families: Sequence[Landmarks], pivot: Pivot, clock: Clock, guess: Carrier
) -> tuple[float, Indices, Samples]:
    """The best rate, where it puts the landmarks, and their soundings about there."""
    distances = np.concatenate([family.times for family in families]) - pivot.chip
    starts = np.rint(pivot.position + clock.rate * distances).astype(np.intp)
    longest = np.abs(distances).max()
    drift = int(np.ceil(clock.tolerance * clock.rate * longest))
    parts = np.split(starts, np.cumsum([family.times.size for family in families])[:-1])
    soundings = np.concatenate(
        [
            sound(stream, part, family.template, guess.at(part), REACH + drift + 1)
            for part, family in zip(parts, families, strict=True)
        ]
    )
    rates = clock.rate + np.arange(-drift, drift + 1) / longest
    ridges = np.rint(pivot.position + np.outer(rates, distances)).astype(np.intp)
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
