# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows a stretch of signal by its pilots, from one place whose time and carrier are known.

Each path draws a straight ridge through the pilots' correlations, whose slope is the clock error.
The slope that makes the summed profile sharpest is right even while the paths fade in turn, where
following the strongest peak would take a change of path for a drift.

With P[k, d] the power of landmark k's sounding at the lag d, and t[k] its distance from the pivot,
a clock error e gives the profile p[d] = sum over k of P[k, d + e t[k]]. Its sharpness is the sum of
max(p - floor, 0)^2. The errors that are tried move the farthest landmark by a sample each. This
is a Hough transform for nearly level lines (Duda and Hart, Commun. ACM 15, 1972).
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..design.filters import lead_samples
from ..design.link import Link
from ..design.types import Indices, Reals, Samples
from ..modem import modulate
from ..modem.phasors import power
from .carrier import Carrier, Fix, fit_carrier
from .false_alarms import power_threshold
from .history import SAMPLES_PER_CHIP
from .sounding import REACH, Landmarks, median, path_weights, sound, strong_paths, windows

_WORST_CLOCK = 2600e-6  # a little beyond the 2500 ppm that the receivers are documented to take
FALSE_ALARM_RATE = 0.02  # a stretch of noise, which then costs a vain decoding
_MOST_PASSES = 3  # each with the carrier that the last one found
_HARMLESS_PHASE = 0.2  # cycles over a pilot, which cost its correlation 0.6 dB
_PREFERENCE = 0.02  # of the sharpness, for the expected clock over the farthest that is tried


class Pivot(NamedTuple):
    """Where one chip is known, or expected, to lie."""

    chip: float
    position: float  # in samples
    frequency: float  # in cycles a sample
    rough: bool = False  # the frequency is only a guess


class Clock(NamedTuple):
    """What is known of the sender's: samples a chip, and by what share that may be wrong."""

    rate: float = SAMPLES_PER_CHIP
    tolerance: float = _WORST_CLOCK


class Track(NamedTuple):
    """Chip t of a stretch is at sample origin + rate t."""

    origin: float  # midway between the paths
    rate: float
    carrier: Carrier
    spread: float  # samples from the first strong path to the last
    presence: Reals  # of each pilot: its correlation's power over that of noise
    increments: Samples  # of the phase from each pilot to the next, carrier included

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
    for _ in range(_MOST_PASSES):
        track = _follow(stream, probes, pilots, pivot, clock, guess)
        if track is None:
            return None
        # A carrier that has drifted far from the guess blurs the correlations at the far end.
        drift = track.carrier.frequencies - guess.at(track.carrier.times)
        if np.abs(drift).max() * pilots.template.size < _HARMLESS_PHASE:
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
    profile = powers.sum(axis=0) / len(powers)
    floor, weights = median(profile) + 1e-30, path_weights(profile) * profile
    if not (total := float(weights.sum())):
        return None
    weights /= floor * total
    presence = powers[own] @ weights
    ridges = profile.size * (1 + 2 * clock.tolerance * stream.size)
    if not _are_present(powers[own] / floor, ridges):
        return None

    soundings, starts = soundings[own], starts[own]
    increments = (soundings[1:] * soundings[:-1].conj()) @ weights.astype(np.complex64)
    increments *= guess.increments(starts).conj()
    origin = pivot.position - rate * pivot.chip
    middles = origin + rate * pilots.times + pilots.template.size / 2
    # Over any longer span than a frame, a wrong guess of the whole cycles would matter.
    gaps = middles[1:] - middles[:-1]
    framed = gaps < gaps.min() + 1
    carrier = fit_carrier(middles, increments * framed, guess, Fix(*pivot[1:]), stream.size)
    increments *= guess.increments(middles)

    first, last = strong_paths(profile)
    return Track(origin + (first + last) / 2, rate, carrier, last - first, presence, increments)


def _are_present(powers: Reals, ridges: float) -> bool:
    """Whether the best of so many ridges stands out of the noise, or any one pilot does by itself.

    The powers are (pilots, lags), in which noise has a mean of 1.
    """
    rate = FALSE_ALARM_RATE / 2 / ridges
    together, alone = powers.sum(axis=0).max(), powers.max()
    return bool(
        together > power_threshold(rate, len(powers)) or alone > power_threshold(rate / len(powers))
    )


def find_ridges(
    stream: Samples, families: Sequence[Landmarks], pivot: Pivot, clock: Clock, guess: Carrier
) -> tuple[float, Indices, Samples]:
    """The best rate, where it puts the landmarks, and their soundings: (landmarks, lags)."""
    distances = np.concatenate([family.times for family in families]) - pivot.chip
    starts = np.rint(pivot.position + clock.rate * distances).astype(np.intp)
    longest = float(np.abs(distances).max())
    drift = math.ceil(clock.tolerance * clock.rate * longest)
    parts, frequencies, first = [], guess.at(starts), 0
    for template, times, _ in families:
        own, first = slice(first, first + times.size), first + times.size
        parts.append(sound(stream, starts[own], template, frequencies[own], REACH + drift + 1))
    soundings = np.concatenate(parts)

    steps = np.arange(-drift, drift + 1)
    rates = clock.rate + steps / longest
    ridges = np.rint(pivot.position + rates[:, None] * distances).astype(np.intp)
    first_lags = ridges - (starts - drift - 1)  # (rates, landmarks)
    profiles = _kernels.sum_ridges(power(soundings), first_lags, 2 * REACH + 1)
    excess = np.maximum(profiles - median(profiles[0]), 0)
    sharpness = np.einsum("rd,rd->r", excess, excess)
    best = (sharpness * (1 - _PREFERENCE / max(drift, 1) ** 2 * steps**2)).argmax()
    aligned = windows(soundings, 2 * REACH + 1)[np.arange(starts.size), first_lags[best]]
    return float(rates[best]), ridges[best], aligned
