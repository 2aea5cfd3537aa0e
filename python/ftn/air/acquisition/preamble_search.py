# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds every sync section in the conditioned stream, whether or not a burst is under way.

With h_f[n] the sounding by one probe at sample n and carrier offset f, a section at n scores

    max over f of the sum over its probes k of |h_f[n + k PERIOD_SAMPLES]|^2.

So each probe adds up coherently, and the probes by power, since the channel may change between
them. A peak of the score is a candidate, whose header is then read.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...design.types import Indices, Reals
from ...modem.phasors import power
from ...sync.history import SAMPLES_PER_CHIP, History
from ...sync.sounding import REACH, sound, windows
from ..formats.format2_layouts import ControlLayout
from ..formats.header import UnknownVersionError
from ..formats.preamble import PROBE, PROBE_TEMPLATE, PROBES
from .extended_reader import Pursuit
from .preamble_reader import PERIOD_SAMPLES, SYNC_SAMPLES, Sync, read_sync

PULL_IN = 0.1  # in bauds: the carrier offset that a receiver takes
_OFFSET_STEP = 1 / (2 * PROBE.size)  # in cycles a chip: 25 Hz at 2400 Bd, for a loss of 0.9 dB
_TRAIN = (PROBES - 1) * PERIOD_SAMPLES + PROBE_TEMPLATE.size - 1
# Noise alone scores PROBE.size times a gamma variable of shape PROBES, and passes once in 10^7.
_THRESHOLD = 32 * PROBE.size
# A lead shows as more probes before those. Noise alone gives so many this score once in 5000 times,
# and passes the lower threshold that then applies once in 10^5.
_EARLIER_PROBES, _EARLIER_THRESHOLD, _LEAD_THRESHOLD = 16, 34 * PROBE.size, 26 * PROBE.size
# A wrong clock moves them by up to so many samples. Each slope is another chance for noise.
_SLIP, _SLIPPING_THRESHOLD = 12, 41 * PROBE.size
_EARLIER = PERIOD_SAMPLES * np.arange(-_EARLIER_PROBES, 0)  # where they would begin
_DISTANCES = (_EARLIER_PROBES + (PROBES - 1) / 2 - np.arange(_EARLIER_PROBES)) / _EARLIER_PROBES
_SLOPES = np.linspace(-1, 1, 2 * _SLIP + 1) * _SLIP / _DISTANCES[0]
_RIDGES = _SLIP + np.rint(np.outer(_SLOPES, _DISTANCES)).astype(np.intp)  # (slopes, probes): lags
_EARLIEST = SYNC_SAMPLES // 2  # before the stream: half a section is enough to read
_RIPE = PERIOD_SAMPLES + REACH  # within which one more probe would come into line, by any path
# A sync section is normally reported within so many samples of its end.
LATENCY = _RIPE + REACH


class Candidate(NamedTuple):
    score: float
    position: int
    frequency: float


class Detection(NamedTuple):
    candidates: list[Candidate]
    frontier: int  # every candidate before it has now been given


class Detector:
    """Finds the peaks of the probes' correlation in what a stream has gained.

    Args:
        pull_in: The largest carrier offset, in bauds.
    """

    def __init__(self, stream: History, pull_in: float = PULL_IN) -> None:
        self._stream = stream
        self._frontier = stream.end - _EARLIEST
        self._offsets = math.ceil(pull_in / _OFFSET_STEP) + 1

    def detect(self) -> Detection:
        first = self._frontier - REACH
        if self._stream.end - _TRAIN - REACH <= self._frontier:
            return Detection([], self._frontier)
        scores, offsets = _kernels.search_probes(
            self._stream.read(first, self._stream.end),
            PROBE,
            _OFFSET_STEP,
            self._offsets,
            SAMPLES_PER_CHIP,
            PROBES,
            PERIOD_SAMPLES,
        )
        self._frontier = first + scores.size - REACH
        above = REACH + np.flatnonzero(scores[REACH:-REACH] > _LEAD_THRESHOLD)
        if not above.size:
            return Detection([], self._frontier)
        above = above[scores[above] == windows(scores, 2 * REACH + 1)[above - REACH].max(axis=1)]
        scores, frequencies = scores[above], offsets[above] * _OFFSET_STEP / SAMPLES_PER_CHIP
        kept = scores > _THRESHOLD
        if not kept.all():
            kept[~kept] = _follow_probes(self._stream, first + above[~kept], frequencies[~kept])
        fields = (each[kept].tolist() for each in (scores, first + above, frequencies))
        return Detection(list(map(Candidate, *fields)), self._frontier)


def follows_probes(stream: History, candidate: Candidate, since: float = -math.inf) -> bool:
    """Whether it may be part of a lead. Probes before `since` are another's, and count as noise."""
    _, position, frequency = candidate
    return bool(_follow_probes(stream, np.array([position]), np.array([frequency]), since)[0])


