# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a burst out of its tracker's steps and their decoding.

What is still lacking when a preamble is reached is tracked and decoded again, backwards from there.
So after lost samples or a step in frequency, both sides of the break are recovered.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...design.types import Reals
from ...modem import ChannelPrior
from ...sync.front_end import FrontEnd
from ...sync.history import SAMPLES_PER_CHIP
from ...sync.tracking import Clock
from ..acquisition.preamble_reader import Preamble
from ..diagnosis.assessment import Assessment
from ..formats.preamble import PREAMBLE_CHIPS
from ..reports import Burst, Status, Superframe
from .decoder import Job, Outcome, decode_segment, link_of
from .payload_buffer import PayloadBuffer
from .segment import MARGIN, Anchor, Segment
from .tracker import MeanClock, Reached, Tracked


@dataclass
class Timebase:
    """Turns positions into seconds. `origin` is the time of position 0, which a long gap moves."""

    baud: float
    origin: float = 0.0

    @property
    def rate(self) -> float:
        return SAMPLES_PER_CHIP * self.baud

    def seconds(self, position: float) -> float:
        return position / self.rate + self.origin


class BurstAssembler:
    """Takes the steps in order.

    Attributes:
        has_ended: Nothing more can come of the burst, so later steps are of no use.
        prior: What the last forward segment showed of the channel and the radios.
    """

    def __init__(
        self,
        front_end: FrontEnd,
        first: Preamble,
        buffer: PayloadBuffer,
        prior: ChannelPrior,
        timebase: Timebase,
        iterations: int,
    ) -> None:
        self._front_end, self._first, self._buffer = front_end, first, buffer
        self._timebase, self._iterations = timebase, iterations
        self.header, self._layout = first.header, first.header.layout
        self._link = link_of(self._layout, timebase.baud)
        self._assessment = Assessment(self._layout, buffer, timebase.baud)
        self._first_heard = timebase.seconds(first.position)
        self._last_index = -1  # of the preambles reached
        self._forward: dict[int, Segment] = {}  # the attempts at segments that still lack something
        self._clock, self._frequency = MeanClock(), Anchor.at(first).frequency
        self._snr_sum, self._snr_count = 0.0, 0
        self._is_heard, self.has_ended, self.prior = True, False, prior

    def job(self, segment: Segment) -> tuple[Job, Reals]:
        """For what is lacking of a segment that was heard; and the positions of its symbols."""
        samples, excess, positions = segment.symbols()
        lacking, kept = self._buffer.lacking(segment.number), self._buffer.harq
        starts = {n: start for n, start in segment.first_symbols().items() if n in lacking}
        harq = {n: kept[n] for n in starts if n in kept}
        baud, iterations = self._timebase.baud, self._iterations
        return Job(self.header.pack(), baud, iterations, samples, excess, starts, harq), positions

    def take(
        self, step: Tracked, outcomes: list[Outcome], positions: Reals
    ) -> Iterator[Superframe]:
        segment = step.segment
        self._is_heard = segment.is_heard
        self._assessment.cut(step.cut, "the input ends early, or another burst cuts in")
        yield from self._add(segment, outcomes, positions)
        if outcomes:
            self.prior = outcomes[-1].decoded.next_prior
        self._frequency = segment.far_anchor(self._clock.rate).frequency
        within_reach = self._within_reach(segment.number + 1)
        self._forward = {n: each for n, each in self._forward.items() if n in within_reach}
        if self._buffer.lacking(segment.number):
            self._forward[segment.number] = segment
        if segment.number + 1 == self._layout.segments:  # the last preamble may not be needed
            self.has_ended = self._buffer.is_full or not any(
                map(self._buffer.lacking, within_reach)
            )

    def reach(self, step: Reached) -> Iterator[Superframe]:
        preamble, index = step.preamble, step.preamble.header.index
        anchor = Anchor.at(preamble, closing=True)
        if step.expected and (spoilt := self._forward.get(index - 1)):
            self._assessment.note_jump(spoilt, step.expected, anchor)
        for number in reversed(self._within_reach(index)):
            if not self._buffer.lacking(number):
                anchor = anchor.across(self._layout.span(number), self._clock.rate)
                continue
            segment = Segment(self._front_end, self._first, number, anchor, Clock(), preamble.end)
            if not segment.is_heard:
                self._assessment.note_loss(segment)
            elif not (number in self._forward and segment.has_track_of(self._forward[number])):
                job, positions = self.job(segment)
                outcomes, _ = decode_segment(job, self.prior.of_radios())
                yield from self._add(segment, outcomes, positions)
            anchor = segment.far_anchor(self._clock.rate)
        self._frequency, self._last_index = Anchor.at(preamble).frequency, index
        self._is_heard, self._forward = True, {}

    def without_bytes(self) -> Burst:
        """The burst as far as it has been measured."""
        offset_hz = self._frequency * self._timebase.rate * (-1 if self._first.inverted else 1)
        baud, rate = self._timebase.baud, self._clock.rate
        elapsed = self._layout.preamble_time(self.header.index) * rate / self._timebase.rate
        return Burst(
            self._layout.mode,
            self._layout.length,
            {},
            10 * math.log10(self._snr_sum / self._snr_count) if self._snr_count else None,
            offset_hz,
            float(SAMPLES_PER_CHIP / rate - 1) * 1e6,
            self._first.inverted,
            float(self._first_heard - elapsed),
            baud=baud,
            frequency_hz=offset_hz,
        )

    def result(self) -> Burst:
        burst, layout, blocks = self.without_bytes(), self._layout, self._buffer.blocks()
        missed = -burst.start * burst.baud - PREAMBLE_CHIPS
        early = range(bisect_left(range(layout.segments), missed, key=layout.preamble_time))
        self._assessment.cut(early, "the input begins after the burst did")
        verdict = self._assessment.verdict(sum(map(len, blocks.values())) == layout.length)
        return replace(burst, blocks=blocks, **verdict._asdict())

    def status(self, before: Status) -> Status:
        burst = self.without_bytes()
        return replace(
            before,
            locked=self._is_heard and not self.has_ended,
            mode=burst.mode,
            offset_hz=burst.offset_hz,
            clock_ppm=burst.clock_ppm,
            inverted=burst.inverted,
            received_bytes=self._buffer.byte_count,
            total_bytes=burst.length,
            start=None if self.has_ended else burst.start,
        )

    def _within_reach(self, index: int) -> range:
        """The segments that are decoded backwards from the preamble before that one."""
        return range(max(index - self._layout.segments_back, self._last_index, 0), index)

    def _add(
        self, segment: Segment, outcomes: list[Outcome], positions: Reals
    ) -> Iterator[Superframe]:
        if any(each.blocks for each in outcomes):
            self._clock.add(segment.track.rate)
        superframes = self._layout.superframes_of(segment.number)
        for outcome in outcomes:
            self._buffer.add(outcome.superframe, outcome.blocks, outcome.is_whole, outcome.harq)
            self._assessment.add(segment.number, outcome)
            self._snr_sum += 10 ** (outcome.decoded.snr_db / 10)
            self._snr_count += 1
            length = self._link.superframe_length
            at = positions[MARGIN + superframes.index(outcome.superframe) * length :][:length]
            instants = at * (1 / self._timebase.rate)
            instants += self._timebase.seconds(segment.first)
            yield Superframe(
                self.header.identity,
                outcome.superframe,
                self._link,
                outcome.decoded,
                instants,
                at,
                segment.track.carrier.phase,
                outcome.quality,
                outcome.findings,
            )
        if self._buffer.lacking(segment.number):
            self._assessment.note_loss(segment, [each.superframe for each in outcomes])
