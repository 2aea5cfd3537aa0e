# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds every sync section in the conditioned stream, whether or not a burst is under way."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from .. import _kernels
from .header import UnknownVersionError
from .history import SAMPLES_PER_CHIP, History
from .sounding import PROBE_TEMPLATE, REACH
from .sync_reader import PERIOD_SAMPLES, SYNC_SAMPLES, Sync, read_sync
from .sync_section import PROBE, PROBES

_OFFSET_STEP = 1 / (2 * PROBE.size)  # in cycles a chip: 25 Hz at 2400 Bd, for a loss of 0.9 dB
_TAPS = PROBE * np.exp(-2j * np.pi * _OFFSET_STEP * np.outer(np.arange(11), np.arange(PROBE.size)))
_TRAIN = (PROBES - 1) * PERIOD_SAMPLES + PROBE_TEMPLATE.size - 1
# Noise alone scores PROBE.size times a gamma variable of shape PROBES, and passes once in 10^7.
_THRESHOLD = 32 * PROBE.size
_RIPE = PERIOD_SAMPLES + REACH
# A sync section is normally reported within so many samples of its end.
LATENCY = _RIPE + REACH


class _Candidate(NamedTuple):
    score: float
    position: int
    frequency: float


class Searcher:
    """The header's CRC has the last word, so the detector's false alarms only cost time."""

    def __init__(self, stream: History) -> None:
        self._stream = stream
        self._frontier = stream.end - SYNC_SAMPLES // 2  # half a section is enough to read
        self._pending: list[_Candidate] = []
        self._found: list[Sync] = []
        self._taken = self._frontier  # candidates before this overlap a section already read
        self.unknown_version: int | None = None

    def search(self) -> list[Sync]:
        """The sections in what the stream has gained, in order."""
        self._detect()
        while candidate := self._next_candidate():
            self._try(candidate)
        settled = self._pending[0].position if self._pending else self._frontier
        ready = sorted((s for s in self._found if s.position < settled), key=lambda s: s.position)
        self._found = [sync for sync in self._found if sync.position >= settled]
        return ready

    def _detect(self) -> None:
        first = self._frontier - REACH
        if self._stream.end - _TRAIN - REACH <= self._frontier:
            return
        scores, offsets = _kernels.search_probes(
            self._stream.read(first, self._stream.end),
            _TAPS,
            SAMPLES_PER_CHIP,
            PROBES,
            PERIOD_SAMPLES,
        )
        self._frontier = first + scores.size - REACH
        above = REACH + np.flatnonzero(scores[REACH:-REACH] > _THRESHOLD)
        if above.size:
            near = scores[above[0] - REACH : above[-1] + REACH + 1]
            highest = maximum_filter1d(near, 2 * REACH + 1)[above - above[0] + REACH]
            self._pending += [
                _Candidate(scores[n], first + n, offsets[n] * _OFFSET_STEP / SAMPLES_PER_CHIP)
                for n in above[scores[above] == highest].tolist()
                if first + n >= self._taken
            ]

    def _next_candidate(self) -> _Candidate | None:
        """The score rises with each probe that comes into line: climb it, and wait for the top."""
        top = self._pending[0] if self._pending else None
        while top and top.position + _RIPE < self._frontier:
            higher = max(c for c in self._pending if 0 <= c.position - top.position <= _RIPE)
            if higher is top:
                return top
            top = higher
        return None

    def _try(self, candidate: _Candidate) -> None:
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
