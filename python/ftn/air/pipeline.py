# SPDX-License-Identifier: GPL-3.0-or-later
"""The one path from samples to bytes, for bursts, packets and the scanner.

    samples -> front end -> preamble search -> tracker -> decoder -> assembler -> events

Preambles and the trackers' steps are taken in the order of their samples, so the events do not
depend on how the stream is cut. The steps wait in one queue for their assembler.

A push of many samples at once is shared with a second core, which changes no result. The front end
and the detector are a few long calls that release Python's lock, so a thread runs them ahead. The
decoder is many short ones, so it may run behind in another process (see spare_process.py).
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..design.types import Reals, Samples
from ..modem import ChannelPrior
from ..modem.blas import one_blas_thread
from ..modem.diagnosis.causes import Finding
from ..modem.turbo import DEFAULT_ITERATIONS
from ..spare_process import LENDER, SpareProcess, Task
from ..sync.front_end import CHUNK, CHUNK_SECONDS, PULL_IN, FrontEnd, RetuningFrontEnd
from ..sync.history import SAMPLES_PER_CHIP
from .acquisition.detector import PREAMBLE_SAMPLES, Detection, Detector
from .acquisition.preamble_reader import Preamble, chip_snr_db
from .acquisition.preamble_search import LATENCY, PreambleSearch
from .demodulation.assembler import BurstAssembler, Timebase
from .demodulation.decoder import Outcome, decode_segment
from .demodulation.payload_buffer import PayloadBuffers
from .demodulation.tracker import BurstTracker, Reached, Step, Tracked
from .diagnosis.segment_faults import why_unheard
from .formats.header import Header
from .reports import Burst, Status, Superframe

# In samples at the working rate:
LOOK_BACK = 1 << 18  # as far as segments are decoded backwards from a preamble, and a chunk
_MOST_LAG = 9 * CHUNK  # of assembly behind tracking
_FLUSH = PREAMBLE_SAMPLES + LATENCY  # of silence, after which every preamble has been reported

_SAME_CHANNEL = 0.25 / SAMPLES_PER_CHIP  # cycles a sample: a new burst so near ends the old one
_CHUNKS_AHEAD = 4  # of the detector's thread
_LONG_PUSH = 3  # chunks, which hold enough segments to keep two cores busy


class Received(NamedTuple):
    """A burst, with the header that tells one transmission from another."""

    header: Header
    burst: Burst


Event = Preamble | Superframe | Received
_Decoding = Task[ChannelPrior, list[Outcome]]


@dataclass
class _Reception:
    """One burst's two halves, and the decoding from which its next segment takes its prior."""

    tracker: BurstTracker
    assembler: BurstAssembler
    latest: _Decoding | ChannelPrior


class _Waiting(NamedTuple):
    reception: _Reception
    step: Step
    since: int
    decoding: _Decoding | None = None
    positions: Reals = np.zeros(0)


