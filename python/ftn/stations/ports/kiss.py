# SPDX-License-Identifier: GPL-3.0-or-later
"""A KISS port: each frame from a client is broadcast, and each broadcast goes to every client.

A frame lies between two FENDs. Its first byte holds a port and a command, and 0 means data.
"""

from collections.abc import Callable, Iterator

from ...arq import Station
from ..host import Moment
from .sockets import Client, Port

USUAL_PORT = 8001  # Dire Wolf's
_FEND, _FESC, _DATA = b"\xc0", b"\xdb", b"\x00"
_ESCAPED_FEND, _ESCAPED_FESC = _FESC + b"\xdc", _FESC + b"\xdd"
_LONGEST_FRAME = 1 << 13  # bytes; the longest broadcast fits, even if all of it is escaped
_SEATS = 8
_COMPLAINT_SECONDS = 10.0  # between notes, so that garbage cannot fill a log


def frame(packet: bytes) -> bytes:
    escaped = packet.replace(_FESC, _ESCAPED_FESC).replace(_FEND, _ESCAPED_FEND)
    return _FEND + _DATA + escaped + _FEND


class Deframer:
    """Finds the packets in a stream, however it is cut."""

    def __init__(self) -> None:
        self._begun: bytes | None = None  # None outside a frame

    def push(self, data: bytes) -> Iterator[bytes]:
        """Leaves out commands, which set a TNC's timing, and frames that are broken or endless."""
        first, *others = data.split(_FEND)
        self._begun = None if self._begun is None else self._begun + first
        for piece in others:
            ended, self._begun = self._begun, piece
            if ended and ended.startswith(_DATA) and 1 < len(ended) <= _LONGEST_FRAME:
                escapes = ended.count(_ESCAPED_FEND) + ended.count(_ESCAPED_FESC)
                if escapes == ended.count(_FESC):
                    yield ended[1:].replace(_ESCAPED_FEND, _FEND).replace(_ESCAPED_FESC, _FESC)
        if self._begun and len(self._begun) > _LONGEST_FRAME:
            self._begun = None


class KissPort:
    """A packet that cannot be queued is dropped, as on any TNC.

    Were it held back instead, the kernel could keep hours of them from a client that has gone.
    """

    def __init__(
        self, station: Station, address: str, number: int, tell: Callable[[str], None]
    ) -> None:
        self._station, self._tell = station, tell
        self._port = Port(address, number, _SEATS)
        self._deframers: dict[Client, Deframer] = {}
        self._silent_until = 0.0
        self.number = self._port.number

    def step(self, moment: Moment) -> None:
        if newcomer := self._port.admit():
            self._deframers[newcomer] = Deframer()
        self._deframers = {each: self._deframers[each] for each in self._port.clients}
        heard = b"".join(frame(each.data) for each in moment.events if each.kind == "broadcast")
        for client, deframer in self._deframers.items():
            client.send_or_drop(heard)
            for packet in deframer.push(client.receive(_LONGEST_FRAME)):
                self._broadcast(packet, moment.seconds)

    def close(self) -> None:
        self._port.close()

    def _broadcast(self, packet: bytes, now: float) -> None:
        try:
            if self._station.broadcast(packet):
                return
            reason = "too many are waiting to be sent"
        except ValueError as error:
            reason = str(error)
        if now >= self._silent_until:
            self._silent_until = now + _COMPLAINT_SECONDS
            self._tell(f"a KISS packet was dropped: {reason}")
