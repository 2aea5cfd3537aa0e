# SPDX-License-Identifier: GPL-3.0-or-later
"""A station whose link is worked by the test, and a client that never waits for long."""

import socket
from contextlib import suppress

from gnuradio.ftn.arq import Event, Status, check_call
from gnuradio.ftn.stations.host import Moment


class FakeStation:
    is_quiet = True

    def __init__(self, call="N0CALL", wanted=2000):
        self._calls, self.bandwidth, self.morse_id, self.wanted = [call], 2300, False, wanted
        self.state, self.is_listening, self.busy = "idle", False, False
        self.mode = self.snr_db = None
        self.queue, self.unread, self.news, self.broadcasts = bytearray(), bytearray(), [], []
        self.ends, self.delivered, self.received = ("", ""), 0, 0

    @property
    def calls(self):
        return self._calls

    @calls.setter
    def calls(self, calls):
        self._calls = [check_call(each) for each in calls]

    @property
    def is_linked(self):
        return self.state in ("connected", "closing")

    @property
    def status(self):
        counts = len(self.queue), len(self.queue), self.wanted * self.is_linked
        heard = self.mode, self.snr_db, 0.0
        return Status(self.state, None, *heard, *counts, self.delivered, self.received, self.busy)

    def moment(self, seconds=0.0, is_keyed=False):
        events, self.news = self.news, []
        return Moment(events, seconds, is_keyed)

    def listen(self, on=True):
        self.is_listening = on

    def connect(self, call, own_call=None):
        if self.state != "idle":
            raise ValueError("busy")
        self.ends, self.state = (check_call(own_call or self.calls[0]), check_call(call)), "calling"

    def write(self, data):
        self.queue += data

    def read(self, limit=None):
        data = bytes(self.unread[:limit])
        del self.unread[: len(data)]
        return data

    def close(self):
        if self.is_linked:
            self.state = "closing"
        else:
            self.abort()

    def abort(self):
        self.end("aborted")

    def broadcast(self, data):
        if len(data) > 2048:
            raise ValueError("too long")
        if has_room := len(self.broadcasts) < 16:
            self.broadcasts.append(data)
        return has_room

    def cq(self):
        return self.broadcast(f"CQ {self.calls[0]}".encode())

    # What the air would do:

    def link(self, *ends):
        self.ends, self.state, self.delivered, self.received = ends or self.ends, "connected", 0, 0
        self.news.append(Event("connected", 0, *self.ends))

    def end(self, reason="closed"):
        if self.state != "idle":
            counts = self.delivered, len(self.queue), self.received
            self.news.append(Event("disconnected", 0, *self.ends, reason, *counts))
        self.state = "idle"
        self.queue.clear()

    def hear(self, data):
        self.unread += data
        self.received += len(data)

    def acknowledge(self, count=None):
        data = bytes(self.queue[:count])
        del self.queue[: len(data)]
        self.delivered += len(data)
        return data


class Clock:
    """Takes the place of the module time."""

    now = 1000.0

    def monotonic(self):
        return self.now


class Peer:
    """A TCP client on loopback, where what is sent arrives at once."""

    def __init__(self, port, small=False):
        self.socket = socket.socket()
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if small:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        self.socket.connect(("127.0.0.1", port))
        self.socket.setblocking(False)
        self.is_closed = False

    def send(self, data):
        with suppress(BlockingIOError, ConnectionError):
            return self.socket.send(data)
        return 0

    def read(self):
        data = b""
        with suppress(BlockingIOError):
            with suppress(ConnectionError):
                while more := self.socket.recv(1 << 20):
                    data += more
            self.is_closed = True
        return data

    def close(self):
        self.socket.close()

    __del__ = close
