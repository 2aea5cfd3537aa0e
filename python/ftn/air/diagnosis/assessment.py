# SPDX-License-Identifier: GPL-3.0-or-later
"""Gathers what is learned of one burst into its best mode, and the causes of any loss."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...design.link import Link
from ...modem.diagnosis.causes import Finding, summarise
from ...modem.diagnosis.clipping import ClipMeter
from ...modem.diagnosis.faults import find_faults
from ...modem.diagnosis.quality import FREQUENCIES, Quality
from ...modem.results import Decoded
from ..demodulation.assembly import Assembly
from ..formats.layout import Layout
from ..formats.payload import layout_of
from ..reports import Burst
from .best_mode import BestMode
from .segment_faults import BEGINS_LATE, DROPS_OUT, LIKE_AN_ECHO, STOPS

_BREAKS = ("cut-short", "lost-samples")
_MOST_SEGMENTS = 64  # with losses, that are remembered; more would tell nothing new
_NOTHING = Quality(np.zeros((1, FREQUENCIES.size), np.float32))
FADED = Finding("weak", "part of the burst is lost in the noise")


class Verdict(NamedTuple):
    """A Burst's last fields."""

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

    def __init__(self, layout: Layout, link: Link, assembly: Assembly) -> None:
        self._layout, self._link, self._assembly = layout, link, assembly
        self._modes = [BestMode(layout.mode, same_peak) for same_peak in (False, True)]
        self._losses: dict[int, _Loss] = defaultdict(_Loss)
        self._first_heard, self._last_heard = layout.segments, -1
        self._cuts: list[tuple[range, Finding]] = []

    def add(self, segment: int, index: int, decoded: Decoded) -> tuple[Quality, list[Finding]]:
        """An attempt at a superframe. Returns what it shows by itself."""
        self._first_heard = min(self._first_heard, segment)
        self._last_heard = max(self._last_heard, segment)
        quality = Quality.of(self._link, decoded)
        if self._assembly.has(index):
            for mode in self._modes:
                mode.add(quality, arrived=True)
            return quality, []
        findings = find_faults(self._link, decoded, quality)
        self._loss(segment).failures[index] = quality, findings
        return quality, findings

    def note(self, segment: int, finding: Finding) -> None:
        """Of a segment as a whole: a break, or why none or only part of it was found."""
        self._loss(segment).notes.append(finding)

    def cut(self, segments: range, evidence: str) -> None:
        """The input does not hold all of those segments."""
        self._cuts.append((segments, Finding("cut-short", evidence)))

    def verdict(self, is_complete: bool) -> Verdict:
        lacking = self._assembly.lacking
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
        lacking = self._assembly.lacking(segment)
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


def with_clipping(burst: Burst, meter: ClipMeter, baud: float) -> Burst:
    """Names clipping among the causes of a loss, if the meter saw some during the burst."""
    if burst.complete:
        return burst
    stop = burst.start + (burst._packet or layout_of(burst.mode, burst.length)).chips / baud
    return replace(burst, findings=meter.amend(burst.findings, burst.start, stop))
