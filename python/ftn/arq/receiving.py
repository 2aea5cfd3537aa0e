# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving side of a link: the bytes in order, and what the next report will say.

The HARQ buffers are the radio side's, since they hold soft bits.
"""

from .bursts import PacketHeard
from .frames import ChannelReport, Data, Report
from .rate_control import repetitions_for

MOST_HELD = 1 << 24  # bytes: written and not acknowledged, or received and not read

# In dB of a preamble's SNR:
_MISS, _MOST_PENALTY = 5.0, 20.0  # an answer that does not come asks for longer preambles
_DROP, _SNR_WEIGHT = 8.0, 0.3  # so much less is believed at once; otherwise it is averaged


class ReadBuffer:
    """Bytes that have arrived and that the user has not read. They outlast their link.

    Attributes:
        is_open: Somebody will read. Otherwise nothing is taken, and so nothing is acknowledged.
    """

    def __init__(self) -> None:
        self._unread, self.is_open = bytearray(), True

    def __len__(self) -> int:
        return len(self._unread)

    @property
    def is_full(self) -> bool:
        return len(self._unread) >= MOST_HELD or not self.is_open

    def offer(self, data: bytes) -> int:
        """Returns how many are taken. A sender that heeds is_full never meets the limit."""
        if not self.is_open or len(self._unread) >= 2 * MOST_HELD:
            return 0
        self._unread += data
        return len(data)

    def read(self, limit: int | None = None) -> bytes:
        data = bytes(self._unread[:limit])
        del self._unread[: len(data)]
        return data


class Acknowledger:
    """Takes the other end's packets, measures how it is heard, and makes the reports.

    Attributes:
        received: Bytes so far.
        owes_report: There is news, or the other end has asked.
        penalty: In dB, by which missed answers lengthen the preambles in both directions.
        told: The channel report that was sent last.
    """

    def __init__(self, buffer: ReadBuffer, channel: ChannelReport) -> None:
        self.buffer, self.received, self.owes_report = buffer, 0, True
        self._channel = self.told = channel
        self.penalty, self._serial = 0.0, 0
        self._lacking: tuple[int, ...] = ()

    @property
    def needs_longer_preambles(self) -> bool:
        """Than the other end was last told to use."""
        old, new = (repetitions_for(each.snr, each.spread) for each in (self.told, self._to_tell()))
        return new > old

    def hear_preamble(self, snr: float) -> None:
        change = snr - self._channel.snr
        snr = self._channel.snr + change * (1 if change < -_DROP else _SNR_WEIGHT)
        self._channel = self._channel._replace(snr=snr)

    def hear_packet(self, heard: PacketHeard, serial: int) -> None:
        if isinstance(frame := heard.frame, Data):
            self.received += self.buffer.offer(frame.beyond(self.received))
        self.hear_preamble(heard.channel.snr)
        self._channel = heard.channel._replace(snr=self._channel.snr)
        self._serial, self._lacking, self.owes_report = serial, heard.lacking, True

    def hear_answer(self) -> None:
        self.penalty /= 2

    def miss_answer(self) -> None:
        self.penalty, self.owes_report = min(self.penalty + _MISS, _MOST_PENALTY), True

    def report(self, link: int, pending: bool, more: bool) -> Report:
        self.told, self.owes_report = self._to_tell(), False
        heard = self.received, self._serial, self._lacking
        return Report(link, *heard, pending, more, self.buffer.is_full, self.told)

    def _to_tell(self) -> ChannelReport:
        return self._channel._replace(snr=round(self._channel.snr - self.penalty))