class Pipeline:
    """Its methods yield events as they arise, and must be run to their end.

    Args:
        centre: The frequency in the input at which bursts are expected, in Hz.
        reach: How far from it they may be, in Hz. By default a tenth of the baud.
        for_link: Is as quick as a two-way link needs (see PreambleSearch), decodes only packets,
            and carries what it has learned of the two radios from each packet to the next.
        start: The time of the first sample, in seconds.

    Attributes:
        status: As of the latest event.
        timebase: Gives the time of a preamble's position.
    """

    def __init__(
        self,
        sample_rate: float,
        baud: float,
        *,
        centre: float = 0.0,
        reach: float | None = None,
        iterations: int = DEFAULT_ITERATIONS["adaptive"],
        for_link: bool = False,
        start: float = 0.0,
    ) -> None:
        self._sample_rate, self._centre, self._iterations = sample_rate, centre, iterations
        self.timebase, self.status, self._for_link = Timebase(baud), Status(), for_link
        self._reach = PULL_IN if reach is None else reach / self.timebase.rate
        self._may_share = reach is None and not for_link  # the others never have long pushes
        self._start, self._taken = start, 0  # samples since then
        self._buffers, self._radios = PayloadBuffers(), ChannelPrior()
        self._spare: SpareProcess | None = None
        self._is_flushed = False
        self.restart()
        if self._may_share:
            LENDER.expect(self.timebase.rate / CHUNK * CHUNK_SECONDS, decode_segment.__module__)

    @property
    def seconds(self) -> float:
        """The time of the next sample."""
        return self._start + self._taken / self._sample_rate

    @property
    def is_idle(self) -> bool:
        """Nothing is under way that may be a burst."""
        return self._search.is_idle and all(each.assembler.has_ended for each in self._receptions)

    def under_way(self) -> list[Received]:
        """The bursts that have not ended, without their bytes."""
        assemblers = (each.assembler for each in self._receptions)
        return [
            Received(each.header, each.without_bytes()) for each in assemblers if not each.has_ended
        ]

    def push(self, samples: Samples) -> Iterator[Event]:
        if self._is_flushed:
            self.restart()
        size = self._front_end.chunk_size
        chunks = [samples[first : first + size] for first in range(0, samples.size, size)]
        with one_blas_thread(), ExitStack() as helpers:
            detections: Iterable[Detection] = map(self._detect, chunks)
            if len(chunks) >= _LONG_PUSH and self._may_share:
                self._spare = helpers.enter_context(
                    LENDER.borrowed(len(chunks) * CHUNK_SECONDS, decode_segment.__module__)
                )
                helpers.callback(setattr, self, "_spare", None)
                detections = _ahead(
                    helpers.enter_context(ThreadPoolExecutor(1)), self._detect, chunks
                )
            for detection in detections:
                yield from self._advance(detection)
            yield from self._assemble(wait=True)

    def skip(self, count: int) -> Iterator[Event]:
        """So many samples were lost. Silence takes their place, as far as the memory reaches."""
        filled = min(count, int(LOOK_BACK * self._sample_rate / self.timebase.rate))
        size = self._front_end.chunk_size
        for first in range(0, filled, size):
            yield from self.push(np.zeros(min(size, filled - first), np.complex64))
        self._taken += count - filled
        self.timebase.origin += (count - filled) / self._sample_rate

    def flush(self) -> Iterator[Event]:
        """The signal breaks off here: ends every burst. A later push begins with a restart()."""
        if self._is_flushed:
            return
        self._is_flushed = True
        with one_blas_thread():
            self._front_end.flush()
            yield from self._advance(
                self._detector.detect(self._front_end.conditioned.end + _FLUSH)
            )
            for each in self._receptions:
                yield from self._take(each, each.tracker.cut_short(self._front_end.raw.end))

    def restart(self) -> None:
        """Forgets all that is under way. The time goes on, and the HARQ buffers stay."""
        kind = FrontEnd if self._reach <= PULL_IN else RetuningFrontEnd
        memory = LOOK_BACK + self._may_share * (_MOST_LAG + _CHUNKS_AHEAD * CHUNK)
        self._front_end = kind(self._sample_rate, self.timebase.rate, memory, self._centre)
        self._detector = Detector(self._front_end.conditioned, self._reach)
        self._search = PreambleSearch(self._front_end, prompt=self._for_link)
        self._now = self._front_end.conditioned.end  # as far as the search has come
        self._receptions: list[_Reception] = []
        self._queue: deque[_Waiting] = deque()
        self.timebase.origin, self._is_flushed = self.seconds, False

    def forget_radios(self) -> None:
        """The packet whose preamble has just been yielded may be from another sender."""
        self._radios = ChannelPrior()

    def chip_snr_db(self, preamble: Preamble) -> float:
        """Of a preamble that has just been yielded."""
        return chip_snr_db(self._front_end, preamble)

    def why_no_burst(self) -> tuple[Finding, float]:
        """The likeliest reason why the last minute or so gave none, and when that began."""
        end = self._front_end.raw.end
        window = self._front_end.window(max(end - LOOK_BACK, 0), end)
        return why_unheard(window.raw, self.timebase.baud), self.timebase.seconds(window.first)

    def _detect(self, chunk: Samples) -> Detection:
        self._front_end.push(chunk)
        self._taken += chunk.size
        return self._detector.detect(self._front_end.conditioned.end)

    def _advance(self, detection: Detection) -> Iterator[Event]:
        self._now = detection.now
        for preamble in self._search.advance(detection):
            yield from self._track(preamble.end)
            yield from self._acquire(preamble)
        yield from self._track(self._now - LATENCY)
        yield from self._assemble(wait=False)
        if self._search.unknown_version not in (None, self.status.unknown_version):
            self.status = replace(self.status, unknown_version=self._search.unknown_version)

    def _track(self, now: int) -> Iterator[Event]:
        for each in self._receptions:
            yield from self._take(each, each.tracker.advance(now))

    def _acquire(self, preamble: Preamble) -> Iterator[Event]:
        layout = preamble.header.layout
        if layout.message is not None:
            yield preamble
            return
        near = [r for r in self._receptions if r.tracker.distance_to(preamble) < _SAME_CHANNEL]
        if owner := next((each for each in near if each.tracker.owns(preamble)), None):
            yield from self._take(owner, owner.tracker.reach(preamble))
            return
        for each in near:
            yield from self._take(each, each.tracker.cut_short(preamble.position))
        self._receptions = [each for each in self._receptions if not each.tracker.has_ended]
        yield preamble
        if layout.harq_key or not self._for_link:
            buffer = self._buffers.of(preamble.header)
            tracker = BurstTracker(self._front_end, preamble)
            assembler = BurstAssembler(
                self._front_end, preamble, buffer, self._radios, self.timebase, self._iterations
            )
            self._receptions.append(reception := _Reception(tracker, assembler, self._radios))
            yield from self._take(reception, tracker.reach(preamble))

    def _take(self, reception: _Reception, steps: Iterable[Step]) -> Iterator[Event]:
        """Queues a tracker's steps, and starts to decode each segment among them."""
        for step in steps:
            waiting, must_wait = _Waiting(reception, step, self._now), False
            if isinstance(step, Tracked) and step.segment.is_heard:
                job, positions = reception.assembler.job(step.segment)
                is_last = step.segment.number + 1 == step.segment.layout.segments
                job = job._replace(is_awaited=self._for_link and is_last)
                reception.latest = decoding = Task(partial(decode_segment, job), reception.latest)
                waiting = waiting._replace(decoding=decoding, positions=positions)
                # The next packet will need this one's HARQ buffers.
                must_wait = step.needs_verdict or step.segment.layout.harq_key is not None
                if must_wait or not (self._spare and self._spare.offer(decoding)):
                    decoding.result()
            self._queue.append(waiting)
            yield from self._assemble(must_wait)

    def _assemble(self, wait: bool) -> Iterator[Event]:
        """Takes the steps that are decoded, and waits for those whose samples are about to go."""
        oldest = self._now - _MOST_LAG + CHUNK
        while self._queue:
            _, _, since, decoding, _ = self._queue[0]
            if not wait and since > oldest and decoding and decoding.would_block:
                return
            yield from self._assemble_step(self._queue.popleft())

    def _assemble_step(self, waiting: _Waiting) -> Iterator[Event]:
        step, assembler = waiting.step, waiting.reception.assembler
        outcomes = waiting.decoding.result()[0] if waiting.decoding else []
        if assembler.has_ended:
            return
        superframes: Iterable[Superframe] = ()
        if isinstance(step, Tracked):
            if step.needs_verdict and any(each.blocks for each in outcomes):
                waiting.reception.tracker.trust(step.segment)
            superframes = assembler.take(step, outcomes, waiting.positions)
        elif isinstance(step, Reached):
            superframes = assembler.reach(step)
        else:
            assembler.has_ended = True
        for superframe in superframes:
            decoded, count = superframe.decoded, self.status.superframes + 1
            self.status = assembler.status(
                replace(self.status, snr_db=decoded.snr_db, decoded=decoded, superframes=count)
            )
            yield superframe
        self.status = assembler.status(self.status)
        if assembler.has_ended:
            if self._for_link:
                self._radios = assembler.prior.of_radios()
            yield Received(assembler.header, assembler.result())


def _ahead(
    thread: Executor, detect: Callable[[Samples], Detection], chunks: list[Samples]
) -> Iterator[Detection]:
    """As map(), with the thread up to _CHUNKS_AHEAD chunks ahead."""
    coming = deque(thread.submit(detect, each) for each in chunks[:_CHUNKS_AHEAD])
    for chunk in chunks[_CHUNKS_AHEAD:]:
        detection = coming.popleft().result()
        coming.append(thread.submit(detect, chunk))
        yield detection
    while coming:
        yield coming.popleft().result()
