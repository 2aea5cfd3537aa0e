# SPDX-License-Identifier: GPL-3.0-or-later
"""The stream synchronizer, on arrays: search, follow, splice, and search again after a break."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...design.link import Link
from ...modem.blas import one_blas_thread
from ...modem.framing import as_samples, erase_invalid
from ...sync.conditioning import Conditioner
from ...sync.history import History
from ...sync.rate_change import RateChanger
from .continuity import Extent
from .marker_search import MarkerSearch
from .splicer import SplicedPiece, Splicer
from .stream_format import PASSBAND, stream_format
from .tracker import Cycle, Run

_PIECE = 1 << 15  # samples taken in at a time, at the working rate
_PATIENCE = 2.25  # cycles without lock, before that is remarked on
_CONVINCING = 3  # probes, before they are put down to another link
_WHOLE_CYCLE = 0.85  # of the patience: so long a row of probes must hold a whole header
_MOST_PROBES = 1024
_NOTHING = "no lock: no markers are heard. Is the sender on, with sync=True, at this baud?"
_OTHER_LINK = "no lock: markers are heard, but not this link's. Do both ends have the same Link?"
_BROKEN = "lock was lost: a dropout, lost samples, a jump in timing or carrier, or a stop"
ENDED = "the input has ended"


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
        self._rate_changer = RateChanger(self._input_rate, self._rate, PASSBAND * self._rate)
        self._conditioner = Conditioner()
        chips = self._extent.pilots.times[-1]
        self._window = int(chips * self._format.samples_per_chip) + 2 * self._extent.slack
        self._raw, self._conditioned = (History(2 * self._window + 2 * _PIECE) for _ in range(2))
        self._shortest = link.superframe_length * link.tau * self._format.samples_per_chip / 2
        self.splicer = Splicer(link, self._extent.margin)
        self.status, self._taken, self._why_broken = LockStatus(), 0, _BROKEN
        self._run: Run | None = None
        self._heard_at: deque[int] = deque(maxlen=_MOST_PROBES)
        self._search_from(0)

    @one_blas_thread()
    def push(self, samples: ArrayLike) -> list[SplicedPiece]:
        """Takes the next samples. A cycle comes out once the pilots after it have confirmed it."""
        stream, pieces = as_samples(samples), []
        size = min(int(_PIECE * self._input_rate / self._rate), 1 << 20)
        for first in range(0, stream.size, size):
            valid = stream[first : first + size].copy()
            erase_invalid(valid)
            self._taken += valid.size
            pieces += self._take(self._rate_changer.process(valid))
        return pieces

    def finish(self) -> list[SplicedPiece]:
        """Ends the input, and returns what is left."""
        self._why_broken = ENDED
        pieces = self.skip(0)
        if self.status.note is None:
            self._remark()
        return pieces

    @one_blas_thread()
    def skip(self, count: int) -> list[SplicedPiece]:
        """So many samples are known to be lost, which ends the run."""
        self._taken += count
        pieces = self._take(self._rate_changer.process(np.zeros(0, np.complex64), last=True))
        end = self._raw.end
        worth_finishing = self._run or end - self._earliest > self._shortest
        while worth_finishing and self._conditioned.end < end + self._window:
            pieces += self._take(np.zeros(min(_PIECE, self._window), np.complex64), remark=False)
        self._run = None
        self.splicer.end_run()
        self._search_from(self._raw.end)
        return pieces

    def _take(self, samples: np.ndarray, remark: bool = True) -> list[SplicedPiece]:
        self._raw.append(samples)
        self._conditioned.append(self._conditioner.process(samples))
        pieces: list[SplicedPiece] = []
        while True:
            if self._run is None and (sighting := self._search.advance()):
                self._run = Run(self._format, self._extent, sighting, self._earliest)
            if self._run is None or self._run.window.stop > self._conditioned.end:
                break
            pieces += self._follow(self._run)
        if remark and self._run is None and self._raw.end > self._remark_at:
            self._remark()
        return pieces

    def _follow(self, run: Run) -> list[SplicedPiece]:
        cycle = run.next_cycle(self._raw, self._conditioned)
        pieces = self.splicer.add(cycle) if cycle else []
        if cycle:
            self._heard_at.clear()
            self._report_lock(run, cycle)
        if run.ended:
            self._run = None
            self.splicer.end_run()
            if self.status.locked:
                self._report(locked=False, note=self._why_broken)
            if run.resume > self._earliest:  # or else it was a false start, and the search goes on
                self._search_from(run.resume)
        return pieces

    def _search_from(self, position: int) -> None:
        self._search = MarkerSearch(self._format, self._conditioned, position, self._heard_at)
        self._earliest, self._remark_at = position, self._raw.end + self._patience

    @property
    def _patience(self) -> int:
        return int(_PATIENCE * self._format.chips * self._format.samples_per_chip)

    def _remark(self) -> None:
        since = self._raw.end - self._patience - self._window
        heard = [position for position in self._heard_at if position > since]
        self._remark_at = self._raw.end + self._patience
        if len(heard) < _CONVINCING:
            self._report(locked=False, note=_NOTHING)
        elif heard[-1] - heard[0] > self._patience * _WHOLE_CYCLE or self._why_broken == ENDED:
            self._report(locked=False, note=_OTHER_LINK)
        else:  # they may be the start of this link's stream
            self._remark_at = self._raw.end + self._patience // 4

    def _report_lock(self, run: Run, cycle: Cycle) -> None:
        self._report(
            locked=True,
            note=None,
            offset_hz=cycle.frequency * self._rate * (-1 if run.inverted else 1),
            clock_ppm=float(self._format.samples_per_chip / run.rate - 1) * 1e6,
            level_db=10 * math.log10(cycle.power + 1e-60),
            inverted=run.inverted,
        )

    def _report(self, **changes: object) -> None:
        seconds = self._taken / self._input_rate
        self.status = replace(self.status, seconds=seconds, **changes)  # type: ignore[arg-type]
        if self._on_status:
            self._on_status(self.status)