def _follow_probes(
    stream: History, positions: Indices, frequencies: Reals, since: float = -math.inf
) -> np.ndarray:
    """The same of many, in order: the pilots of a burst make several in each segment."""
    starts = np.add.outer(positions, _EARLIER).ravel()
    first = int(starts[0]) - _SLIP
    before, carriers = stream.read(first, int(positions[-1])), frequencies.repeat(_EARLIER_PROBES)
    powers = power(sound(before, starts - first, PROBE_TEMPLATE, carriers, _SLIP))
    powers[starts < since] = PROBE.size
    ridges = powers.reshape(positions.size, _EARLIER_PROBES, -1)[:, range(_EARLIER_PROBES), _RIDGES]
    scores = ridges.sum(axis=2)  # (candidates, slopes)
    return (scores[:, _SLIP] > _EARLIER_THRESHOLD) | (scores.max(axis=1) > _SLIPPING_THRESHOLD)


class Searcher:
    """The header's CRC has the last word, so the detector's false alarms only cost time.

    Args:
        prompt: Reads each candidate as soon as it is given, and does not wait for a higher one.
            That reports a section 144 chips sooner, for several failed readings before it. A
            control burst, whose answer is waited for, is also tried without its last period.
    """

    def __init__(self, stream: History, prompt: bool = False) -> None:
        self._stream, self._ripe = stream, 0 if prompt else _RIPE
        self._ahead = PERIOD_SAMPLES if prompt else 0
        self._frontier = stream.end - _EARLIEST
        self._pending: list[Candidate] = []
        self._found: list[Sync] = []
        self._taken = self._frontier  # candidates before this overlap a section already read
        self._pursuit: Pursuit | None = None
        self.unknown_version: int | None = None

    def search(self, detection: Detection) -> list[Sync]:
        """The sections in what the stream has gained, in order."""
        self._frontier = detection.frontier
        if not (detection.candidates or self._pending or self._pursuit or self._found):
            return []
        self._pending += [each for each in detection.candidates if each.position >= self._taken]
        while candidate := self._next_candidate():
            # First the looks that were due before it could be known, however the stream was cut.
            self._pursue(candidate.position + self._ripe + REACH + _TRAIN)
            if candidate in self._pending:
                self._try(candidate)
        self._pursue(self._stream.end)
        settled = self._pending[0].position if self._pending else self._frontier + self._ahead
        ready = sorted((s for s in self._found if s.position < settled), key=lambda s: s.position)
        self._found = [sync for sync in self._found if sync.position >= settled]
        return ready

    def _next_candidate(self) -> Candidate | None:
        """The score rises with each probe that comes into line: climb it, and wait for the top."""
        top = self._pending[0] if self._pending else None
        while top and top.position + self._ripe < self._frontier:
            higher = max(c for c in self._pending if 0 <= c.position - top.position <= self._ripe)
            if higher is top:
                return top
            top = higher
        return None

    def _try(self, candidate: Candidate) -> None:
        self._pending.remove(candidate)
        if candidate.score > _THRESHOLD and self._read(partial(self._section_near, candidate)):
            return
        if not follows_probes(self._stream, candidate, self._taken):
            return
        if self._pursuit:
            self._pursuit.add(*candidate)
        else:
            self._pursuit = Pursuit(self._stream, self._taken, self._ahead, *candidate)

    def _section_near(self, candidate: Candidate) -> Sync | None:
        """The one at that place, or else a control burst a period later that is still arriving."""
        _, position, frequency = candidate
        clear, later = self._pursuit.clear if self._pursuit else position, position + self._ahead
        if position >= clear and (sync := read_sync(self._stream, position, frequency)):
            return sync
        if later < max(clear, self._frontier):
            return None
        sync = read_sync(self._stream, later, frequency)
        return sync if sync and isinstance(sync.header.layout, ControlLayout) else None

    def _pursue(self, until: int) -> None:
        while (pursuit := self._pursuit) and pursuit.due <= until:
            if self._read(pursuit.look) or pursuit.is_over:
                self._pursuit = None

    def _read(self, reader: Callable[[], Sync | None]) -> bool:
        """Whether it found an intact header."""
        try:
            sync = reader()
        except UnknownVersionError as error:
            self.unknown_version = error.version
            return True
        if sync is None:
            return False
        self._pursuit, clear = None, SYNC_SAMPLES - REACH
        self._found.append(sync)
        first = sync.position - sync.header.layout.repetitions * PERIOD_SAMPLES - clear
        self._taken = max(self._taken, sync.position + clear)
        self._pending = [c for c in self._pending if not first < c.position < sync.position + clear]
        return True
