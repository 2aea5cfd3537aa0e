# SPDX-License-Identifier: GPL-3.0-or-later
"""The stream synchronizer, on arrays: search, follow, splice, and search again after a break."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial

from numpy.typing import ArrayLike

from ...design.link import Link
from ...modem.blas import one_blas_thread
from ...modem.framing import as_samples
from ...spare_process import LENDER, SpareProcess, Task
from ...sync.front_end import CHUNK, CHUNK_SECONDS, FrontEnd, Window
from .continuity import Extent
from .marker_search import MarkerSearch
from .splicer import SplicedPiece, Splicer
from .stream_format import stream_format
from .tracker import Cycle, StreamTracker

_PATIENCE = 2.25  # cycles without lock, before that is remarked on
_CONVINCING = 3  # probes, before they are put down to another link
_WHOLE_CYCLE = 0.85  # of the patience: so long a row of probes must hold a whole header
_MOST_PROBES = 1024
_NOTHING = "no lock: no markers are heard. Is the sender on, with sync=True, at this baud?"
_OTHER_LINK = "no lock: markers are heard, but not this link's. Do both ends have the same Link?"
_BROKEN = "lock was lost: a dropout, lost samples, a jump in timing or carrier, or a stop"
ENDED = "the input has ended"

_Stages = tuple[StreamTracker, Splicer]
_Spliced = tuple[Cycle | None, list[SplicedPiece]]


@dataclass(frozen=True)
class LockStatus:
    """The synchronizer's state, and its latest measurements.

    Attributes:
        note: Why there is no lock, in plain words.
        offset_hz: Of the carrier.
        clock_ppm: How fast the sender's clock is.
        level_db: The input's mean power around the signal's band; 0 is a magnitude of 1.
        inverted: The spectrum was upside down: the wrong sideband, or I and Q swapped.
        seconds: Of input so far.
    """

    locked: bool = False
    note: str | None = None
    offset_hz: float | None = None
    clock_ppm: float | None = None
    level_db: float | None = None
    inverted: bool = False
    seconds: float = 0.0


class Synchronizer:
    """Turns a stream with markers into the plain waveform, as its modulator would have timed it.

    Args:
        on_status: Is called with each new LockStatus.

    Attributes:
        splicer: Has the output's sample rate, and the places of its labels.
    """

    def __init__(
        self, link: Link, sample_rate: float, on_status: Callable[[LockStatus], None] | None = None
    ) -> None:
        self._format, self._input_rate = stream_format(link), link.check_sample_rate(sample_rate)
        self._extent, self._on_status = Extent.of(self._format), on_status
        self._rate = self._format.samples_per_chip * link.baud
        chips = self._extent.pilots.times[-1]
        self._window = int(chips * self._format.samples_per_chip) + 2 * self._extent.slack
        self._shortest = link.superframe_length * link.tau * self._format.samples_per_chip / 2
        self.splicer = Splicer(link, self._extent.margin)
        self.status, self._taken, self._why_broken = LockStatus(), 0, _BROKEN
        self._tracker: StreamTracker | None = None
        self._heard_at: deque[int] = deque(maxlen=_MOST_PROBES)
        self._begin_at(0)

    @one_blas_thread()
    def push(self, samples: ArrayLike, offload: bool = False) -> list[SplicedPiece]:
        """Takes the next samples. A cycle comes out once the pilots after it have confirmed it.

        Args:
            offload: Waits for the spare process to track each cycle. That changes no result, and
                leaves Python's lock to the other threads of a flowgraph.
        """
        stream, pieces, size = as_samples(samples), [], self._front_end.chunk_size
        seconds = stream.size / size * CHUNK_SECONDS
        with LENDER.borrowed(seconds, __name__) if offload else nullcontext() as spare:
            for first in range(0, stream.size, size):
                self._front_end.push(piece := stream[first : first + size])
                self._taken += piece.size
                pieces += self._advance(self._front_end.conditioned.end, spare)
                if self._tracker is None and self._front_end.raw.end > self._remark_at:
                    self._remark()
        return pieces

    def prepare_offload(self) -> None:
        """Starts the spare process now, if a live stream at this baud will need it."""
        LENDER.expect(self._rate / CHUNK * CHUNK_SECONDS, __name__)

    def finish(self) -> list[SplicedPiece]:
        """Ends the input, and returns what is left."""
        self._why_broken = ENDED
        pieces = self.skip(0)
        if self.status.note is None:
            self._remark()
        return pieces

    @one_blas_thread()
    def skip(self, count: int) -> list[SplicedPiece]:
        """So many samples are known to be lost, which ends the lock."""
        self._taken += count
        self._front_end.flush()
        end, pieces = self._front_end.raw.end, []
        if self._tracker or end - self._earliest > self._shortest:
            pieces = self._advance(end + self._window)
        self.splicer.end_lock()
        self._begin_at(end)
        return pieces

    def _begin_at(self, position: int) -> None:
        memory = 2 * (self._window + CHUNK)
        self._front_end = FrontEnd(self._input_rate, self._rate, memory, start=position)
        self._tracker = None
        self._search_from(position)

    def _advance(self, now: int, spare: SpareProcess | None = None) -> list[SplicedPiece]:
        pieces: list[SplicedPiece] = []
        while True:
            if self._tracker is None and (found := self._search.advance(now)):
                self._tracker = StreamTracker(self._format, self._extent, found, self._earliest)
            if self._tracker is None or self._tracker.window.stop > now:
                return pieces
            pieces += self._follow(self._tracker, spare)

    def _follow(self, tracker: StreamTracker, spare: SpareProcess | None) -> list[SplicedPiece]:
        window = self._front_end.window(tracker.window.start, tracker.window.stop)
        task: Task[_Stages, _Spliced] = Task(
            partial(_splice_cycle, window), (tracker, self.splicer)
        )
        if spare:
            spare.offer(task)
        (cycle, pieces), (tracker, self.splicer) = task.result()
        self._tracker = tracker
        if cycle:
            self._heard_at.clear()
            self._report_lock(tracker, cycle)
        if tracker.ended:
            self._tracker = None
            self.splicer.end_lock()
            if self.status.locked:
                self._report(locked=False, note=self._why_broken)
            if tracker.resume > self._earliest:  # or it was a false start, and the search goes on
                self._search_from(tracker.resume)
        return pieces

    def _search_from(self, position: int) -> None:
        stream = self._front_end.conditioned
        self._search = MarkerSearch(self._format, stream, position, self._heard_at)
        self._earliest, self._remark_at = position, self._front_end.raw.end + self._patience

    @property
    def _patience(self) -> int:
        return int(_PATIENCE * self._format.chips * self._format.samples_per_chip)

    def _remark(self) -> None:
        since = self._front_end.raw.end - self._patience - self._window
        heard = [position for position in self._heard_at if position > since]
        self._remark_at = self._front_end.raw.end + self._patience
        if len(heard) < _CONVINCING:
            self._report(locked=False, note=_NOTHING)
        elif heard[-1] - heard[0] > self._patience * _WHOLE_CYCLE or self._why_broken == ENDED:
            self._report(locked=False, note=_OTHER_LINK)
        else:  # they may be the start of this link's stream
            self._remark_at = self._front_end.raw.end + self._patience // 4

    def _report_lock(self, tracker: StreamTracker, cycle: Cycle) -> None:
        self._report(
            locked=True,
            note=None,
            offset_hz=cycle.frequency * self._rate * (-1 if tracker.inverted else 1),
            clock_ppm=float(self._format.samples_per_chip / tracker.rate - 1) * 1e6,
            level_db=10 * math.log10(cycle.power + 1e-60),
            inverted=tracker.inverted,
        )

    def _report(self, **changes: object) -> None:
        seconds = self._taken / self._input_rate
        self.status = replace(self.status, seconds=seconds, **changes)  # type: ignore[arg-type]
        if self._on_status:
            self._on_status(self.status)


def _splice_cycle(window: Window, stages: _Stages) -> tuple[_Spliced, _Stages]:
    """The next cycle, without its samples, and the waveform that it gives."""
    tracker, splicer = stages
    if cycle := tracker.next_cycle(window):
        return (cycle._replace(samples=cycle.samples[:0]), splicer.add(cycle)), stages
    return (None, []), stages
