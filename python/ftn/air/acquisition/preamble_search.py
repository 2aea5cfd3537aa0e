# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the detector's candidates into preambles, whether or not a burst is under way."""

from bisect import bisect_right
from collections.abc import Callable
from functools import partial
from operator import attrgetter

from ...sync.front_end import FrontEnd
from ...sync.sounding import REACH
from ..formats.header import UnknownVersionError
from .detector import (
    EARLIEST,
    LOOK_AHEAD,
    PERIOD_SAMPLES,
    PREAMBLE_SAMPLES,
    Candidate,
    Detection,
    follows_probes,
)
from .extended_reader import ExtendedPreambleSearch
from .preamble_reader import Preamble, read_preamble

_RISE = PERIOD_SAMPLES + REACH  # within which one more probe would come into line, by any path
LATENCY = _RISE + REACH  # a preamble is normally reported within so many samples of its end


class PreambleSearch:
    """What it finds does not depend on how the stream is cut.

    Args:
        prompt: Reads each candidate at once, and does not wait for a higher one. That reports a
            preamble 144 chips sooner, for several failed readings before it. A control burst,
            whose answer is waited for, is also tried without its last period.

    Attributes:
        unknown_version: Of the last intact header in a format that this release lacks.
    """

    def __init__(self, front_end: FrontEnd, prompt: bool = False) -> None:
        self._front_end, self._frontier = front_end, front_end.conditioned.end - EARLIEST
        self._wait, self._early = (0, PERIOD_SAMPLES) if prompt else (_RISE, 0)
        self._pending: list[Candidate] = []
        self._found: list[Preamble] = []
        self._taken = self._frontier  # earlier candidates overlap a preamble already read
        self._extended: ExtendedPreambleSearch | None = None
        self.unknown_version: int | None = None

    @property
    def is_idle(self) -> bool:
        return not (self._pending or self._extended or self._found)

    def advance(self, detection: Detection) -> list[Preamble]:
        """The new preambles, in order."""
        now, candidates, self._frontier = detection
        self._pending += [each for each in candidates if each.position >= self._taken]
        if self.is_idle:
            return []
        while candidate := self._next_candidate():
            self._read_extensions(candidate.position + self._wait + LOOK_AHEAD)
            if candidate in self._pending:
                self._try(candidate)
        self._read_extensions(now)
        frontier = self._frontier + self._early
        settled = self._pending[0].position if self._pending else frontier
        ready = [each for each in self._found if each.position < settled]
        self._found = [each for each in self._found if each.position >= settled]
        return sorted(ready, key=lambda each: each.position)

    def _next_candidate(self) -> Candidate | None:
        """The score rises with each probe that comes into line: climb it, and wait for the top."""
        top = self._pending[0] if self._pending else None
        while top and top.position + self._wait < self._frontier:
            last = bisect_right(
                self._pending, top.position + self._wait, key=attrgetter("position")
            )
            higher = max(self._pending[self._pending.index(top) : last])
            if higher is top:
                return top
            top = higher
        return None

    def _try(self, candidate: Candidate) -> None:
        self._pending.remove(candidate)
        if candidate.is_strong and self._read(partial(self._preamble_near, candidate)):
            return
        if not follows_probes(self._front_end.conditioned, candidate, self._taken):
            return
        if self._extended:
            self._extended.add(candidate)
        else:
            since, early = self._taken, self._early
            self._extended = ExtendedPreambleSearch(self._front_end, candidate, since, early)

    def _preamble_near(self, candidate: Candidate) -> Preamble | None:
        """The one at that place, or else a control burst a period later that is still arriving."""
        _, position, frequency = candidate
        clear, later = self._extended.clear if self._extended else position, position + self._early
        if position >= clear and (found := read_preamble(self._front_end, position, frequency)):
            return found
        if later < max(clear, self._frontier):
            return None
        found = read_preamble(self._front_end, later, frequency)
        return found if found and found.header.layout.message else None

    def _read_extensions(self, until: int) -> None:
        while (search := self._extended) and search.due <= until:
            if self._read(search.read) or search.is_over:
                self._extended = None

    def _read(self, reader: Callable[[], Preamble | None]) -> bool:
        """Whether it found an intact header."""
        try:
            preamble = reader()
        except UnknownVersionError as error:
            self.unknown_version = error.version
            return True
        if preamble is None:
            return False
        self._extended = None
        self._found.append(preamble)
        extension = preamble.header.layout.repetitions * PERIOD_SAMPLES
        first, last = preamble.position - extension - PREAMBLE_SAMPLES + REACH, preamble.end - REACH
        self._taken = max(self._taken, last)
        self._pending = [each for each in self._pending if not first < each.position < last]
        return True
