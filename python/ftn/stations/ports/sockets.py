# SPDX-License-Identifier: GPL-3.0-or-later
"""TCP servers that never wait, and that no client can make hold more than a little."""

import os
import select
import socket
import time
from contextlib import suppress

LOOPBACK = "127.0.0.1"
MOST_UNSENT = 1 << 16  # bytes, beyond those that the kernel holds
_BACKLOG = 16
_DOOR_SECONDS = 1.0  # that a newcomer waits for a seat, whose holder may have only just hung up
_DEAD_SECONDS = 120  # after which a client whose computer has vanished is given up
# A web page can make a browser send any bytes to a local port, but only after one of these.
_WEB_REQUESTS = (b"GET /", b"POST /", b"HEAD /", b"OPTIONS /")


class Client:
    """One connection.

    Attributes:
        unsent: What the kernel has not taken yet.
        is_gone: It has hung up, or has been closed.
    """

    def __init__(self, connection: socket.socket, shuns_browsers: bool) -> None:
        self._socket, self._is_unchecked = connection, shuns_browsers
        self.unsent, self.is_gone = bytearray(), False
        connection.setblocking(False)
        with suppress(OSError, AttributeError):  # it may be gone already, and the last are Linux's
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, _DEAD_SECONDS // 2)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 1000 * _DEAD_SECONDS)

    def receive(self, limit: int, patience: float = 0.0) -> bytes:
        """At most `limit` bytes, and none if none come within `patience` seconds."""
        if self.is_gone or limit <= 0:
            return b""
        try:
            if patience:
                select.select([self._socket], [], [], patience)
            data = self._socket.recv(limit)
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        if not data or (self._is_unchecked and data.startswith(_WEB_REQUESTS)):
            self.close()
            return b""
        self._is_unchecked = False
        return data

    def send(self, data: bytes = b"") -> None:
        """Sends what the kernel takes, and keeps the rest for the next call."""
        if self.is_gone:
            return
        self.unsent += data
        try:
            if self.unsent:
                del self.unsent[: self._socket.send(self.unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self.close()

    def send_or_drop(self, data: bytes = b"") -> None:
        """For what cannot be held back: a client that does not read it is closed."""
        self.send(data)
        if len(self.unsent) > MOST_UNSENT:
            self.close()

    def close(self) -> None:
        self._socket.close()
        self.unsent.clear()
        self.is_gone = True


class Port:
    """Listens, and has so many seats for clients.

    Attributes:
        number: The port's, which the kernel chooses if 0 was asked for.
    """

    def __init__(
        self, address: str, number: int, seats: int = 1, shuns_browsers: bool = True
    ) -> None:
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        try:
            self._socket = socket.create_server((address, number), family=family, backlog=_BACKLOG)
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else str(error)
            raise OSError(error.errno, reason, f"port {number} of {address}") from None
        self._socket.setblocking(False)
        self._seats, self._shuns_browsers = seats, shuns_browsers
        self._knocked_at: float | None = None
        self.number: int = self._socket.getsockname()[1]
        self.clients: list[Client] = []

    def admit(self) -> Client | None:
        """Forgets those that are gone, and lets in one newcomer. With no seat, it is closed."""
        self.clients = [each for each in self.clients if not each.is_gone]
        if not select.select([self._socket], [], [], 0)[0]:
            self._knocked_at = None
            return None
        with suppress(OSError):
            if len(self.clients) < self._seats:
                self._knocked_at = None
                self.clients.append(Client(self._socket.accept()[0], self._shuns_browsers))
                return self.clients[-1]
            if self._knocked_at is None:
                self._knocked_at = time.monotonic()
            elif time.monotonic() - self._knocked_at > _DOOR_SECONDS:
                self._knocked_at = None
                for _ in range(_BACKLOG + 1):
                    self._socket.accept()[0].close()
        return None

    def close(self) -> None:
        for client in self.clients:
            client.close()
        self._socket.close()
