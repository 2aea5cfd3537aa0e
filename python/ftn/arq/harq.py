# SPDX-License-Identifier: GPL-3.0-or-later
"""Stop-and-wait hybrid ARQ with incremental redundancy: what fails is followed by more parity.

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
from .rate_control import (
    LONGEST_CODEWORD,
    LONGEST_PACKET,
    PROBE_MODE,
    ModcodRate,
    RateController,
    fitted,
    rate_of,
)

_PROBE_BYTES = 16
# A short packet may meet a single fade, and one more turn would cost more than slowing it does.
_SHORT, _SHORT_CAUTION = 5.0, 3.0  # seconds; and dB, for a packet of one second
_MOST_VERSIONS = 5  # redundancy versions of one payload
# As shares of what a codeword needs. The aim is high, as the HARQ buffer is not equalized again.
_AIM, _LEAST_VERSION = 1.2, 0.2
_SHORTEST_VERSION = 0.8  # seconds, or one fade could take it all


@dataclass
class _Payload:
    """A payload that is under way.

    Attributes:
        burst: Its latest packet.
        end: The number of the byte after its last.
        versions: The redundancy versions that have been sent.
        buffered: The share of what its worst codeword needs that is in the far HARQ buffer.
        report: On the latest packet; None until one comes.
    """

    burst: Outgoing
    end: int
    seconds: float
    versions: int = 1
    buffered: float = 0.0
    report: Report | None = None

    @property
    def layout(self) -> PacketLayout:
        layout = self.burst.header.layout
        assert isinstance(layout, PacketLayout)
        return layout

    @property
    def was_heard(self) -> bool:
        return self.report is not None and self.report.serial == self.layout.label % 2**SERIAL_BITS


class HarqSender:
    """Holds the bytes of one link until they are acknowledged. They end with it.

    Attributes:
        delivered: Bytes that the other end has acknowledged.
    """

    def __init__(self, link: int, rates: RateController) -> None:
        self._queue, self._link, self.rates = bytearray(), link, rates
        self._payload: _Payload | None = None
        self._ends: set[int] = set()  # of the payloads that may yet be acknowledged
        self._serial = 0  # of the last packet that the other end heard
        self.delivered = 0

    @property
    def queued(self) -> int:
        return len(self._queue)

    @property
    def awaits_report(self) -> bool:
        return self._payload is not None and self._payload.report is None

    @property
    def unsent(self) -> int:
        return len(self._queue) - (self._payload.end - self.delivered if self._payload else 0)

    @property
    def wanted(self) -> int:
        """Bytes that would fill the next payload."""
        return self._load(self.rates.choose(), self.rates.seconds)

    def write(self, data: bytes) -> None:
        self._queue += data

    def hear(self, report: Report, now: float) -> None:
        self._serial, payload = report.serial, self._payload
        if payload and payload.report is None:
            payload.report = report
            if payload.was_heard:
                self._learn(payload, report, now)
        for end in self._ends:
            if end % 2**RECEIVED_BITS == report.received:
                self._acknowledge(end)
                break
        self.rates.hear_snr(report.channel.snr)

    def next_packet(self) -> Outgoing:
        """There must be bytes in the queue, and a report on the last packet."""
        label = label_of(self._link, (self._serial + 1) % 2**SERIAL_BITS)
        repetitions = self.rates.repetitions(is_packet=True)
        if (payload := self._payload) and (burst := self._follow_up(payload, label, repetitions)):
            payload.burst, payload.report, payload.versions = burst, None, payload.versions + 1
            return burst
        if payload:
            self.rates.back_off(needs_probe=payload.was_heard)
        self._payload = self._cut(label, repetitions)
        self._ends.add(self._payload.end)
        return self._payload.burst

    def _acknowledge(self, end: int) -> None:
        if self._payload:
            self.rates.succeed(self._payload.seconds)
        del self._queue[: end - self.delivered]
        self.delivered, self._payload = end, None
        self._ends = {each for each in self._ends if each > end}

    def _learn(self, payload: _Payload, report: Report, now: float) -> None:
        layout, channel, mode = payload.layout, report.channel, rate_of(payload.layout.mode.name)
        chips = layout.frames * mode.frame_chips
        self.rates.measure(channel, len(layout.sent) * chips / self.rates.baud, now)
        if not report.lacking:
            self.rates.follow(mode)
        if payload.versions == 1 and (payload.seconds > LONGEST_CODEWORD or report.lacking):
            self.rates.trim_margin(arrived=not report.lacking)
        carried = chips * fitted(mode, channel.effective_snr - channel.shortfall).bits_a_chip
        payload.buffered = min(payload.buffered + carried / layout.codebook.data_bits, 1)

    def _load(self, mode: ModcodRate, seconds: float) -> int:
        return max(int(mode.bits_a_chip * self.rates.baud * seconds / 8) - DATA_OVERHEAD, 1)

    def _seconds(self, mode: ModcodRate, bits: float) -> float:
        return bits / mode.bits_a_chip / self.rates.baud

    def _cut(self, label: int, repetitions: int) -> _Payload:
        rates, mode = self.rates, self.rates.choose()
        size = min(len(self._queue), self._load(mode, rates.seconds))
        bits = data_bits(size + DATA_OVERHEAD)
        if rates.needs_probe:
            mode, size, rates.needs_probe = rate_of(PROBE_MODE), min(size, _PROBE_BYTES), False
        elif (seconds := self._seconds(mode, bits)) < _SHORT:
            mode = rates.choose(_SHORT_CAUTION / math.sqrt(max(seconds, 0.1)))
        seconds = self._seconds(mode, 8 * (size + DATA_OVERHEAD))
        fewest = divide_up(size + DATA_OVERHEAD, MOST_CODEWORD_BYTES)
        codewords = max(math.ceil(seconds / LONGEST_CODEWORD), fewest)
        frame = Data(self._link, self.delivered, bytes(self._queue[:size]))
        bits = data_bits(divide_up(size + DATA_OVERHEAD, codewords))
        frames = math.ceil(bits / mode.bits_a_chip / mode.frame_chips)
        burst = packet(frame, mode.name, repetitions, codewords, label, frames)
        return _Payload(burst, self.delivered + size, seconds)

    def _follow_up(self, payload: _Payload, label: int, repetitions: int) -> Outgoing | None:
        """The next redundancy version, or None if it is better to cut the bytes afresh."""
        assert payload.report
        layout, header = payload.layout, payload.burst.header
        if payload.versions >= _MOST_VERSIONS:
            return None
        if not payload.was_heard:
            again = replace(header, layout=replace(layout, repetitions=repetitions, label=label))
            return None if payload.versions == 1 else payload.burst._replace(header=again)
        lacking = [each for each in payload.report.lacking if each < layout.codewords]
        mode = self.rates.choose()
        bits = max(_AIM - payload.buffered, _LEAST_VERSION) * layout.codebook.data_bits
        seconds = max(self._seconds(mode, bits), _SHORTEST_VERSION)
        if not lacking or len(lacking) * seconds > 2 * LONGEST_PACKET:
            return None
        seconds = min(seconds, LONGEST_PACKET / len(lacking), 2 * LONGEST_CODEWORD)
        frames = math.ceil(seconds * self.rates.baud / mode.frame_chips)
        more = packets.more_parity(header, lacking, frames, mode.name, repetitions, label)
        return payload.burst._replace(header=more)
