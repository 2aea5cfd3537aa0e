# SPDX-License-Identifier: GPL-3.0-or-later
"""The second of the VARA-style ports, which carries the link's bytes.

A client may keep it open from one link to the next, and nothing orders it against the command
port. Yet a byte belongs to one link. So when a link ends, the port drops what the client goes on
writing, and the next link is announced only after the client has been told and has paused.
"""

import math
from collections.abc import Callable
from enum import Enum, auto

from ...arq import Station
from .sockets import MOST_UNSENT, Client, Port

# Bytes. A hang-up cannot be seen behind unread bytes, and whatever is then sent to the client makes
# TCP destroy them. So the port reads ahead by hours of the link's time.
_MOST_QUEUED, _MOST_READ = 1 << 24, 1 << 18
# In seconds:
_WRITE_GAP = 0.005  # for a client to write again after a BUFFER line
_STRAGGLING = 0.3  # by which data may trail the command that was sent after it
_QUIET = 1.0  # after which a client has stopped writing to a link that has ended
_READING = 1.0  # for a client to read the last data, since Pat hangs up on DISCONNECTED
_HANDING_OVER = 10.0  # after which one that has fallen behind is told of the end all the same


class _Writes(Enum):
    """What becomes of the bytes that the client writes."""

    FOR_ANY_LINK = auto()  # they wait, on a connection that has carried no link yet
    FOR_OWN_CALL = auto()  # they wait for CONNECT, and no station that calls gets them
    SENT = auto()
    DROPPED = auto()


class DataPort:
    """Passes bytes between one client and the station. Without a client, none is acknowledged."""

    def __init__(
        self, station: Station, address: str, number: int, tell: Callable[[str], None]
    ) -> None:
        self._station, self._tell = station, tell
        self._port = Port(address, number, shuns_browsers=False)
        self.number = self._port.number
        self._client: Client | None = None
        self._writes, self._waiting, self._dropped = _Writes.FOR_ANY_LINK, bytearray(), 0
        self._taken_at = self._given_at = self._ended_at = -math.inf

    def begin_call(self) -> None:
        """The client has said CONNECT."""
        if self._writes is not _Writes.DROPPED:
            self._writes = _Writes.SENT
            self._station.write(bytes(self._waiting))
            self._waiting.clear()

    def begin_link(self, now: float) -> bool:
        """Returns False, and must be asked again, while the last link's bytes are still moving."""
        if self._writes is not _Writes.SENT:
            self.take(now, waits=False)
        if self._writes is _Writes.FOR_OWN_CALL and self._waiting:
            self.discard(now)
        if self._writes is _Writes.DROPPED:
            if not self._is_clear(now):
                return False
            self._stop_dropping()
        self.begin_call()
        return True

    def end_link(self, now: float) -> None:
        if rest := self._station.read():
            self._pass_on(rest, now)
        self._ended_at = now
        if self._writes is _Writes.SENT:
            self.discard(now)

    def may_tell_end(self, now: float) -> bool:
        """The client has had time to read the link's last bytes. Its pause counts from then."""
        self._taken_at = now
        has_read = now - self._given_at >= _READING
        return not self._client or has_read or now - self._ended_at > _HANDING_OVER

    def discard(self, now: float) -> None:
        """Drops what the client has written and goes on writing, until it pauses."""
        self._writes, self._taken_at = _Writes.DROPPED, now
        self._dropped += len(self._waiting)
        self._waiting.clear()

    def is_drained(self, since: float, now: float) -> bool:
        """All has come that was written before a command, which came then."""
        return now - max(self._taken_at, since) > _STRAGGLING

    def give(self, now: float) -> None:
        """What a slow client has no room for stays in the station, which then halts the sender."""
        unsent = len(self._client.unsent) if self._client else 0
        if (data := self._station.read(max(MOST_UNSENT - unsent, 0))) or unsent:
            self._pass_on(data, now)

    def take(self, now: float, waits: bool) -> bool:
        """Returns whether any bytes were queued."""
        if not self._client:
            return False
        is_sent = self._writes is _Writes.SENT
        room = _MOST_QUEUED - (self._station.status.queued if is_sent else len(self._waiting))
        data = self._client.receive(min(room, _MOST_READ), waits * _WRITE_GAP)
        if data or room <= 0:
            self._taken_at = now
        if is_sent:
            self._station.write(data)
        elif self._writes is _Writes.DROPPED:
            self._dropped += len(data)
        else:
            self._waiting += data
        return is_sent and bool(data)

    def tend(self, now: float, is_engaged: bool) -> None:
        """A client that closes only this port has no more to say, so its link is closed."""
        if self._writes is _Writes.DROPPED and not is_engaged and self._is_clear(now):
            self._stop_dropping()
        if self._client and self._client.is_gone:
            self._client = None
            if self._writes is _Writes.SENT:
                self._station.close()
            elif self._writes is _Writes.FOR_ANY_LINK:
                self._writes = _Writes.FOR_OWN_CALL
        if newcomer := self._port.admit():
            self._client = newcomer
            if not is_engaged:
                self.discard(now)
                self._stop_dropping()
                self._writes = _Writes.FOR_ANY_LINK
        self._station.accepts_data = bool(self._client) and self._writes is not _Writes.DROPPED

    def close(self) -> None:
        self._port.close()

    def _is_clear(self, now: float) -> bool:
        return not self._client or (now - self._taken_at >= _QUIET and not self._client.unsent)

    def _stop_dropping(self) -> None:
        if self._dropped:
            self._tell(f"{self._dropped} bytes are dropped: they were written outside a link")
        self._writes, self._dropped = _Writes.FOR_OWN_CALL, 0

    def _pass_on(self, data: bytes, now: float) -> None:
        if self._client:
            self._client.send(data)
            self._given_at = now
        else:
            self._tell(f"{len(data)} bytes are dropped: the client closed its data port on them")
