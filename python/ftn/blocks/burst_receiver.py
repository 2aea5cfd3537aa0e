# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst receiver block."""

from collections import deque
from collections.abc import Callable

import numpy as np
import pmt

from ..air.receiver import Receiver
from ..air.results import Burst, Status, Superframe
from ..design.bandwidths import chosen_baud
from ..design.link import HF_BAUD
from .buffered import BufferedBlock
from .gaps import GapCounter

_CAPACITY = 1 << 18
_MOST_SYMBOLS = 2048  # in a message: enough for a constellation display


class burst_receiver(BufferedBlock):
    """Finds and decodes bursts of any mode in complex baseband. It honours rx_time tags.

    Message ports:
        pdus: Each complete burst, as a PDU of bytes.
        partial: Each incomplete one, with zeros in the ranges that its metadata lists as missing.
        status: A PDU for each superframe: measurements, and the delay profile as its vector.
        symbols: A PDU of equalized symbols for each superframe.

    Args:
        sample_rate: In Hz, from 1.35 to 32768 times the baud.
        on_superframe: Is called with each air.Superframe, in the block's thread.
        bandwidth: 2300, 2750 or 3240 Hz, in place of the baud.
    """

    def __init__(
        self,
        sample_rate: float,
        baud: float = HF_BAUD,
        on_superframe: Callable[[Superframe], None] | None = None,
        bandwidth: float | None = None,
    ) -> None:
        baud = chosen_baud(baud, bandwidth)
        self._receiver = Receiver(sample_rate, baud, self._report)
        self._sample_rate, self._baud, self._on_superframe = sample_rate, baud, on_superframe
        ports = ["pdus", "partial", "status", "symbols"]
        super().__init__("burst_receiver", [np.complex64], [], _CAPACITY, messages=ports)
        self._ask_for_a_long_buffer()

    def _ask_for_a_long_buffer(self) -> None:
        """GNU Radio sizes the buffer before a block by its decimation, so claim one until start.

        The source can then run on while a superframe is decoded, and calls are few and large.
        """
        self.set_relative_rate(2 / _CAPACITY)

    def start(self) -> bool:
        self.set_relative_rate(1.0)
        return super().start()

    def stop(self) -> bool:
        self._ask_for_a_long_buffer()
        return True

    @property
    def status(self) -> Status:
        return self._receiver.status

    def _reset(self) -> None:
        self._receiver = Receiver(self._sample_rate, self._baud, self._report)
        self._counter = GapCounter(self._sample_rate)
        self._gaps: deque[tuple[int, int]] = deque()  # where in the stream, and how many samples
        self._pushed = 0

    def _read(self, inputs: list[np.ndarray]) -> None:
        backlog, first = self._inputs[0], self.nitems_read(0) + self._left_behind
        count = min(len(inputs[0]) - self._left_behind, backlog.room)
        tags = self.get_tags_in_range(0, first, first + count, pmt.intern("rx_time"))
        for tag in sorted(tags, key=lambda each: each.offset):
            place = self._pushed + len(backlog) + tag.offset - first
            if lost := self._counter.lost_before(place, tag.value):
                self._gaps.append((place, lost))
        super()._read(inputs)

    def _step(self, ended: bool) -> bool:
        backlog = self._inputs[0]
        while self._gaps:
            place, lost = self._gaps.popleft()
            self._push(backlog.take(place - self._pushed))
            self._deliver(self._receiver.skip(lost))
        self._push(backlog.items)
        backlog.drop(len(backlog))
        if ended:
            self._deliver(self._receiver.finish())
        return False

    def _push(self, samples: np.ndarray) -> None:
        self._pushed += samples.size
        self._deliver(self._receiver.push(samples))

    def _deliver(self, bursts: list[Burst]) -> None:
        for burst in bursts:
            port = "pdus" if burst.complete else "partial"
            if self._is_heard(port):
                metadata = {
                    "mode": burst.mode.name,
                    "snr_db": burst.snr_db,
                    "offset_hz": burst.offset_hz,
                    "clock_ppm": burst.clock_ppm,
                    "inverted": burst.inverted,
                    "start": burst.start,
                    "missing": burst.missing or None,
                }
                self._publish(port, (metadata, np.frombuffer(burst.data, np.uint8)))

    def _report(self, superframe: Superframe) -> None:
        status, decoded = self.status, superframe.decoded
        if self._is_heard("status"):
            metadata = {
                "mode": status.mode and status.mode.name,
                "superframe": superframe.index,
                "snr_db": decoded.snr_db,
                "offset_hz": status.offset_hz,
                "clock_ppm": status.clock_ppm,
                "inverted": status.inverted,
                "received_bytes": status.received_bytes,
                "total_bytes": status.total_bytes,
                "passes": len(decoded.passes),
                "doppler_spread": decoded.doppler_spread,
                "delays": decoded.delays,
            }
            self._publish("status", (metadata, decoded.delay_profile))
        if self._is_heard("symbols"):
            symbols = decoded.symbols.ravel()
            self._publish("symbols", ({}, symbols[:: -(-symbols.size // _MOST_SYMBOLS)]))
        if self._on_superframe:
            self._on_superframe(superframe)
