# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts out of frames that may be read in more than one way, and hold them in many places."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...design.types import Reals
from ...modem.blas import one_blas_thread
from ...modem.diagnosis.absence import most_telling
from ...modem.diagnosis.causes import Finding
from ..formats.mode import Mode
from ..reports import Status
from .channels import Gap
from .duplicates import Arbiter, Heard
from .survey import FixedLookout, Lookout, Place, ScanningLookout

# In chips:
_BATCH = 512  # while nothing is heard, since small blocks cost mostly overhead
_SHORT_GAP = 1 << 12  # lost samples are put back as silence, so that the timing holds
_LONG_GAP = 1 << 17  # and so many of them within a burst: about a minute at 2400 Bd

_MOST_FRAMES = 1 << 18  # in a batch, or a block of silence
_GAPS_KEPT = 256


class BurstFinder:
    """Watches every place until a burst shows how the frames are to be read.

    Args:
        places: Those that the rate cannot hold are left out.
        scan: Looks everywhere, for the places' bauds.

    Attributes:
        frames: So far, with those that were lost.
    """

    def __init__(self, places: Sequence[Place], rate: float, scan: bool = False) -> None:
        self.places, self.scans = _possible(places, rate), scan
        self._rate, self._frames_a_chip = rate, rate / max(each.baud for each in self.places)
        self._lookouts = _lookouts(self.places, rate, scan)
        self._arbiter = Arbiter()
        self._waiting: list[Reals] = []
        self._columns = max((each.channel + 1) * (1 + each.iq) for each, _ in self.places)
        self._taken = self._given = 0  # frames, with the silence that stands for lost ones
        self._gaps: deque[Gap] = deque(maxlen=_GAPS_KEPT)
        self._omitted: deque[Gap] = deque(maxlen=_GAPS_KEPT)  # from when, and the seconds in all
        self.frames, self.status = 0, Status()
        self.unknown_version: int | None = None  # of a burst in a format that this release lacks

    @property
    def seconds(self) -> float:
        """Of signal so far."""
        return self.frames / self._rate

    @property
    def was_crowded(self) -> bool:
        """A scan met more signals than it can watch."""
        return any(
            isinstance(each, ScanningLookout) and each.was_crowded for each in self._lookouts
        )

    def why_no_burst(self) -> Finding:
        """From the last 40 s or so, at each place that is being watched."""
        watches = [] if self.scans else [w for each in self._lookouts for w in each.watches]
        return most_telling(watch.why_no_burst() for watch in watches)

    def take(self, item: Reals | int) -> list[Heard]:
        """Frames, or a number of frames that were lost. Returns the bursts that ended."""
        return self._skip(item) if isinstance(item, int) else self._push(item)

    def _push(self, frames: Reals) -> list[Heard]:
        self.frames += len(frames)
        self._taken += len(frames)
        self._waiting.append(frames[:, : self._columns])
        is_due = self._taken - self._given >= min(_BATCH * self._frames_a_chip, _MOST_FRAMES // 4)
        return self._process() if is_due or self._is_busy else []

    def _skip(self, count: int) -> list[Heard]:
        heard: list[Heard] = []
        first, step = self._taken, min(int(_SHORT_GAP * self._frames_a_chip), _MOST_FRAMES)
        self._gaps.append((first / self._rate, (first + count) / self._rate))
        while (filled := self._taken - first) < count:
            if filled >= (_LONG_GAP if self._is_busy else _SHORT_GAP) * self._frames_a_chip:
                self.frames += count - filled
                now = self._taken / self._rate
                self._gaps[-1] = first / self._rate, now
                self._omitted.append((now, self.seconds - now))
                break
            heard += self._push(np.zeros((min(count - filled, step), self._columns), np.float32))
        return heard

    def finish(self) -> list[Heard]:
        self._waiting.append(np.zeros((0, self._columns), np.float32))
        return self._process(last=True)

    @property
    def _is_busy(self) -> bool:
        watches = (watch for each in self._lookouts for watch in each.watches)
        return self._arbiter.is_holding or not all(watch.is_idle for watch in watches)

    @one_blas_thread()
    def _process(self, last: bool = False) -> list[Heard]:
        frames = np.concatenate(self._waiting) if len(self._waiting) > 1 else self._waiting[0]
        self._waiting, self._given = [], self._taken
        watches = [watch for each in self._lookouts for watch in each.watches]
        before = [watch.status for watch in watches]
        ended = [heard for each in self._lookouts for heard in each.push(frames, self._gaps, last)]
        self._update_status(before)
        if not (ended or self._arbiter.is_holding):
            return []
        under_way = [heard for each in self._lookouts for heard in each.under_way()]
        final = self._arbiter.settle(ended, under_way, self._taken / self._rate)
        return [self._on_true_time(heard) for heard in final if self._keep_reading(heard)]

    def _update_status(self, before: list[Status]) -> None:
        """From the best receiver that is locked, or has just had something to tell."""
        old = set(map(id, before))
        statuses = [watch.status for each in self._lookouts for watch in each.watches]
        for status in statuses:
            if status.unknown_version is not None:
                self.unknown_version = status.unknown_version
        news = [each for each in statuses if each.mode and (each.locked or id(each) not in old)]
        if news:
            best = max(news, key=lambda s: (s.locked, s.received_bytes, s.snr_db or 0))
            # The last superframe stays on show while the next burst begins.
            self.status = best if best.decoded else replace(best, decoded=self.status.decoded)

    def _keep_reading(self, heard: Heard) -> bool:
        """Shows this reading of the frames, and drops the others. False if it was dropped."""
        placement = heard.placement
        ours = [
            each
            for each in self._lookouts
            if _reading(each.places[0]) == (placement.iq, placement.channel)
        ]
        for watch in (watch for each in ours for watch in each.watches):
            if (watch.centre, watch.baud) == (
                placement.carrier,
                heard.baud,
            ) and watch.status.decoded:
                self.status = watch.status
        # At a dial frequency, IQ is found by way of its reading as audio.
        is_at_dial = placement.iq and abs(heard.frequency - placement.carrier) > heard.baud / 2
        if ours and heard.burst.blocks and not is_at_dial:
            self._lookouts = ours
            if isinstance(ours[0], FixedLookout):
                ours[0].audio_readings = []
        return bool(ours)

    def _on_true_time(self, heard: Heard) -> Heard:
        start = heard.burst.start
        omitted = next((total for time, total in reversed(self._omitted) if time <= start), 0)
        return (
            heard._replace(burst=replace(heard.burst, start=start + omitted)) if omitted else heard
        )


def _reading(place: Place) -> tuple[bool, int]:
    return place.placement.iq, place.placement.channel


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


def _lookouts(places: Sequence[Place], rate: float, scan: bool) -> list[Lookout]:
    """Audio comes before IQ."""
    readings = sorted(set(map(_reading, places)))
    groups = [[each for each in places if _reading(each) == reading] for reading in readings]
    if scan:
        # IQ holds whatever its two channels would as audio.
        return [ScanningLookout(g, rate) for g in groups if g[0].placement.iq == readings[-1][0]]
    lookouts = [FixedLookout(group, rate) for group in groups]
    if readings[-1][0]:
        lookouts[-1].audio_readings = [each for each in lookouts if not each.places[0].placement.iq]
    return list(lookouts)
