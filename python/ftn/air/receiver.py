# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst receiver, on arrays.

The detection chain needs nothing from the rest, so a long push gives it a thread of its own. It is
a few long calls that release the GIL. What follows is many short ones, and two threads of those
would spend more on handing the GIL over than they gained.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..design.bandwidths import chosen_baud
from ..design.checks import check_integer
from ..design.link import HF_BAUD
from ..design.types import Samples
from ..modem.blas import one_blas_thread
from ..modem.diagnosis.causes import Finding
from ..modem.diagnosis.clipping import ClipMeter
from ..modem.framing import as_samples
from ..modem.turbo import DEFAULT_ITERATIONS, MOST_ITERATIONS
from ..sync.conditioning import HOP
from ..sync.history import SAMPLES_PER_CHIP, History
from .acquisition.detection_chain import Detected, DetectionChain
from .acquisition.preamble_reader import SYNC_SAMPLES, Sync
from .acquisition.preamble_search import LATENCY, Searcher
from .demodulation.decoder import ReceiverContext
from .demodulation.tracker import BurstDecoder
from .diagnosis.assessment import with_clipping
from .diagnosis.segment_faults import why_unheard
from .formats.format2_layouts import ControlLayout
from .formats.mode import Mode
from .reports import Burst, Status, Superframe

_HISTORY = 1 << 18  # samples: as far back as a sync section is decoded from, and a piece
_PIECE = 1 << 15
_FLUSH = SYNC_SAMPLES + 3 * HOP + LATENCY
_PIECES_AHEAD = 3  # since some hold no segment's end, and others several


