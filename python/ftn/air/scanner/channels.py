# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives the bursts of one baud from a range of carriers that is too wide for one Receiver.

Only a detector runs all the time. Where it fires, a Receiver is tuned, and is given the stream from
a little earlier. The detector's matched filter fits a far carrier badly, which costs it up to 2 dB,
but it sees a sync section from about 6 dB below the level at which a header can be read.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from ...design.types import Samples
from ...modem.diagnosis.causes import Finding
from ...recordings.baseband import Mixer
from ...sync.history import SAMPLES_PER_CHIP, History
from ...sync.rate_change import RateChanger
from ..acquisition.detection_chain import DetectionChain
from ..acquisition.preamble_search import PULL_IN, Candidate, follows_probes
from ..diagnosis.segment_faults import why_unheard
from ..formats.extended_preamble import MOST_REPETITIONS
from ..formats.preamble import PREAMBLE_CHIPS, PROBE_PERIOD
from ..receiver import Receiver
from ..reports import Burst, Status

# In chips:
_MEMORY = 3 << 15  # as far back as a Receiver decodes from a sync section
_BATCH = 2048  # for the detector: long for speed, but shorter than nearly every burst
_RUN_UP = 1024  # before a sync section, where a Receiver begins
_LEAD = MOST_REPETITIONS * PROBE_PERIOD
_TRIAL = 2 * PREAMBLE_CHIPS + 512  # after a sighting, which may be a whole sync section early
_LINGER = 2 * _BATCH  # a Receiver's wait for the next burst
_PIECE = 1 << 13

_SAME_TUNING = 0.03  # in bauds
_SIDELOBE = 0.5  # of the highest score nearby

Gap = tuple[float, float]  # lost samples: from, and to, in seconds
_Report = TypeVar("_Report", Burst, Status)


class Sighting(NamedTuple):
    """What may be a sync section."""

    time: float
    frequency: float
    follows_probes: bool = False  # so it may be part of a lead


@dataclass
class _Tuned:
    receiver: Receiver
    mixer: Mixer
    frequency: float
    first: int  # of the stream's samples, that it was given
    position: int
    until: float  # it is kept so long at least
    may_rewind: bool


