# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's filters, as tables and timing for the one resampling kernel."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .link import Link
from .pulse import pulse_span, root_raised_cosine
from .types import Reals, frozen
from .whitening import whitening_taps

_PHASES_PER_SYMBOL = 128  # straight lines between them err by about -85 dB
_FRONT_END_ROLLOFF = 0.12  # steep, so that it is flat over nearly all of the signal
_FRONT_END_WIDTH = 1.03  # of the signal's, which puts its slopes where the pulse has little energy
_STEEP_ROLLOFF = 0.05  # below which the pulse is strong to its edges, and the slopes lie beyond
FRONT_END_SPAN = 16  # each side, in periods of its bandwidth
_FRONT_END_TAPER = 4  # of those, over which it fades out


class FilterPlan(NamedTuple):
    """out[n] = sum over k of in[k] h((start + n step) / denominator - k).

    rows[p, j] = h(p / phases + width / 2 - 1 - j). The output ends `tail` inputs after the last.
    """

    rows: Reals
    start: int
    step: int
    denominator: int
    tail: int


def tabulate(pulse: Callable[[Reals], Reals], span: float, samples_per_symbol: float) -> Reals:
    """The rows for a pulse that is a function of input samples, cut `span` each side."""
    half = math.ceil(span - 1e-9)
    phases = math.ceil(_PHASES_PER_SYMBOL / samples_per_symbol)
    time = np.add.outer(np.arange(phases + 1) / phases, half - 1 - np.arange(2 * half))
    return frozen(pulse(time).astype(np.float32))


def samples_per_symbol(link: Link, sample_rate: float) -> Fraction:
    """Exact for the decimal numbers that users type."""
    return Fraction(link.check_sample_rate(sample_rate) / link.symbol_rate).limit_denominator(10**7)


def lead_samples(link: Link, sample_rate: float) -> int:
    """The modulator's output sample on which its first symbol peaks."""
    return math.ceil(pulse_span(link.rolloff) * sample_rate / link.baud - 1e-9)


@lru_cache(maxsize=8)
def modulator_plan(link: Link, sample_rate: float) -> FilterPlan:
    """The paper's (1), scaled to unit mean power: x(t) = sqrt(tau) sum of s[n] g(t - n tau).

    The waveform has the first pulse's head and the last one's tail.
    """
    ratio = samples_per_symbol(link, sample_rate)
    span = pulse_span(link.rolloff) / link.tau
    rows = tabulate(lambda t: math.sqrt(link.tau) * link.pulse_shape(t * link.tau), span, 1)
    start = -lead_samples(link, sample_rate) * ratio.denominator
    return FilterPlan(rows, start, ratio.denominator, ratio.numerator, math.ceil(span))


def receive_plan(link: Link, sample_rate: float, rows: Reals, phases: int = 1) -> FilterPlan:
    """A waveform to `phases` samples a symbol, of which the first is on the first symbol."""
    step = samples_per_symbol(link, sample_rate) / phases
    start = lead_samples(link, sample_rate) * step.denominator
    return FilterPlan(rows, start, step.numerator, step.denominator, 0)


@lru_cache(maxsize=8)
def matched_filter_plan(link: Link, sample_rate: float) -> FilterPlan:
    """The paper's (3), sampled as in (5), and scaled so that a lone symbol comes out unchanged."""
    per_period = link.check_sample_rate(sample_rate) / link.baud
    scale = 1 / (per_period * math.sqrt(link.tau))
    rows = tabulate(
        lambda t: scale * link.pulse_shape(-t / per_period),
        pulse_span(link.rolloff) * per_period,
        per_period * link.tau,
    )
    return receive_plan(link, sample_rate, rows)


def whitening_plan(link: Link) -> FilterPlan:
    """The whitening filter, with its delay taken out."""
    taps = whitening_taps(link.tau, link.rolloff, link.isi_floor, link.pulse_shape.own)
    row = np.append(taps, np.zeros(taps.size % 2)).astype(np.float32)
    # The filter is centred half its length ahead, and the stream's end moves with it.
    centre = row.size // 2 - 1
    return FilterPlan(np.stack([row, row]), centre, 1, 1, centre)


def front_end_phases(link: Link) -> int:
    """The fewest samples a symbol that hold the whole signal, whatever its delay."""
    width = _front_end_width(link) if link.rolloff < _STEEP_ROLLOFF else 1 + link.rolloff
    return 1 if link.tau * width <= 1 else 2


def _front_end_width(link: Link) -> float:
    is_steep = link.rolloff < _STEEP_ROLLOFF
    return (1 / (1 - _FRONT_END_ROLLOFF) if is_steep else _FRONT_END_WIDTH) * (1 + link.rolloff)


def front_end_bandwidth(link: Link) -> float:
    """The front end's noise bandwidth, in units of 1/T."""
    return min(front_end_phases(link) / link.tau, _front_end_width(link))


def front_end_response(link: Link, time: Reals) -> Reals:
    """A low-pass of unit gain around the signal; time is in units of T.

    Unlike the matched filter, it leaves the noise white across the signal's band.
    """
    cycles = time * front_end_bandwidth(link)
    response = front_end_bandwidth(link) * root_raised_cosine(cycles, _FRONT_END_ROLLOFF)
    return response * np.clip((FRONT_END_SPAN - np.abs(cycles)) / _FRONT_END_TAPER, 0, 1)


@lru_cache(maxsize=8)
def front_end_plan(link: Link, sample_rate: float) -> FilterPlan:
    """The adaptive receiver's filter, scaled so that a received symbol has unit energy."""
    per_period = link.check_sample_rate(sample_rate) / link.baud
    phases = front_end_phases(link)
    rows = tabulate(
        lambda t: front_end_response(link, t / per_period) / (per_period * math.sqrt(phases)),
        FRONT_END_SPAN / front_end_bandwidth(link) * per_period,
        per_period * link.tau,
    )
    return receive_plan(link, sample_rate, rows, phases)