class Receiver:
    """Finds and decodes bursts in a stream of complex baseband. It needs no mode setting.

    It takes any level, a carrier within a tenth of the baud and a clock within 2500 ppm.

    Args:
        sample_rate: In Hz, from 1.35 to 32768 times the baud.
        on_superframe: Is called with each Superframe, as it is decoded.
        iterations: The most turbo iterations after the first pass.
        bandwidth: 2300, 2750 or 3240 Hz, in place of the baud.

    Attributes:
        status: A Status, replaced as things change, so another thread may read it.
    """

    _is_prompt = False  # see Searcher

    def __init__(
        self,
        sample_rate: float,
        baud: float = HF_BAUD,
        on_superframe: Callable[[Superframe], None] | None = None,
        iterations: int = DEFAULT_ITERATIONS["adaptive"],
        bandwidth: float | None = None,
    ) -> None:
        link = Mode().link(chosen_baud(baud, bandwidth))
        self._baud, self._rate = link.baud, link.check_sample_rate(sample_rate)
        self._iterations = check_integer("iterations", iterations, 0, MOST_ITERATIONS)
        self._on_superframe = on_superframe
        self._step = self._rate / self._baud / SAMPLES_PER_CHIP
        self._piece_size = min(int(_PIECE * self._step), 1 << 20)
        self.status = Status()
        self._begin()

    def _begin(self) -> None:
        self._chain = DetectionChain(self._rate, self._baud)
        self._context = ReceiverContext(
            History(_HISTORY), History(_HISTORY), self._baud, self._iterations, self._report
        )
        self._searcher = Searcher(self._context.conditioned, self._is_prompt)
        self._burst: BurstDecoder | None = None
        self._finished: list[Burst] = []
        self._clipping = ClipMeter(self._rate)

    @one_blas_thread()
    def push(self, samples: ArrayLike) -> list[Burst]:
        """Takes the next samples, and returns the bursts that ended in them.

        A burst that lacks nothing is returned by its own last sample; no more need follow.
        """
        stream, size = as_samples(samples), self._piece_size
        pieces = [stream[i : i + size] for i in range(0, stream.size, size)]
        for piece, detected in zip(pieces, self._detect_all(pieces), strict=True):
            self._clipping.observe(np.ascontiguousarray(piece).view(np.float32).reshape(-1, 2))
            self._process(detected)
        bursts, self._finished = self._finished, []
        return bursts

    def skip(self, count: int) -> list[Burst]:
        """Accounts for samples that are known to be lost, so that the timing holds across them."""
        count = check_integer("count", count, 0, 2**63)
        filled = min(count, int(_HISTORY * self._step))
        bursts = []
        for first in range(0, filled, self._piece_size):
            bursts += self.push(np.zeros(min(self._piece_size, filled - first), np.complex64))
        self._clipping.observe(count - filled)
        self._context.unfilled_time += (count - filled) / self._rate
        return bursts

    @one_blas_thread()
    def finish(self) -> list[Burst]:
        """Ends the stream, and returns what is left. Samples pushed later begin a new one."""
        self._process(self._chain.finish())
        end = self._context.raw.end
        self._process(self._chain.process_resampled(np.zeros(_FLUSH, np.complex64)))
        self._act(lambda burst: burst.cut_short(end))
        self.status = replace(self.status, findings=() if self._burst else self.why_no_burst())
        bursts = self._finished
        self._begin()
        return bursts

    def why_no_burst(self) -> tuple[Finding, ...]:
        """The likely reasons, if the last minute or so of the stream gave none."""
        raw = self._context.raw
        first = max(raw.end - _HISTORY, 0)
        finding = why_unheard(raw.read(first, raw.end), self._baud)
        return self._clipping.amend([finding], self._context.seconds(first))

    def _detect_all(self, pieces: Sequence[Samples]) -> Iterator[Detected]:
        detect = self._chain.process
        if len(pieces) < 2:
            yield from map(detect, pieces)
            return
        with ThreadPoolExecutor(1) as thread:
            coming = deque(thread.submit(detect, each) for each in pieces[:_PIECES_AHEAD])
            for piece in pieces[_PIECES_AHEAD:]:
                coming.append(thread.submit(detect, piece))
                yield coming.popleft().result()
            while coming:
                yield coming.popleft().result()

    def _process(self, detected: Detected) -> None:
        self._context.raw.append(detected.samples)
        if not detected.conditioned.size:
            return
        self._context.conditioned.append(detected.conditioned)
        # Events are taken in the order of their samples, however the stream was cut.
        for sync in self._searcher.search(detected.detection):
            self._hear(sync)
        self._act(lambda burst: burst.advance(self._context.conditioned.end - LATENCY))
        if self._searcher.unknown_version != self.status.unknown_version:
            self.status = replace(self.status, unknown_version=self._searcher.unknown_version)

    def _hear(self, sync: Sync) -> None:
        self._act(lambda burst: burst.advance(sync.position + SYNC_SAMPLES))
        if isinstance(sync.header.layout, ControlLayout):
            return
        if not (self._burst and self._burst.owns(sync)):
            self._act(lambda burst: burst.cut_short(sync.position))
            self._burst = BurstDecoder(self._context, sync)
        self._act(lambda burst: burst.hear(sync))

    def _act(self, action: Callable[[BurstDecoder], None]) -> None:
        """On the burst that is under way, if one is."""
        if self._burst and not self._burst.ended:
            action(self._burst)
            self._update_status(self._burst)
            if self._burst.ended:
                self._finished.append(
                    with_clipping(self._burst.result(), self._clipping, self._baud)
                )

    def _update_status(self, burst: BurstDecoder) -> None:
        self.status = replace(
            self.status,
            locked=burst.heard and not burst.ended,
            mode=burst.layout.mode,
            offset_hz=burst.offset_hz,
            clock_ppm=burst.clock_ppm,
            inverted=burst.inverted,
            received_bytes=burst.received_bytes,
            total_bytes=burst.layout.length,
            start=None if burst.ended else burst.start,
        )

    def _report(self, superframe: Superframe) -> None:
        assert self._burst
        self._update_status(self._burst)
        decoded, count = superframe.decoded, self.status.superframes + 1
        self.status = replace(
            self.status, snr_db=decoded.snr_db, decoded=decoded, superframes=count
        )
        if self._on_superframe:
            self._on_superframe(superframe)
