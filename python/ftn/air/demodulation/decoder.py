# SPDX-License-Identifier: GPL-3.0-or-later
"""Decodes one burst's segments, each from an anchor at one of its ends."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...design.types import Reals, Samples
from ...modem import AdaptiveReceiver, ChannelPrior, Decoded
from ...sync.history import SAMPLES_PER_CHIP, History
from ...sync.sounding import REACH
from ...sync.tracking import Clock, Track
from ..acquisition.preamble_reader import SYNC_SAMPLES, Sync
from ..diagnosis.assessment import FADED, Assessment
from ..diagnosis.segment_faults import find_breaks, find_jump, why_unheard
from ..reports import Superframe
from .assembly import Assemblies
from .segment import MARGIN, Anchor, CleanSegment, follow_segment, pilots_of

_CLOCK_WANDER = 50e-6  # from one segment to the next
_CLOCK_MEMORY = 4  # segments
_CONTINUOUS = 8 * SAMPLES_PER_CHIP  # the paths' middle may move so far before the timing follows
_PRESENT = 1.5  # the mean presence of a superframe's pilots
_SAME_CLOCK, _SAME_CARRIER = 0.1, 1e-4  # in samples a segment, and in cycles a sample


@dataclass
class ReceiverContext:
    """What a receiver lends to each burst in turn."""

    raw: History
    conditioned: History
    baud: float
    iterations: int
    report: Callable[[Superframe], None]
    unfilled_time: float = 0.0  # seconds of lost samples that the histories do not count
    assemblies: Assemblies = field(default_factory=Assemblies)

    def seconds(self, position: float) -> float:
        return position / (SAMPLES_PER_CHIP * self.baud) + self.unfilled_time


class TrackAttempt(NamedTuple):
    """A track, in samples from `first`."""

    first: int
    track: Track

    def anchor(self, chip: int, closing: bool = False) -> Anchor:
        """For the sync section that begins at that chip."""
        position = self.track.origin + self.track.rate * chip
        frequency = self.track.carrier.at(position + SYNC_SAMPLES / 2)
        return Anchor(self.first + position, float(frequency), closing)


class SegmentDecoder:
    """Frequencies here are those of the spectrum the right way up.

    Attributes:
        rate: Samples a chip, averaged over the last segments that gave good blocks.
    """

    def __init__(self, context: ReceiverContext, sync: Sync) -> None:
        self._context, self._header, self._inverted = context, sync.header, sync.inverted
        self._layout = layout = sync.header.layout
        self._link = layout.link_at(context.baud)
        self._receiver = AdaptiveReceiver(self._link, context.iterations)
        self._prior = ChannelPrior()
        self._attempts: dict[int, TrackAttempt] = {}  # the last few, by segment
        self._clock_known, self._rates_averaged = False, 0
        self.rate = float(SAMPLES_PER_CHIP)
        self.assembly = context.assemblies.of(sync.header)
        self.assessment = Assessment(layout, self._link, self.assembly)
        self.snr_sum, self.snr_count = 0.0, 0

    def slack(self, segment: int) -> int:
        """How many samples a segment may reach beyond its nominal ends."""
        span = self._layout.span(segment) * SAMPLES_PER_CHIP
        return 3 * REACH + int((Clock().tolerance + _CLOCK_WANDER) * span)

    def decode(self, segment: int, anchor: Anchor, until: int) -> TrackAttempt | None:
        """Uses the samples before `until`. Returns None if the segment's pilots are not there."""
        layout, slack = self._layout, self.slack(segment)
        span, end = (SAMPLES_PER_CHIP * each(segment) for each in (layout.span, layout.data_end))
        first = int(anchor.position) - anchor.closing * span - 2 * slack
        window = first, first + span + SYNC_SAMPLES + 4 * slack, until
        trusted = self._clock_known and not anchor.closing
        conditioned = self._read(self._context.conditioned, *window)
        track = follow_segment(
            conditioned,
            layout,
            segment,
            anchor._replace(position=anchor.position - first),
            Clock(self.rate, _CLOCK_WANDER) if trusted else Clock(),
        )
        if track is None:
            payload = self._read(self._context.raw, *window)[SYNC_SAMPLES + 4 * slack : end]
            self.assessment.note(segment, why_unheard(payload, self._context.baud, is_known=True))
            return None
        cleaned = CleanSegment(self._read(self._context.raw, *window), layout, segment, track)
        attempt = TrackAttempt(first, cleaned.refined_track(anchor.closing))
        if not anchor.closing:
            attempt = self._continued(segment, attempt)
        if not self._tried(segment, attempt):
            self._decode_superframes(segment, attempt, cleaned, afresh=anchor.closing)
            if self.assembly.lacking(segment):
                raw = self._read(self._context.raw, *window)
                for finding in find_breaks(raw, conditioned, pilots_of(layout, segment), track):
                    self.assessment.note(segment, finding)
        self._attempts = {n: a for n, a in self._attempts.items() if abs(n - segment) < 4}
        self._attempts[segment] = attempt
        return attempt

    def check_end(self, segment: int, expected: Anchor, heard: Anchor) -> None:
        """Notes a break if a spoilt segment's closing sync section is not where its track led."""
        attempt = self._attempts.get(segment)
        is_spoilt = attempt and self.assembly.lacking(segment)
        if attempt and is_spoilt and (jump := find_jump(expected, heard, attempt.track)):
            self.assessment.note(segment, jump)

    def _read(self, history: History, start: int, stop: int, until: int) -> Samples:
        samples = history.read(start, stop, until)
        return samples.conj() if self._inverted else samples

    def _continued(self, segment: int, attempt: TrackAttempt) -> TrackAttempt:
        """Keeps the timing of the segment before, for the sake of what the receiver has learned."""
        if before := self._attempts.get(segment - 1):
            origin = before.anchor(self._layout.span(segment - 1)).position - attempt.first
            if abs(origin - attempt.track.origin) < _CONTINUOUS:
                return TrackAttempt(attempt.first, attempt.track._replace(origin=origin))
        return attempt

    def _tried(self, segment: int, attempt: TrackAttempt) -> bool:
        """Whether the same track has failed already, so that decoding would only waste time."""
        if not (before := self._attempts.get(segment)):
            return False
        span = self._layout.span(segment)
        old, new = (
            np.array([each.anchor(chip)[:2] for chip in (0, span // 2, span)])
            for each in (before, attempt)
        )
        slip, offset = (new - old).T
        same_timing = abs(slip[0]) < _CONTINUOUS and np.ptp(slip) < _SAME_CLOCK
        return bool(same_timing and np.abs(offset).max() < _SAME_CARRIER)

    def _decode_superframes(
        self, segment: int, attempt: TrackAttempt, cleaned: CleanSegment, afresh: bool
    ) -> None:
        link, context, received = self._link, self._context, self.assembly.byte_count
        if afresh:
            self._prior = self._prior.of_radios()
        samples, excess, positions = cleaned.sample(attempt.track)
        positions = positions[:: self._receiver.phases]
        self._clock_known = False
        for index in self.assembly.lacking(segment):
            place = self._layout.superframes_of(segment).index(index)
            if attempt.track.presence[place * link.frames :][: link.frames + 1].mean() < _PRESENT:
                self.assessment.note(segment, FADED)
                continue
            start = MARGIN + place * link.superframe_length
            decoded = self._decode_superframe(index, samples, start, excess)
            if not self._clock_known and self.assembly.byte_count > received:
                self._clock_known = True
                self._rates_averaged = min(self._rates_averaged + 1, _CLOCK_MEMORY)
                self.rate += (attempt.track.rate - self.rate) / self._rates_averaged
            self.snr_sum += 10 ** (decoded.snr_db / 10)
            self.snr_count += 1
            at = positions[start : start + link.superframe_length]
            instants = at * (1 / (SAMPLES_PER_CHIP * context.baud))
            instants += context.seconds(attempt.first)
            identity, cycles = self._header.identity, attempt.track.carrier.phase
            judged = self.assessment.add(segment, index, decoded)
            context.report(
                Superframe(identity, index, link, decoded, instants, at, cycles, *judged)
            )
        if afresh and not self._prior.confirmed:  # both ways failed: what it learned is of a break
            self._prior = self._prior.of_radios()

    def _decode_superframe(
        self, index: int, samples: Samples, start: int, excess: Reals | None
    ) -> Decoded:
        accept, harq = partial(self.assembly.add, index), self.assembly.harq(index)
        decoded = self._receiver.decode_from(
            self._prior, samples, start, excess_noise=excess, accept=accept, harq=harq
        )
        self._prior = decoded.next_prior
        self.assembly.remember(index, self._link, decoded.llrs)
        # A link states its SNR by its own baud, which a stretched pulse makes another.
        stretch_db = 10 * math.log10(self._link.baud / self._context.baud)
        return replace(decoded, snr_db=decoded.snr_db + stretch_db)
