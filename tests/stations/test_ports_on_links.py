# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's promises, as clients of the VARA-style ports see them, over the real protocol."""

from contextlib import ExitStack, closing, contextmanager
from unittest import mock

from arq.ether import Ether, Stream
from gnuradio.ftn.arq import Station
from gnuradio.ftn.stations.host import Moment
from gnuradio.ftn.stations.ports import sockets, vara, vara_data
from hypothesis import given, settings
from hypothesis import strategies as st
from stations.fakes import Clock, Peer


class Client:
    """Takes an Operator's place. It writes for as long as it believes that its link is up."""

    def __init__(self, ether, call, clock):
        self.call, self._ether, self._clock = call, ether, clock
        self.station = Station(call, seed=ether.chance.getrandbits(32))
        self.protocol, self.keyed, self.is_sending = self.station._protocol, [], False
        self.ports = vara.VaraPorts(self.station, "127.0.0.1", 0, lambda _: None)
        self.commands, self.data = map(Peer, self.ports.numbers)
        self.streams, self.receipts, self.is_linked, self.unwritten = [], [], False, b""
        self.say("LISTEN ON")

    def say(self, line):
        self.commands.send(f"{line}\r".encode())

    def write(self, count):
        if self.is_linked and self.data and not self.unwritten:
            self.unwritten = self._ether.chance.randbytes(count)
            self.streams[-1].written += self.unwritten
            self._go_on_writing()

    def close_data(self):
        if self.data and not self.unwritten:
            self._read()
            self.data, self.is_linked = self.data.close(), False
            self.take_note()  # as with any socket, bytes that cross the hang-up are lost

    def open_data(self):
        if not self.data and self.protocol.is_free:
            self.data = Peer(self.ports.numbers[1])

    def take_note(self):
        self._clock.now = self._ether.now
        self.ports.step(Moment(self.station.events()))
        self.protocol.unread.is_open = self.station.accepts_data
        self._go_on_writing()  # a write that has begun outlasts its link
        for word, *rest in map(str.split, self.commands.read().decode().splitlines()):
            if word == "CONNECTED":
                self.streams.append(Stream(self.call))
                self.receipts.append((rest[rest[0] == self.call], bytearray()))
            elif [word, *rest] == ["BUFFER", "0"] and not self.unwritten:
                self.streams[-1].delivered = self.station.status.delivered
            if word in ("CONNECTED", "DISCONNECTED"):
                self.is_linked = word == "CONNECTED"
        self._read()

    def _go_on_writing(self):
        if self.unwritten:
            self.unwritten = self.unwritten[self.data.send(self.unwritten[:100_000]) :]

    def _read(self):
        if self.data and (data := self.data.read()):
            self.receipts[-1][1].extend(data)


@contextmanager
def on_the_air(seed, *calls, lose=0.0):
    ether, clock = Ether(seed, (), lose), Clock()
    with ExitStack() as stack:
        for module in (vara, sockets):
            stack.enter_context(mock.patch.object(module, "time", clock))
        stack.enter_context(mock.patch.object(vara_data, "_WRITE_GAP", 0))
        for call in calls:
            ether.operators.append(client := Client(ether, call, clock))
            stack.enter_context(closing(client.ports))
        yield ether


def link(ether):
    a, b = ether.operators
    a.say("CONNECT AAA BBB")
    assert ether.run(30, lambda: a.is_linked and b.is_linked)
    return a, b


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.sampled_from([0, 0.1]))
def test_a_byte_belongs_to_one_link_whatever_the_clients_do(seed, lose):
    with on_the_air(seed, "AAA", "BBB", "CCC", lose=lose) as ether:
        chance = ether.chance
        for _ in range(40):
            one, other = chance.sample(ether.operators, 2)
            one.write(chance.choice([8, 3000, 1_000_000]))
            deeds = [f"CONNECT {one.call} {other.call}", "ABORT", "DISCONNECT"]
            deed = chance.choices([*deeds, one.close_data, one.open_data], [6, 3, 1, 1, 3])[0]
            deed() if callable(deed) else one.say(deed)
            ether.run(chance.choice([0, 0.4, 3, 15]))
        ether.check()


def test_bytes_are_acknowledged_only_once_the_far_client_has_a_data_port():
    with on_the_air(0, "AAA", "BBB") as ether:
        ether.operators[1].close_data()
        a, b = link(ether)
        a.write(500)
        a.say("DISCONNECT")
        ether.run(60)
        assert a.is_linked and not a.streams[0].delivered
        b.data = Peer(b.ports.numbers[1])
        assert ether.run(60, lambda: not a.is_linked)
        assert ether.check() == a.streams[0].delivered == 500


def test_closing_the_data_port_delivers_the_queue_though_the_other_end_sends():
    with on_the_air(0, "AAA", "BBB") as ether:
        a, b = link(ether)
        a.write(20_000)
        a.close_data()
        b.write(6)
        assert ether.run(150, lambda: not b.is_linked)
        assert ether.check() == a.streams[0].delivered == 20_000 and not b.streams[0].delivered
