# SPDX-License-Identifier: GPL-3.0-or-later
"""The sending side of a link: stop-and-wait, with more parity for what fails (hybrid ARQ).

Bytes are numbered from the start of the link, and leave the queue only when the other end has
counted them. So a payload may be given up at any time, and its bytes cut afresh for another mode.
"""

import math
from dataclasses import dataclass, replace

from ..air import packets
from ..air.formats.format2_layouts import MOST_CODEWORD_BYTES, PacketLayout, data_bits
from ..air.formats.layout import divide_up
from .bursts import Outgoing, packet
from .frames import DATA_OVERHEAD, RECEIVED_BITS, SERIAL_BITS, Data, Report, label_of
from .pacing import (
    LONGEST_CODEWORD,
    LONGEST_PACKET,
    PROBE_MODE,
    Pacer,
    Step,
    fitted,
    step,
)

_PROBE_BYTES = 16
# A short packet may meet a single fade, and one more turn would cost more than slowing it does.
_SHORT, _SHORT_CAUTION = 5.0, 3.0  # seconds; and dB, for a packet of one second
_MOST_PIECES = 5  # packets of one payload
# As shares of what a codeword needs. The aim is high, as what is held is not equalized again.
_AIM, _LEAST_PIECE = 1.2, 0.2
_SHORTEST_PIECE = 0.8  # seconds, or one fade could take it all


@dataclass
class _Flight:
    """A payload that is under way.

    Attributes:
        burst: Its latest packet.
        end: The number of the byte after its last.
        brought: The share of what its worst codeword needs that the other end holds.
        report: On the latest packet; None until one comes.
    """

    burst: Outgoing
    end: int
    seconds: float
    pieces: int = 1
    brought: float = 0.0
    report: Report | None = None

    @property
    def layout(self) -> PacketLayout:
        layout = self.burst.header.layout
        assert isinstance(layout, PacketLayout)
        return layout

    @property
    def was_heard(self) -> bool:
        return self.report is not None and self.report.serial == self.layout.label % 2**SERIAL_BITS


class Outbox:
    """Sends from the start of `queue`, to which the user appends."""

    def __init__(self, queue: bytearray, link: int, pacer: Pacer) -> None:
        self._queue, self._link, self._pacer = queue, link, pacer
        self._flight: _Flight | None = None
        self._ends: set[int] = set()  # of the payloads that may yet be acknowledged
        self._serial = 0  # of the last packet that the other end heard
        self.delivered = 0

    @property
    def awaits_report(self) -> bool:
        return self._flight is not None and self._flight.report is None

    @property
    def unsent(self) -> int:
        return len(self._queue) - (self._flight.end - self.delivered if self._flight else 0)

    @property
    def wanted(self) -> int:
        """Bytes that would fill the next payload."""
        return self._load(self._pacer.choose(), self._pacer.seconds)

    def hear(self, report: Report, now: float) -> None:
        self._serial, flight = report.serial, self._flight
        if flight and flight.report is None:
            flight.report = report
            if flight.was_heard:
                self._learn(flight, report, now)
        for end in self._ends:
            if end % 2**RECEIVED_BITS == report.received:
                self._acknowledge(end)
                break

    def next_packet(self) -> Outgoing:
        """There must be bytes in the queue, and a report on the last packet."""
        label = label_of(self._link, (self._serial + 1) % 2**SERIAL_BITS)
        lead = self._pacer.lead(is_packet=True)
        if (flight := self._flight) and (burst := self._follow_up(flight, label, lead)):
            flight.burst, flight.report, flight.pieces = burst, None, flight.pieces + 1
            return burst
        if flight:
            self._pacer.stumble(needs_probe=flight.was_heard)
        self._flight = self._cut(label, lead)
        self._ends.add(self._flight.end)
        return self._flight.burst

    def _acknowledge(self, end: int) -> None:
        if self._flight:
            self._pacer.succeed(self._flight.seconds)
        del self._queue[: end - self.delivered]
        self.delivered, self._flight = end, None
        self._ends = {each for each in self._ends if each > end}

    def _learn(self, flight: _Flight, report: Report, now: float) -> None:
        layout, sounding, mode = flight.layout, report.sounding, step(flight.layout.mode.name)
        chips = layout.frames * mode.frame_chips
        self._pacer.measure(sounding, len(layout.sent) * chips / self._pacer.baud, now)
        if not report.lacking:
            self._pacer.follow(mode)
        if flight.pieces == 1 and (flight.seconds > LONGEST_CODEWORD or report.lacking):
            self._pacer.judge(arrived=not report.lacking)
        carried = chips * fitted(mode, sounding.level - sounding.shortfall).bits_a_chip
        flight.brought = min(flight.brought + carried / layout.codebook.data_bits, 1)

    def _load(self, mode: Step, seconds: float) -> int:
        return max(int(mode.bits_a_chip * self._pacer.baud * seconds / 8) - DATA_OVERHEAD, 1)

    def _seconds(self, mode: Step, bits: float) -> float:
        return bits / mode.bits_a_chip / self._pacer.baud

    def _cut(self, label: int, lead: int) -> _Flight:
        pacer, mode = self._pacer, self._pacer.choose()
        size = min(len(self._queue), self._load(mode, pacer.seconds))
        bits = data_bits(size + DATA_OVERHEAD)
        if pacer.needs_probe:
            mode, size, pacer.needs_probe = step(PROBE_MODE), min(size, _PROBE_BYTES), False
        elif (seconds := self._seconds(mode, bits)) < _SHORT:
            mode = pacer.choose(_SHORT_CAUTION / math.sqrt(max(seconds, 0.1)))
        seconds = self._seconds(mode, 8 * (size + DATA_OVERHEAD))
        fewest = divide_up(size + DATA_OVERHEAD, MOST_CODEWORD_BYTES)
        codewords = max(math.ceil(seconds / LONGEST_CODEWORD), fewest)
        frame = Data(self._link, self.delivered, bytes(self._queue[:size]))
        bits = data_bits(divide_up(size + DATA_OVERHEAD, codewords))
        frames = math.ceil(bits / mode.bits_a_chip / mode.frame_chips)
        burst = packet(frame, mode.name, lead, codewords, label, frames)
        return _Flight(burst, self.delivered + size, seconds)

    def _follow_up(self, flight: _Flight, label: int, lead: int) -> Outgoing | None:
        """More parity, or None if it is better to cut the bytes afresh."""
        assert flight.report
        layout, header = flight.layout, flight.burst.header
        if flight.pieces >= _MOST_PIECES:
            return None
        if not flight.was_heard:
            again = replace(header, layout=replace(layout, repetitions=lead, label=label))
            return None if flight.pieces == 1 else flight.burst._replace(header=again)
        lacking = [each for each in flight.report.lacking if each < layout.codewords]
        mode = self._pacer.choose()
        bits = max(_AIM - flight.brought, _LEAST_PIECE) * layout.codebook.data_bits
        seconds = max(self._seconds(mode, bits), _SHORTEST_PIECE)
        if not lacking or len(lacking) * seconds > 2 * LONGEST_PACKET:
            return None
        seconds = min(seconds, LONGEST_PACKET / len(lacking), 2 * LONGEST_CODEWORD)
        frames = math.ceil(seconds * self._pacer.baud / mode.frame_chips)
        more = packets.more_parity(header, lacking, frames, mode.name, lead, label)
        return flight.burst._replace(header=more)
