# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole superframes, from bits to a waveform and back, with our parts or a user's at either end.

A user's receiver is f(link, samples, sample_rate). The samples are one superframe's waveform as
transmit() timed it, and a little more for its echoes. It returns the LLRs of the coded bits, or the
data bits as integers; or it yields one of those for each pass.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from ..design.checks import check_integer
from ..design.filters import FilterPlan, lead_samples
from ..design.link import Link
from ..design.own_transmitter import SAMPLES_PER_BAUD, unscaled_waveform
from ..design.parts import Part, check_part
from ..design.resampling import rate_change_plan
from ..design.types import Bits, Reals, Samples
from .coding import check_bits, decode, encode
from .framing import add_pilots, cut, erase_invalid, segment_length
from .receivers import AnyReceiver, make_receiver, receiver_input
from .results import ChannelEstimate, Decoded
from .turbo import DEFAULT_ITERATIONS, MOST_ITERATIONS
from .waveform import modulate

ECHO_SAMPLES = 64 * SAMPLES_PER_BAUD  # that a receiver is given after the waveform's end
_LEAST_TRANSITION = 0.04  # of a sample rate that leaves the band no room
_NO_CHANNEL = ChannelEstimate(np.zeros((1, 0), np.complex64), np.ones((1, 1, 1), np.complex64), 0.0)


def scheme_rate(link: Link) -> float:
    """The sample rate at which users' transmitters and receivers work."""
    return SAMPLES_PER_BAUD * link.baud


def waveform_samples(link: Link) -> int:
    """In one superframe's waveform at that rate, with any closing pilot and pulses' tails."""
    if link.calibration:
        return link.calibration.samples
    rate = scheme_rate(link)
    return 2 * lead_samples(link, rate) + math.ceil(segment_length(link) * rate / link.symbol_rate)


def transmit(link: Link, bits: ArrayLike) -> Samples:
    """Superframes of data bits to a waveform of unit mean power, at 4 times the baud.

    It uses the link's transmitter, whether that is ours or your own.
    """
    if link.calibration is None:
        return modulate(link, add_pilots(link, encode(link, bits)), scheme_rate(link))
    length, gain = link.calibration
    each = (
        unscaled_waveform(link.transmitter, link, row, length) for row in check_bits(link, bits)
    )
    return np.concatenate([np.zeros(0, np.complex64), *each]) * np.float32(gain)


def resampled(
    link: Link, samples: Samples, rate: float, new_rate: float, first: float, count: int
) -> Samples:
    """So many samples of the link's band at the new rate, from position `first` on."""
    if rate == new_rate and abs(first - round(first)) < 1e-6:
        return cut(samples, round(first), count)
    table = _kernels.PulseTable(_low_pass(link.bandwidth, rate, new_rate).rows)
    return table.sample(samples, first + np.arange(count) * (rate / new_rate))


def rate_change(link: Link, sample_rate: float) -> FilterPlan:
    """From transmit()'s rate to another."""
    return _low_pass(link.bandwidth, scheme_rate(link), sample_rate)


@lru_cache(maxsize=8)
def _low_pass(bandwidth: float, rate: float, new_rate: float) -> FilterPlan:
    lower = min(rate, new_rate)
    transition = max(lower - bandwidth, _LEAST_TRANSITION * lower)
    return rate_change_plan(rate / new_rate, lower / rate / 2, transition / rate)


class OwnReceiver:
    """A user's receiver, with all that it returns checked. It estimates nothing for us."""

    def __init__(self, link: Link, part: Part, iterations: int) -> None:
        self.link, self._part, self._passes = link, part.started(), iterations + 1

    def decode(self, samples: Samples) -> Decoded:
        link, part, valid = self.link, self._part, samples.copy()
        erase_invalid(valid)
        returned = part(link, valid, scheme_rate(link))
        with part.blamed():
            results = (
                islice(returned, self._passes) if isinstance(returned, Iterator) else [returned]
            )
            passes = list(map(self._decided, results))
        if not passes:
            raise part.error("yielded nothing")
        bits, llrs = zip(*passes, strict=True)
        return Decoded(list(bits), valid[:0], _NO_CHANNEL, math.nan, math.inf, llrs=llrs[-1])

    def _decided(self, returned: Any) -> tuple[Bits, Reals]:
        link, part = self.link, self._part
        if isinstance(returned, np.ndarray | list) and np.asarray(returned).dtype.kind in "biu":
            bits = part.checked("data bits", returned, (link.data_bits,), np.float32)
            if np.any((bits != 0) & (bits != 1)):
                raise part.error("must return data bits that are 0 or 1, or LLRs that are floats")
            return bits.astype(np.uint8), np.zeros(link.coded_bits, np.float32)
        llrs = part.checked("the coded bits' LLRs", returned, (link.coded_bits,), np.float32)
        return (decode(link, llrs)[1] < 0).view(np.uint8), llrs


SchemeReceiver = AnyReceiver | OwnReceiver


def make_scheme_receiver(
    link: Link, choice: Any, iterations: int | None = None, **settings: Any
) -> SchemeReceiver:
    """A user's receiver, or one of ours with the settings of make_receiver."""
    choice = check_part("receiver", choice, DEFAULT_ITERATIONS)
    if isinstance(choice, str):
        return make_receiver(link, choice, iterations, **settings)
    iterations = DEFAULT_ITERATIONS["adaptive"] if iterations is None else iterations
    return OwnReceiver(link, choice, check_integer("iterations", iterations, 0, MOST_ITERATIONS))


def decode_waveform(
    receiver: SchemeReceiver, samples: Samples, sample_rate: float, first: float = 0
) -> Decoded:
    """Decodes the superframe whose waveform, as transmit() made it, begins at `first`."""
    link = receiver.link
    rate, count = scheme_rate(link), waveform_samples(link) + ECHO_SAMPLES
    waveform = resampled(link, samples, sample_rate, rate, first, count)
    if isinstance(receiver, OwnReceiver):
        return receiver.decode(waveform)
    if link.calibration and count < segment_length(link) * rate / link.symbol_rate:
        raise link.transmitter.error("sends less than our frames, so it needs its own receiver")
    return receiver.decode(receiver_input(receiver, waveform, rate))
