# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds every sync section in the conditioned stream, whether or not a burst is under way."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _kernels
from ..modem.phasors import rotors
from ..sync.history import SAMPLES_PER_CHIP, History
from ..sync.sounding import REACH
from .header import UnknownVersionError
from .sync_reader import PERIOD_SAMPLES, SYNC_SAMPLES, Sync, read_sync
from .sync_section import PROBE, PROBE_TEMPLATE, PROBES

PULL_IN = 0.1  # in bauds: the carrier offset that a receiver takes
_OFFSET_STEP = 1 / (2 * PROBE.size)  # in cycles a chip: 25 Hz at 2400 Bd, for a loss of 0.9 dB
_TRAIN = (PROBES - 1) * PERIOD_SAMPLES + PROBE_TEMPLATE.size - 1
# Noise alone scores PROBE.size times a gamma variable of shape PROBES, and passes once in 10^7.
_THRESHOLD = 32 * PROBE.size
_EARLIEST = SYNC_SAMPLES // 2  # before the stream: half a section is enough to read
_RIPE = PERIOD_SAMPLES + REACH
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
        offsets = _OFFSET_STEP * np.arange(math.ceil(pull_in / _OFFSET_STEP) + 1)
        self._taps = (PROBE * rotors(-np.outer(offsets, np.arange(PROBE.size)))).astype(
            np.complex64
        )

    def detect(self) -> Detection:
        first = self._frontier - REACH
        if self._stream.end - _TRAIN - REACH <= self._frontier:
            return Detection([], self._frontier)
        scores, offsets = _kernels.search_probes(
            self._stream.read(first, self._stream.end),
            self._taps,
            SAMPLES_PER_CHIP,
            PROBES,
            PERIOD_SAMPLES,
        )
        self._frontier = first + scores.size - REACH
        above = REACH + np.flatnonzero(scores[REACH:-REACH] > _THRESHOLD)
        if above.size:
            near = scores[above[0] - REACH : above[-1] + REACH + 1]
            around = sliding_window_view(near, 2 * REACH + 1)[above - above[0]]
            above = above[scores[above] == around.max(axis=1)]
        candidates = [
            Candidate(scores[n], first + n, offsets[n] * _OFFSET_STEP / SAMPLES_PER_CHIP)
            for n in above.tolist()
        ]
        return Detection(candidates, self._frontier)


class Searcher:
    """The header's CRC has the last word, so the detector's false alarms only cost time."""

    def __init__(self, stream: History) -> None:
        self._stream = stream
        self._frontier = stream.end - _EARLIEST
        self._pending: list[Candidate] = []
        self._found: list[Sync] = []
        self._taken = self._frontier  # candidates before this overlap a section already read
        self.unknown_version: int | None = None

    def search(self, detection: Detection) -> list[Sync]:
        """The sections in what the stream has gained, in order."""
        self._frontier = detection.frontier
        self._pending += [each for each in detection.candidates if each.position >= self._taken]
        while candidate := self._next_candidate():
            self._try(candidate)
        settled = self._pending[0].position if self._pending else self._frontier
        ready = sorted((s for s in self._found if s.position < settled), key=lambda s: s.position)
        self._found = [sync for sync in self._found if sync.position >= settled]
        return ready

    def _next_candidate(self) -> Candidate | None:
        """The score rises with each probe that comes into line: climb it, and wait for the top."""
        top = self._pending[0] if self._pending else None
        while top and top.position + _RIPE < self._frontier:
            higher = max(c for c in self._pending if 0 <= c.position - top.position <= _RIPE)
            if higher is top:
                return top
            top = higher
        return None

    def _try(self, candidate: Candidate) -> None:
        self._pending.remove(candidate)
        try:
            sync = read_sync(self._stream, candidate.position, candidate.frequency)
        except UnknownVersionError as error:
            self.unknown_version = error.version
            return
        if sync:
            self._found.append(sync)
            clear = SYNC_SAMPLES - REACH
            self._taken = max(self._taken, sync.position + clear)
            self._pending = [c for c in self._pending if abs(c.position - sync.position) >= clear]
