# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts out of frames that may be read in more than one way, and hold them in many places."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...design.bandwidths import BANDWIDTHS
from ...design.types import Reals
from ...modem.blas import one_blas_thread
from ...modem.diagnosis.absence import most_telling
from ...modem.diagnosis.causes import Finding
from ...modem.diagnosis.clipping import ClipMeter
from ...recordings.baseband import Placement
from ..diagnosis.assessment import with_clipping
from ..formats.mode import Mode
from ..reports import Status
from .channels import Bank, Channel, FixedBank, Found, Gap, Place
from .duplicates import DuplicateFilter
from .survey import SurveyingBank

# In chips:
_BATCH = 512  # while nothing is heard, since small blocks cost mostly overhead
_SHORT_GAP = 1 << 12  # lost samples are put back as silence, so that the timing holds
_LONG_GAP = 1 << 17  # and so many of them within a burst: about a minute at 2400 Bd

_MOST_FRAMES = 1 << 18  # in a batch, or a block of silence
_GAPS_KEPT = 256


def standard_places(placements: Sequence[Placement], keep_carrier: bool) -> list[Place]:
    """For each standard bandwidth, the widest first. Each has an audio carrier of its own."""
    return [
        Place(each if each.iq or keep_carrier else replace(each, carrier=carrier), baud)
        for baud, carrier in sorted(BANDWIDTHS.values(), reverse=True)
        for each in placements
    ]


