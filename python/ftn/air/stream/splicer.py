# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts the markers out of received cycles, and joins what is left into the plain waveform.

The output is a row of slots, each a superframe long. Neighbouring slots share a pilot, which two
locks cannot do. So a void slot lies between two locks, and every slot is labelled.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...design.filters import FilterPlan, lead_samples, samples_per_symbol
from ...design.link import Link
from ...design.resampling import rate_change_plan
from ...design.types import Reals, Samples
from ...sync.front_end import PASSBAND
from ...sync.rate_change import interpolator
from .stream_format import stream_format
from .tracker import Cycle

VOID = -1
_LEAST_TRANSITION = 0.04  # of a sample rate that leaves the band no room
_CROSSFADE = 2  # chips; an abrupt joint would spread noise beyond the band
_MOST_GAIN_CHANGE = 1.04  # in a cycle: the receivers take the noise level to be steady


class SplicedPiece(NamedTuple):
    """Some of the plain waveform.

    Attributes:
        superframes: For each slot that ends in it, the number of its superframe, or VOID.
    """

    samples: Samples
    superframes: dict[int, int]


class _Joint(NamedTuple):
    """The output's last symbol so far, which the next cycle must continue."""

    symbol: int  # plain, from the sender's first
    position: float  # in the stream, less the markers before it
    phase: float  # in cycles
    gain: float


