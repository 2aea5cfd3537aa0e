# SPDX-License-Identifier: GPL-3.0-or-later
"""Both ends of any scheme: a link with your own transmitter, receiver, precoder or pulse."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from ..air.stream.carrier_frame import air_frames, air_link
from ..air.stream.stream_format import MarkerInserter
from ..air.stream.stream_receiver import Received, StreamReceiver
from ..air.stream.synchronizer import ENDED, LockStatus
from ..design.filters import lead_samples, modulator_plan
from ..design.link import Link, check_link
from ..design.types import Samples
from ..modem import Decoded, add_pilots, byte_stream, encode
from ..modem.schemes import (
    ECHO_SAMPLES,
    decode_waveform,
    make_scheme_receiver,
    rate_change,
    scheme_rate,
    transmit,
    waveform_samples,
)
from ..modem.waveform import resampler
from .buffered import BufferedBlock
from .decoding_block import Observer
from .radio_input import RadioInputBlock

_SETTLING = 512  # samples at the scheme's rate that a change of rate may need before a superframe


class scheme_transmitter(BufferedBlock):
    """Bytes to a waveform of unit mean power, by the link's transmitter: ours or your own.

    With `sync`, it has what a scheme_receiver needs to find it over a radio.
    """

    def __init__(self, link: Link, sample_rate: float, sync: bool = False) -> None:
        size = byte_stream.payload_bytes(check_link(link))
        self._link, self._sync = link, bool(sync)
        self._framed = air_link(link) if sync else link
        rate = self._framed.check_sample_rate(sample_rate)
        is_own = self._framed.calibration is not None
        self._plan = rate_change(link, rate) if is_own else modulator_plan(self._framed, rate)
        super().__init__("scheme_transmitter", [np.uint8], [np.complex64], size)

    def _reset(self) -> None:
        self._filter, self._is_open = resampler(self._plan), False
        self._markers = MarkerInserter(self._framed) if self._sync else None

    def _step(self, ended: bool) -> bool:
        (data,) = self._inputs
        if data and (ended or not data.room):
            self._is_open = True
            self._emit(0, self._filter.process(self._superframe(data.take(len(data)))))
            return True
        if ended and self._is_open:
            self._is_open = False
            self._emit(0, self._filter.process(self._closing(), last=True))
        return False

    def _superframe(self, data: np.ndarray) -> Samples:
        link, bits = self._link, byte_stream.pack(self._link, data)
        if self._markers:
            return self._markers.process(air_frames(link, bits))
        if link.calibration:
            return transmit(link, bits)
        return add_pilots(link, encode(link, bits), closing=False)

    def _closing(self) -> Samples:
        pilot = self._framed.pilot_symbols
        if self._markers:
            return np.append(self._markers.process(pilot), self._markers.finish())
        return pilot[:0] if self._link.calibration else pilot


class scheme_receiver(RadioInputBlock):
    """The waveform of a scheme_transmitter to bytes, by our receiver or your own.

    The tag ftn_superframe numbers each superframe, and the port `status` is the synchronizer's.

    Args:
        receiver: adaptive, paper, or your own f(link, samples, sample_rate).
        sync: Finds the timing, carrier and clock. Without it the timing must be the transmitter's.
        iterations: After the first pass, at most. None is the receiver's default.
        estimator: As for ftn.receiver; likewise the equalizer and on_superframe.
    """

    def __init__(
        self,
        link: Link,
        sample_rate: float,
        receiver: Any = "adaptive",
        sync: bool = False,
        iterations: int | None = None,
        *,
        estimator: Any = "default",
        equalizer: Any = "lmmse",
        on_superframe: Observer | None = None,
    ) -> None:
        byte_stream.payload_bytes(check_link(link))
        rate = (air_link(link) if sync else link).check_sample_rate(sample_rate)
        parts = {"estimator": estimator, "equalizer": equalizer}
        self._make = lambda: make_scheme_receiver(link, receiver, iterations, **parts)
        self._receiver = self._make()  # a bad setting raises before there is a block
        self._link, self._sync, self._on_superframe = link, bool(sync), on_superframe
        self.status = LockStatus()
        super().__init__("scheme_receiver", rate, [np.uint8], ["status"])

    def _reset(self) -> None:
        super()._reset()
        link, rate = self._link, self._sample_rate
        self._stream: StreamReceiver | _TimedStream = (
            StreamReceiver(link, rate, [self._make], self._report)
            if self._sync
            else _TimedStream(link, rate, self._make())
        )

    def _hear(self, samples: np.ndarray) -> None:
        self._deliver(self._stream.push(samples))

    def _miss(self, count: int) -> None:
        self._deliver(self._stream.skip(count))

    def _finish(self) -> None:
        self._deliver(self._stream.finish())

    def _deliver(self, received: list[Received]) -> None:
        for number, (decoded,), _ in received:
            if self._on_superframe:
                self._on_superframe(decoded)
            offset = number * byte_stream.payload_bytes(self._link)
            data = byte_stream.unpack(self._link, decoded.bits)
            self._emit(0, data, ftn_superframe=number, ftn_offset=offset)

    def _report(self, status: LockStatus) -> None:
        if status.note not in (None, ENDED, self.status.note):
            self.logger.warn(status.note)
        self.status = status
        self._publish("status", (asdict(status), np.zeros(0, np.float32)))


class _TimedStream:
    """As StreamReceiver, for superframes that lie where the transmitter put them."""

    def __init__(self, link: Link, sample_rate: float, receiver: Any) -> None:
        self._receiver, self._rate = receiver, sample_rate
        scale, self._period = sample_rate / scheme_rate(link), link.superframe_seconds * sample_rate
        self._settling = math.ceil(_SETTLING * scale)
        self._length = (waveform_samples(link) + ECHO_SAMPLES) * scale + self._settling
        self._held: list[Samples] = []
        self._number = self._count = 0
        self._first = 0.0  # of the next superframe, among the samples that are held
        if not link.calibration:  # each rate rounds the head of the first pulse in its own way
            self._first = (
                lead_samples(link, sample_rate) - lead_samples(link, scheme_rate(link)) * scale
            )

    def push(self, samples: Samples) -> list[Received]:
        self._held.append(samples.copy())
        self._count += samples.size
        return self._decode(self._length)

    def skip(self, count: int) -> list[Received]:
        """Nothing is decoded from a superframe that the gap holds whole."""
        filled = min(count, math.ceil(self._length))
        received = self.push(np.zeros(filled, np.complex64))
        missed = max(math.ceil((count - filled - self._first) / self._period), 0)
        self._number += missed
        self._first += missed * self._period - (count - filled)
        return received

    def finish(self) -> list[Received]:
        return self._decode(self._period - 2)

    def _decode(self, needed: float) -> list[Received]:
        received = []
        while self._count >= self._first + needed:
            samples = np.concatenate(self._held)
            decoded: Decoded = decode_waveform(self._receiver, samples, self._rate, self._first)
            received.append(Received(self._number, [decoded], False))
            self._number, self._first = self._number + 1, self._first + self._period
            used = min(max(int(self._first) - self._settling, 0), self._count)
            self._held, self._count = [samples[used:]], self._count - used
            self._first -= used
        return received