class Watch:
    """Is given a stream of complex samples, in which lost ones are zeros.

    Args:
        centre: In Hz, as is `reach`, the carrier's greatest distance from it.
        start: The time of the first sample.
        origin: The frequency of the stream's 0 Hz.

    Attributes:
        sightings: Those that the last push() made.
        status: The latest of any Receiver that has heard something.
    """

    def __init__(
        self, rate: float, baud: float, centre: float, reach: float, origin: float, start: float = 0
    ) -> None:
        self.baud, self.centre = baud, centre
        self._rate, self._origin, self._start = rate, origin, start
        self._chain = DetectionChain(rate, baud, centre - origin, reach / baud)
        self._memory = self._samples(_MEMORY)
        self._history, self._scanned = History(self._memory + self._samples(_PIECE)), 0
        self._tuned: list[_Tuned] = []
        self._served = start  # until then a Receiver had a burst, which need not be heard again
        self.sightings: list[Sighting] = []
        self.status = Status()

    @property
    def is_idle(self) -> bool:
        return not self._tuned

    def under_way(self) -> list[Burst]:
        """The bursts that have not ended, without their bytes."""
        return [
            Burst(
                s.mode, s.total_bytes, {}, s.snr_db, s.offset_hz, s.clock_ppm, s.inverted, s.start
            )
            for s in (self._placed(each, each.receiver.status) for each in self._tuned)
            if s.mode and s.start is not None
        ]

    def push(
        self,
        samples: Samples,
        gaps: Sequence[Gap] = (),
        hints: Iterable[Sighting] = (),
        last: bool = False,
    ) -> list[Burst]:
        """Returns the bursts that ended. Hints are sightings from elsewhere, at any frequency."""
        self.sightings, ended, size = [], [], self._samples(_PIECE)
        for hint in hints:
            self._attend(hint)
        for first in range(0, max(samples.size, 1), size):
            is_final = last and first + size >= samples.size
            self._history.append(samples[first : first + size])
            if is_final or self._history.end - self._scanned >= self._samples(_BATCH):
                self._search(is_final)
            for tuned in list(self._tuned):
                ended += self._receive(tuned, gaps, is_final)
        return ended

    def why_no_burst(self) -> Finding:
        """From the samples that it remembers."""
        end, rate = self._history.end, SAMPLES_PER_CHIP * self.baud
        changer = RateChanger(self._rate, rate, self.baud / 2, self.centre - self._origin)
        recent = self._history.read(max(end - self._memory, 0), end)
        return why_unheard(changer.process(recent, last=True), self.baud)

    def _samples(self, chips: float) -> int:
        return math.ceil(chips / self.baud * self._rate)

    def _time(self, position: int) -> float:
        return self._start + position / self._rate

    def _search(self, last: bool) -> None:
        stop = self._history.end + last * self._samples(PREAMBLE_CHIPS + _RUN_UP)
        detected = self._chain.process(self._history.read(self._scanned, stop))
        self._scanned, rate = stop, SAMPLES_PER_CHIP * self.baud
        for each in _without_sidelobes(detected.detection.candidates):
            time, offset = each.position / rate, float(each.frequency) * rate
            may_lead = follows_probes(self._chain.conditioned, each)
            self.sightings.append(Sighting(self._start + time, self.centre + offset, may_lead))
            self._attend(self.sightings[-1])

    def _attend(self, sighting: Sighting) -> None:
        # A radio's DC and IQ image lie about its own centre, so stay there if that will do.
        is_central = abs(sighting.frequency - self.centre) <= PULL_IN * self.baud
        frequency = self.centre if is_central else sighting.frequency
        lead = sighting.follows_probes * _LEAD / self.baud
        until = sighting.time + lead + _TRIAL / self.baud
        for tuned in self._tuned:
            if abs(tuned.frequency - frequency) <= _SAME_TUNING * self.baud:
                tuned.until = max(tuned.until, until)
                return
        since = max(sighting.time - lead, min(self._served, sighting.time))
        self._tuned.append(self._tune(frequency, since, until, may_rewind=True))

    def _tune(self, frequency: float, time: float, until: float, may_rewind: bool) -> _Tuned:
        wanted = round((time - self._start) * self._rate) - self._samples(_RUN_UP)
        first = min(max(wanted, self._history.end - self._memory, 0), self._history.end)
        receiver, mixer = (
            Receiver(self._rate, self.baud),
            Mixer(self._origin - frequency, self._rate),
        )
        return _Tuned(receiver, mixer, frequency, first, first, until, may_rewind and first > 0)

    def _receive(self, tuned: _Tuned, gaps: Sequence[Gap], last: bool) -> list[Burst]:
        bursts = self._feed(tuned, gaps) + (tuned.receiver.finish() if last else [])
        status, now = tuned.receiver.status, self._time(self._history.end)
        starts = [each.start for each in bursts] + ([] if status.start is None else [status.start])
        if tuned.may_rewind and starts and starts[0] < 0:
            # The burst's first sync section was missed: decode backwards from this one.
            self._tuned.remove(tuned)
            began = self._time(tuned.first) + starts[0]
            self._tuned.append(self._tune(tuned.frequency, began, tuned.until, may_rewind=False))
            return self._receive(self._tuned[-1], gaps, last)
        if starts or status.unknown_version is not None:
            self.status = self._placed(tuned, status)
        if starts:
            # A closing sync section comes only after its lead.
            has_lead = status.mode is not None and status.mode.version == 2
            wait = now + (_LINGER + has_lead * _LEAD) / self.baud
            tuned.may_rewind, tuned.until, self._served = False, max(wait, tuned.until), now
        if last or now > tuned.until:
            self._tuned.remove(tuned)
        return [self._placed(tuned, burst) for burst in bursts]

    def _feed(self, tuned: _Tuned, gaps: Sequence[Gap]) -> list[Burst]:
        bursts, end = [], self._history.end
        lost = [[round((time - self._start) * self._rate) for time in gap] for gap in gaps]
        for gap in (*(each for each in lost if each[1] > tuned.position), (end, end)):
            first, stop = (min(max(edge, tuned.position), end) for edge in gap)
            samples = tuned.mixer.process(self._history.read(tuned.position, first))
            bursts += tuned.receiver.push(samples)
            if stop > first:
                tuned.mixer.skip(stop - first)
                bursts += tuned.receiver.skip(stop - first)
            tuned.position = stop
        return bursts

    def _placed(self, tuned: _Tuned, report: _Report) -> _Report:
        """With its time by the stream's clock, and its offset from the centre."""
        report = replace(report, offset_hz=report.offset_hz + tuned.frequency - self.centre)
        if report.start is None:
            return report
        return replace(report, start=self._time(tuned.first) + report.start)


def _without_sidelobes(candidates: list[Candidate]) -> list[Candidate]:
    """The best first."""
    kept: list[Candidate] = []
    for each in sorted(candidates, reverse=True):
        near = PREAMBLE_CHIPS * SAMPLES_PER_CHIP
        rivals = (other for other in kept if abs(other.position - each.position) < near)
        if all(each.score > _SIDELOBE * other.score for other in rivals):
            kept.append(each)
    return kept
