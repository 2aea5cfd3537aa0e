# SPDX-License-Identifier: GPL-3.0-or-later
"""The front end of every receiver: from the input to two streams at the working rate.

The *raw* stream is only shifted and resampled, and payloads are decoded from it. The *conditioned*
stream (see conditioning.py) is where preambles and pilots are sought. Both have the same positions.
"""

import math
from typing import NamedTuple

import numpy as np

from ..design.types import Samples
from ..modem.framing import erase_invalid
from .conditioning import HOP, Conditioner
from .history import SAMPLES_PER_CHIP, History
from .rate_change import RateChanger, resample_at

CHUNK = 1 << 15  # the most samples at the working rate that one push should yield
CHUNK_SECONDS = 0.01  # roughly, that a receiver takes for one
PULL_IN = 0.1 / SAMPLES_PER_CHIP  # cycles a sample: a carrier so near needs no retuning
PASSBAND = 0.39  # cycles a sample: the edge of a signal's band at that offset
_MOST_INPUTS = 1 << 20  # in a chunk, to bound the memory at a high input rate


class Window(NamedTuple):
    """A stretch of both streams, from the position `first`.

    Attributes:
        tuning: The frequency that has been shifted to 0, in cycles a sample.
    """

    first: int
    raw: Samples
    conditioned: Samples
    tuning: float = 0.0

    def upright(self, inverted: bool) -> "Window":
        """With its spectrum mirrored, if that was upside down."""
        if not inverted:
            return self
        return Window(self.first, self.raw.conj(), self.conditioned.conj(), -self.tuning)


class FrontEnd:
    """Keeps the latest `memory` samples of a signal whose carrier is within PULL_IN of the centre.

    Args:
        rate: The working rate, in Hz as the input rate and the centre are.
        start: The position of the first sample.

    Attributes:
        chunk_size: The most input samples for one push.
    """

    def __init__(
        self, input_rate: float, rate: float, memory: int, centre: float = 0.0, start: int = 0
    ) -> None:
        self._resampler = RateChanger(input_rate, rate, PASSBAND * rate, centre)
        self._conditioner = Conditioner()
        self.raw, self.conditioned = History(memory, start), History(memory, start)
        self.chunk_size = min(int(CHUNK * input_rate / rate), _MOST_INPUTS)

    def push(self, samples: Samples) -> None:
        valid = samples.copy()
        erase_invalid(valid)
        self._take(valid)

    def flush(self) -> None:
        """Ends the input, and brings what the filters still hold into the streams."""
        self._take(np.zeros(0, np.complex64), last=True)
        self.conditioned.append(self._conditioner.flush())

    def window(
        self, start: int, stop: int, until: int | None = None, carrier: float = 0.0
    ) -> Window:
        """Copies for a signal on that carrier, with zeros from `until` on."""
        raw, conditioned = (each.read(start, stop, until) for each in (self.raw, self.conditioned))
        return Window(start, raw, conditioned)

    def _take(self, samples: Samples, last: bool = False) -> None:
        resampled = self._resampler.process(samples, last)
        self.raw.append(resampled)
        self.conditioned.append(self._conditioner.process(resampled))


class RetuningFrontEnd(FrontEnd):
    """For carriers beyond PULL_IN, which the filters would cut.

    Its streams keep only what a detector needs. Its long memory is of the input, from which each
    window is made anew, around the carrier that is asked for. That takes one stage of resampling,
    so the input rate should be at most a few times the working rate.
    """

    def __init__(self, input_rate: float, rate: float, memory: int, centre: float = 0.0) -> None:
        super().__init__(input_rate, rate, 2 * CHUNK, centre)
        self._step, self._centre = input_rate / rate, centre / rate
        self._input = History(math.ceil(memory * self._step))

    def window(
        self, start: int, stop: int, until: int | None = None, carrier: float = 0.0
    ) -> Window:
        # A radio's DC and IQ image lie about its own centre, so the tuning stays there if it can.
        tuning = carrier if abs(carrier) > PULL_IN else 0.0
        positions = np.arange(start - HOP, stop + 3 * HOP)  # with a run-up for the conditioner
        passband, centre = PASSBAND / self._step, (self._centre + tuning) / self._step
        raw = resample_at(self._input, positions * self._step, self._step, passband, centre)
        raw, conditioned = (
            each[HOP:][: stop - start] for each in (raw, Conditioner().process(raw))
        )
        if until is not None:
            raw[max(until - start, 0) :] = conditioned[max(until - start, 0) :] = 0
        return Window(start, raw, conditioned, tuning)

    def _take(self, samples: Samples, last: bool = False) -> None:
        self._input.append(samples)
        super()._take(samples, last)