class BurstSearch:
    """Listens at every place, until a burst shows how the frames are to be read.

    Args:
        places: Those that the rate cannot hold are left out.
        scan: Listens everywhere, for the places' bauds.

    Attributes:
        status: Of the best channel that is locked, or else of the last that was.
        unknown_version: Of a burst in a format that this release lacks.
    """

    def __init__(self, places: Sequence[Place], rate: float, scan: bool = False) -> None:
        self.places, self.scans = _possible(places, rate), scan
        self._rate, self._frames_a_chip = rate, rate / max(each.baud for each in self.places)
        self._banks = _banks(self.places, rate, scan)
        self._duplicates, self._clipping = DuplicateFilter(), ClipMeter(rate)
        self._waiting: list[Reals] = []
        self._columns = max((each.channel + 1) * (1 + each.iq) for each, _ in self.places)
        self._frames = 0  # with all that were lost
        self._taken = self._given = 0  # frames, with the silence that stands for lost ones
        self._gaps: deque[Gap] = deque(maxlen=_GAPS_KEPT)
        self._omitted: deque[Gap] = deque(maxlen=_GAPS_KEPT)  # from when, and the seconds in all
        self.status = Status()
        self.unknown_version: int | None = None

    @property
    def seconds(self) -> float:
        """Of signal so far."""
        return self._frames / self._rate

    @property
    def was_crowded(self) -> bool:
        """A scan met more signals than it has channels for."""
        return any(each.was_crowded for each in self._banks)

    def why_no_burst(self) -> tuple[Finding, ...]:
        """From the last minute or so, at each of the places."""
        at_places = [c for c in self._channels if c.centre == c.place.placement.carrier]
        findings = (each.why_no_burst() for each in ([] if self.scans else at_places))
        return self._clipping.amend([most_telling(findings)])

    def take(self, item: Reals | int) -> list[Found]:
        """Frames, or a number of frames that were lost. Returns the bursts that ended."""
        self._clipping.observe(item)
        return self._skip(item) if isinstance(item, int) else self._push(item)

    def finish(self) -> list[Found]:
        self._waiting.append(np.zeros((0, self._columns), np.float32))
        return self._process(last=True)

    @property
    def _channels(self) -> list[Channel]:
        return [channel for each in self._banks for channel in each.channels]

    @property
    def _is_busy(self) -> bool:
        return self._duplicates.is_holding or not all(each.is_idle for each in self._channels)

    def _push(self, frames: Reals) -> list[Found]:
        self._frames += len(frames)
        self._taken += len(frames)
        self._waiting.append(frames[:, : self._columns])
        is_due = self._taken - self._given >= min(_BATCH * self._frames_a_chip, _MOST_FRAMES // 4)
        return self._process() if is_due or self._is_busy else []

    def _skip(self, count: int) -> list[Found]:
        found: list[Found] = []
        first, step = self._taken, min(int(_SHORT_GAP * self._frames_a_chip), _MOST_FRAMES)
        self._gaps.append((first / self._rate, (first + count) / self._rate))
        while (filled := self._taken - first) < count:
            if filled >= (_LONG_GAP if self._is_busy else _SHORT_GAP) * self._frames_a_chip:
                self._frames += count - filled
                now = self._taken / self._rate
                self._gaps[-1] = first / self._rate, now
                self._omitted.append((now, self.seconds - now))
                break
            found += self._push(np.zeros((min(count - filled, step), self._columns), np.float32))
        return found

    @one_blas_thread()
    def _process(self, last: bool = False) -> list[Found]:
        frames = np.concatenate(self._waiting) if len(self._waiting) > 1 else self._waiting[0]
        self._waiting, self._given = [], self._taken
        ended = [found for each in self._banks for found in each.push(frames, self._gaps, last)]
        self._update_status()
        if not (ended or self._duplicates.is_holding):
            return []
        under_way = [found for each in self._channels for found in each.under_way()]
        final = self._duplicates.settle(ended, under_way, self._taken / self._rate)
        return [self._completed(found) for found in final if self._keep_reading(found)]

    def _update_status(self) -> None:
        news = [each.status for each in self._channels if each.has_news or not each.is_idle]
        for status in news:
            if status.unknown_version is not None:
                self.unknown_version = status.unknown_version
        if heard := [each for each in news if each.mode]:
            best = max(heard, key=lambda s: (s.locked, s.received_bytes, s.snr_db or 0))
            # The last superframe stays on show while the next burst begins.
            self.status = best if best.decoded else replace(best, decoded=self.status.decoded)

    def _keep_reading(self, found: Found) -> bool:
        """Drops the other readings of the frames. False if this burst's has been dropped."""
        reading = found.placement.iq, found.placement.channel
        ours = [each for each in self._banks if each.reading == reading]
        if ours and found.status.decoded:
            self.status = found.status
        # What seems to be IQ at the dial frequency may yet be audio, so that settles nothing.
        is_at_dial = found.placement.iq and abs(found.burst.offset_hz) > found.burst.baud / 2
        if ours and found.burst.blocks and not is_at_dial:
            self._banks = ours
        return bool(ours)

    def _completed(self, found: Found) -> Found:
        """With its start by the input's own clock, and clipping among its causes."""
        start = found.burst.start
        omitted = next((total for time, total in reversed(self._omitted) if time <= start), 0)
        burst = replace(found.burst, start=start + omitted)
        return found._replace(burst=with_clipping(burst, found.header.layout, self._clipping))


def _possible(places: Sequence[Place], rate: float) -> list[Place]:
    possible, refusals = [], []
    for place in places:
        try:
            place.placement.check(rate, place.bandwidth)
            Mode().link(place.baud).check_sample_rate(rate)
            possible.append(place)
        except ValueError as error:
            refusals.append(error)
    if not possible:
        raise refusals[0]
    return possible


def _banks(places: Sequence[Place], rate: float, scan: bool) -> list[Bank]:
    readings = sorted({each.reading for each in places})
    groups = [[each for each in places if each.reading == reading] for reading in readings]
    audio = [each for each in places if not each.placement.iq]
    if scan:  # IQ holds whatever its two channels would as audio
        return [SurveyingBank(g, rate) for g in groups if g[0].placement.iq == readings[-1][0]]
    return [FixedBank(g, rate, audio if g[0].placement.iq else ()) for g in groups]
