# SPDX-License-Identifier: GPL-3.0-or-later
from contextlib import closing

import pytest
from gnuradio.ftn.arq import Event
from gnuradio.ftn.stations.ports.kiss import Deframer, KissPort, frame
from hypothesis import given
from hypothesis import strategies as st
from stations.fakes import FakeStation, Peer

SPECIAL = st.lists(st.sampled_from(b"\xc0\xdb\xdc\xdd\x00\x01a"), max_size=30).map(bytes)
PACKET = (SPECIAL | st.binary()).filter(bool)


@pytest.fixture
def tnc():
    station, notes = FakeStation(), []
    with closing(KissPort(station, "127.0.0.1", 0, notes.append)) as port:
        yield station, port, notes


def test_a_frame_is_escaped_as_the_protocol_says():
    assert frame(b"a\xc0b\xdb\xdc") == b"\xc0\x00a\xdb\xdcb\xdb\xdd\xdc\xc0"


@given(st.lists(PACKET), SPECIAL | st.binary(), st.integers(1, 40))
def test_packets_outlive_any_garbage_before_them_and_any_cutting(packets, garbage, size):
    stream, deframer = garbage + b"".join(map(frame, packets)), Deframer()
    found = [p for n in range(0, len(stream), size) for p in deframer.push(stream[n : n + size])]
    assert found[len(found) - len(packets) :] == packets and all(found)
    assert found == list(Deframer().push(stream))


def test_commands_other_ports_and_broken_or_endless_frames_are_not_sent():
    deframer = Deframer()
    others = b"\x00no start\xc0\x01\x32\xc0\xc0\x10port 1\xc0\xff\xc0\x00\xc0\x00a\xdbb\xc0\x00"
    assert not list(deframer.push(others))
    for _ in range(100):
        assert not list(deframer.push(bytes(5000)))
        assert len(deframer._begun or b"") < 10_000
    assert list(deframer.push(b"its end" + frame(b"next"))) == [b"next"]


def test_every_client_hears_and_may_send(tnc):
    station, port, notes = tnc
    clients = [Peer(port.number) for _ in range(2)]
    for number, client in enumerate(clients):
        client.send(frame(b"from %d" % number))
        port.step(station.moment())
    station.news += [Event("cq", 0, "N1CALL"), Event("broadcast", 0, "N1CALL", data=b"\xc0")]
    port.step(station.moment())
    assert [each.read() for each in clients] == [b"\xc0\x00\xdb\xdc\xc0"] * 2
    assert (station.broadcasts, notes) == ([b"from 0", b"from 1"], [])


def test_what_cannot_be_sent_is_dropped_with_few_notes(tnc):
    station, port, notes = tnc
    client = Peer(port.number)
    client.send(frame(bytes(3000)) + frame(b"x") * 100)
    port.step(station.moment(0))
    client.send(frame(b"y"))
    port.step(station.moment(11))
    assert station.broadcasts == [b"x"] * 16
    assert [each.split(": ")[1] for each in notes] == [
        "too long",
        "too many are waiting to be sent",
    ]


def test_a_client_that_does_not_read_is_dropped_alone(tnc):
    station, port, _ = tnc
    deaf, keen, heard = Peer(port.number, small=True), Peer(port.number), 0
    for _ in range(2):
        port.step(station.moment())
    for _ in range(200):
        station.news = [Event("broadcast", 0, "N1CALL", data=bytes(1997))] * 25
        port.step(station.moment())
        heard += len(keen.read())
    assert len(port._port.clients) == 1 and len(deaf.read()) < heard == 200 * 25 * 2000
