# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst receiver, on arrays."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..design.bandwidths import chosen_baud
from ..design.checks import check_integer
from ..design.link import HF_BAUD
from ..modem.diagnosis.causes import Finding
from ..modem.diagnosis.clipping import ClipMeter
from ..modem.framing import as_samples
from ..modem.turbo import DEFAULT_ITERATIONS, MOST_ITERATIONS
from .diagnosis.assessment import with_clipping
from .formats.mode import Mode
from .pipeline import Event, Pipeline, Received
from .reports import Burst, Status, Superframe

_CLIP_BLOCK = 1 << 16  # samples that are judged for clipping together


class Receiver:
    """Finds and decodes bursts in a stream of complex baseband. It needs no mode setting.

    It takes any level, a carrier within a tenth of the baud and a clock within 2500 ppm. A Scanner
    looks farther.

    Args:
        sample_rate: In Hz, from 1.35 to 32768 times the baud.
        on_superframe: Is called with each Superframe, as it is decoded.
        iterations: The most turbo iterations after the first pass.
        bandwidth: 2300, 2750 or 3240 Hz, in place of the baud.
    """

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
        self._begin(Status())

    @property
    def status(self) -> Status:
        """It is replaced as things change, so another thread may read it."""
        return self._pipeline.status

    @status.setter
    def status(self, status: Status) -> None:
        self._pipeline.status = status

    def push(self, samples: ArrayLike) -> list[Burst]:
        """Takes the next samples, and returns the bursts that ended in them.

        A burst that lacks nothing is returned by its own last sample; no more need follow.
        """
        stream = np.ascontiguousarray(as_samples(samples))
        for first in range(0, stream.size, _CLIP_BLOCK):
            self._clipping.observe(stream[first:][:_CLIP_BLOCK].view(np.float32).reshape(-1, 2))
        return self._bursts(self._pipeline.push(stream))

    def skip(self, count: int) -> list[Burst]:
        """Accounts for samples that are known to be lost, so that the timing holds across them."""
        count = check_integer("count", count, 0, 2**63)
        self._clipping.observe(count)
        return self._bursts(self._pipeline.skip(count))

    def finish(self) -> list[Burst]:
        """Ends the stream, and returns what is left. Samples pushed later begin a new one."""
        bursts = self._bursts(self._pipeline.flush())
        self._begin(replace(self.status, findings=() if self._has_heard else self.why_no_burst()))
        return bursts

    def why_no_burst(self) -> tuple[Finding, ...]:
        """The likely reasons, if the last minute or so of the stream gave none."""
        finding, since = self._pipeline.why_no_burst()
        return self._clipping.amend([finding], since)

    def _begin(self, status: Status) -> None:
        pipeline = Pipeline(self._rate, self._baud, iterations=self._iterations)
        pipeline.status = status
        self._pipeline, self._clipping, self._has_heard = pipeline, ClipMeter(self._rate), False

    def _bursts(self, events: Iterable[Event]) -> list[Burst]:
        bursts = []
        for event in events:
            if isinstance(event, Received):
                bursts.append(with_clipping(event.burst, event.header.layout, self._clipping))
                self._has_heard = True
            elif isinstance(event, Superframe) and self._on_superframe:
                self._on_superframe(event)
        return bursts