class Splicer:
    """Takes the cycles in order, and is told when a lock ends.

    Attributes:
        sample_rate: Of the output: a whole number of samples a symbol.
    """

    def __init__(self, link: Link, margin: int) -> None:
        self._format, self._link, self.margin = stream_format(link), link, margin
        self.phases = math.ceil(self._format.samples_per_chip * self._link.tau - 1e-9)
        self.sample_rate = self.phases * self._link.symbol_rate
        self.lead = lead_samples(self._link, self.sample_rate)
        self._written = -self.lead  # samples, from the peak of the first slot's first symbol
        self.slots = 0  # that have been labelled
        self._joint: _Joint | None = None
        self._superframe = 0  # in the next slot, while a lock lasts
        self._next_cycle, self._delivered = 0, 0  # and the superframe after the last whole one

    def label_position(self, slot: int) -> int:
        """The output sample that carries a slot's label: that of its last data symbol."""
        return self.lead + ((slot + 1) * self._link.superframe_length - 1) * self.phases

    def end_lock(self) -> None:
        self._joint = None

    def add(self, cycle: Cycle) -> list[SplicedPiece]:
        """The cycle's whole superframes, and as much beyond as the receivers read."""
        link, base = self._link, cycle.number * self._format.frames
        whole = (base + cycle.pilots[-1]) // link.frames  # superframes before this one have ended
        closing = whole * link.frames if cycle.is_last else base + self._format.frames
        stop = closing * link.frame_length + link.pilot_length + self.margin
        pieces = []
        if self._joint is None:
            self._superframe = -(-(base + cycle.pilots[0]) // link.frames)
            if cycle.number == self._next_cycle:  # the last lock reached into it
                self._superframe = max(self._superframe, self._delivered)
            if self._superframe * link.frames >= closing:
                return []
            pieces = self._void_slots()
            first = self._written - self.slots * link.superframe_length * self.phases
            first += self._superframe * link.superframe_length * self.phases
        elif stop <= self._joint.symbol:
            return []
        else:
            first = self._joint.symbol * self.phases
        start = base * link.frame_length
        times = np.arange(first - start * self.phases, (stop - start) * self.phases + 1.0)
        times /= self.phases
        samples = self._render(cycle, times, stop)
        piece = self._labelled(samples, range(self._superframe, whole))
        self._superframe += len(piece.superframes)
        self._next_cycle, self._delivered = cycle.number + 1, min(self._superframe, whole)
        return [*pieces, piece]

    def _void_slots(self) -> list[SplicedPiece]:
        """Silence, from the last lock's end to the margin before a slot."""
        if self._written < 0:
            return []
        slot, margin = self._link.superframe_length * self.phases, self.margin * self.phases
        pieces = [self._labelled(np.zeros(-(self._written + margin) % slot, np.complex64), ())]
        # The margin is the new lock's own, but the slots that end in it are void as well.
        following = (self._written + margin) // slot
        pieces[0].superframes.update(dict.fromkeys(range(self.slots, following), VOID))
        self.slots = following
        return pieces

    def _labelled(self, samples: Samples, numbers: range | tuple[()]) -> SplicedPiece:
        self._written += samples.size
        slots = range(self.slots, self._written // (self._link.superframe_length * self.phases))
        self.slots += len(slots)
        return SplicedPiece(
            samples, dict.fromkeys(slots, VOID) | dict(zip(slots, numbers, strict=False))
        )

    def _render(self, cycle: Cycle, times: Reals, stop: int) -> Samples:
        """At plain times, in symbols from the cycle's start. The last only sets the next joint.

        Time t is read at sample origin + rate tau (t + offset + inserted * markers before t). What
        this misses of the last cycle's end, in time and gain, is made up evenly over the cycle.
        """
        layout, symbol = self._format, cycle.rate * self._link.tau
        # Joints lie in the middle of the repeated symbols, as the middle of the paths has them.
        early = layout.repeated / 2 - (cycle.echo - cycle.offset)
        reach = _CROSSFADE / self._link.tau / 2
        skip = layout.inserted * symbol
        first, last = cycle.origin + symbol * (times[[0, -1]] + cycle.offset)
        # How many markers the joints' positions leave out must not depend on the cycle.
        ends = layout.markers_before(times[[0, -1]]) * skip
        first_gain = gain = 1 / math.sqrt(cycle.power + 1e-60)
        phase = 0.0
        if joint := self._joint:
            first, first_gain = joint.position - cycle.first - ends[0], joint.gain
            phase = joint.phase - float(cycle.carrier.phase(first + ends[0]))
            gain = min(max(gain, first_gain / _MOST_GAIN_CHANGE), first_gain * _MOST_GAIN_CHANGE)
        last_phase = (phase + float(cycle.carrier.phase(last + ends[1]))) % 1
        self._joint = _Joint(stop, cycle.first + last + ends[1], last_phase, gain)

        # Each marker's crossfade is a short span of the times, after which the marker is skipped.
        passed, begun = layout.markers_before(times[[0, -1]] + early + [-reach, reach])
        cycles, numbers = np.divmod(np.arange(passed, begun), layout.places.size)
        middles = cycles * layout.plain_length + layout.places[numbers] - early
        starts, stops = times.searchsorted([middles - reach, middles + reach]).tolist()
        positions = np.linspace(first, last, times.size)
        for count, (start, end) in enumerate(pairwise([0, *stops, times.size]), passed):
            positions[start:end] += count * skip
        samples = interpolator().sample(cycle.samples, positions)
        for start, end, middle in zip(starts, stops, middles, strict=True):
            share = (times[start:end] - middle + reach) / (2 * reach)
            later = interpolator().sample(cycle.samples, positions[start:end] + skip)
            samples[start:end] += share * (later - samples[start:end])
        gains = np.arange(times.size - 1, dtype=np.float32)
        gains *= np.float32((gain - first_gain) / (times.size - 1))
        gains += np.float32(first_gain)
        turned: Samples = _kernels.mix(samples[:-1], -phase, 0)
        turned *= gains
        return turned


def output_plan(link: Link, spliced_rate: float, sample_rate: float) -> FilterPlan:
    """From the splicer's rate to another, with the first symbol where a modulator would put it."""
    step = samples_per_symbol(link, spliced_rate) / samples_per_symbol(link, sample_rate)
    passband = PASSBAND * stream_format(link).samples_per_chip * link.baud / spliced_rate
    lower_rate = min(1, 1 / float(step))
    transition = max(lower_rate - 2 * passband, _LEAST_TRANSITION * lower_rate)
    rows = rate_change_plan(float(step), lower_rate / 2, transition).rows
    start = lead_samples(link, spliced_rate) - lead_samples(link, sample_rate) * step
    return FilterPlan(rows, int(start * step.denominator), step.numerator, step.denominator, 0)


def lost_between(previous: int | None, number: int) -> int:
    """Superframes missed between two that were received. A restarted sender counts from 0."""
    return 0 if previous is None else number - previous - 1 if number > previous else number
