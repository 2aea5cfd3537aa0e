# SPDX-License-Identifier: GPL-3.0-or-later
"""Gathers what is learned of one burst into its best mode, and the causes of any loss."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...modem.diagnosis.causes import Finding, summarise
from ...modem.diagnosis.clipping import ClipMeter
from ...modem.diagnosis.quality import FREQUENCIES, Quality
from ..demodulation.decoder import Outcome
from ..demodulation.payload_buffer import PayloadBuffer
from ..demodulation.segment import Anchor, Segment
from ..formats.layout import Layout
from ..reports import Burst
from .best_mode import BestMode
from .segment_faults import (
    BEGINS_LATE,
    DROPS_OUT,
    LIKE_AN_ECHO,
    STOPS,
    find_breaks,
    find_jump,
    why_unheard,
)

_BREAKS = ("cut-short", "lost-samples")
_MOST_SEGMENTS = 64  # with losses, that are remembered; more would tell nothing new
_NOTHING = Quality(np.zeros((1, FREQUENCIES.size), np.float32))
FADED = Finding("weak", "part of the burst is lost in the noise")


class Verdict(NamedTuple):
    """Those fields of a Burst."""

    best_mode: str | None
    best_mode_same_peak: str | None
    findings: tuple[Finding, ...]


@dataclass
class _Loss:
    """Of one segment."""

    notes: list[Finding] = field(default_factory=list)
    failures: dict[int, tuple[Quality, list[Finding]]] = field(default_factory=dict)


class Assessment:
    """A break spoils every measurement of its segment, so there it is the only cause."""

    def __init__(self, layout: Layout, buffer: PayloadBuffer, baud: float) -> None:
        self._buffer, self._baud = buffer, baud
        self._modes = [BestMode(layout.mode, same_peak) for same_peak in (False, True)]
        self._losses: dict[int, _Loss] = defaultdict(_Loss)
        self._first_heard, self._last_heard = layout.segments, -1
        self._cuts: list[tuple[range, Finding]] = []

    def add(self, segment: int, outcome: Outcome) -> None:
        """Takes an attempt at a superframe."""
        self._first_heard = min(self._first_heard, segment)
        self._last_heard = max(self._last_heard, segment)
        if outcome.is_whole:
            for mode in self._modes:
                mode.add(outcome.quality, arrived=True)
        else:
            self._loss(segment).failures[outcome.superframe] = outcome.quality, outcome.findings

    def note_loss(self, segment: Segment, tried: Sequence[int] = ()) -> None:
        """Looks for why a segment lacks something, after those superframes were tried."""
        notes = self._loss(segment.number).notes
        if segment.pilot_track is None:
            notes.append(why_unheard(segment.payload(), self._baud, is_known=True))
            return
        notes += [FADED for index in self._buffer.lacking(segment.number) if index not in tried]
        notes += find_breaks(segment.window(), segment.pilots, segment.pilot_track)

    def note_jump(self, segment: Segment, expected: Anchor, heard: Anchor) -> None:
        """Notes a break if the preamble after a spoilt segment is not where its track led."""
        if segment.is_heard and (jump := find_jump(expected, heard, segment.track)):
            self._loss(segment.number).notes.append(jump)

    def cut(self, segments: range, evidence: str) -> None:
        """The input does not hold all of those segments."""
        if segments:
            self._cuts.append((segments, Finding("cut-short", evidence)))

    def verdict(self, is_complete: bool) -> Verdict:
        lacking = self._buffer.lacking
        findings = [cut for segments, cut in self._cuts if any(map(lacking, segments))]
        for segment in sorted(filter(lacking, self._losses)):
            if not any(segment in segments for segments, _ in self._cuts):
                findings += self._judge(segment)
        same_mean, same_peak = (mode.name for mode in self._modes)
        return Verdict(same_mean, same_peak, () if is_complete else summarise(findings or [FADED]))

    def _loss(self, segment: int) -> _Loss:
        has_room = segment in self._losses or len(self._losses) < _MOST_SEGMENTS
        return self._losses[segment] if has_room else _Loss()

    def _judge(self, segment: int) -> list[Finding]:
        loss = self._losses[segment]
        is_later, is_earlier = segment > self._first_heard, segment < self._last_heard
        within = {BEGINS_LATE: is_later, STOPS: is_earlier}
        notes = [DROPS_OUT if within.get(each) else each for each in loss.notes]
        causes = {each.cause for _, findings in loss.failures.values() for each in findings}
        if "long-delay" in causes:
            notes = [each for each in notes if each not in LIKE_AN_ECHO]
        if breaks := [each for each in notes if each.cause in _BREAKS]:
            return breaks[:1]
        is_beyond = is_later != is_earlier and not loss.failures
        if is_beyond and all(each.cause == "weak" for each in notes) and not self._was_weak():
            return [STOPS if is_later else BEGINS_LATE]
        lacking = self._buffer.lacking(segment)
        failures = [loss.failures.get(index, (_NOTHING, notes)) for index in lacking]
        for quality, _ in failures:
            for mode in self._modes:
                mode.add(quality, arrived=False)
        return [finding for _, findings in failures for finding in findings]

    def _was_weak(self) -> bool:
        """Whether fading is likelier than a cut to be why the burst's start or end is unheard."""
        unbroken = (
            loss
            for loss in self._losses.values()
            if not any(each.cause in _BREAKS for each in loss.notes)
        )
        return any(
            finding.cause == "weak"
            for loss in unbroken
            for _, findings in loss.failures.values()
            for finding in findings
        )


def with_clipping(burst: Burst, layout: Layout, meter: ClipMeter) -> Burst:
    """Names clipping among the causes of a loss, if the meter saw some during the burst."""
    if burst.complete:
        return burst
    stop = burst.start + layout.chips / burst.baud
    return replace(burst, findings=meter.amend(burst.findings, burst.start, stop))
