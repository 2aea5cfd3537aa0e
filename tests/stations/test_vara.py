# SPDX-License-Identifier: GPL-3.0-or-later
"""The VARA-style ports, with the habits of Pat 0.13.1 and of today's Pat."""

import re
import socket
import tracemalloc
from contextlib import closing

import pytest
from gnuradio.ftn.arq import Event, Station
from gnuradio.ftn.stations.host import Moment
from gnuradio.ftn.stations.ports import sockets, vara, vara_data
from hypothesis import given
from hypothesis import strategies as st
from stations.fakes import Clock, FakeStation, Peer


class Desk:
    def __init__(self, clock):
        self.station, self.clock, self.notes = FakeStation(), clock, []
        self.ports = vara.VaraPorts(self.station, "127.0.0.1", 0, self.notes.append)
        self.open()

    def open(self, small=False):
        self.commands, self.data = (Peer(each, small) for each in self.ports.numbers)
        self.step()

    def step(self, seconds=0.05, is_keyed=False):
        self.clock.now += seconds
        self.ports.step(self.station.moment(is_keyed=is_keyed))

    def lines(self, **how):
        self.step(**how)
        *lines, rest = self.commands.read().decode().split("\r")
        assert not rest
        return lines

    def ask(self, *commands):
        self.commands.send("".join(f"{each}\r" for each in commands).encode())
        return self.lines()

    def link(self):
        assert self.ask("MYCALL N0CALL", "CONNECT N0CALL N1CALL") == ["OK", "OK"]
        self.station.link()
        assert self.lines() == ["CONNECTED N0CALL N1CALL 2300"]

    def hang_up(self):
        self.commands.close()
        self.data.close()


@pytest.fixture
def desk(monkeypatch):
    clock = Clock()
    for module in (vara, sockets):
        monkeypatch.setattr(module, "time", clock)
    made = Desk(clock)
    with closing(made.ports):
        yield made


def test_old_pat_calls_twice_on_new_sockets(desk):
    greeting = ["PUBLIC ON", "CWID ON", "COMPRESSION TEXT", "MYCALL N2CALL", "BW2750", "LISTEN ON"]
    for _ in range(2):
        assert desk.ask(*greeting, "P2P SESSION", "CONNECT N2CALL N1CALL-T") == ["OK"] * 8
        assert desk.station.morse_id and desk.station.is_listening
        desk.station.link()
        assert desk.lines() == ["CONNECTED N2CALL N1CALL-T 2750"]
        # Its last bytes come after the command that follows them.
        assert desk.ask("DISCONNECT") == ["OK"]
        desk.data.send(b"FQ\r")
        assert desk.lines() == ["BUFFER 1"] and desk.station.state == "connected"
        desk.step(1)
        assert (desk.station.state, desk.station.acknowledge()) == ("closing", b"FQ\r")
        desk.station.end()
        assert desk.lines() == ["BUFFER 0", "DISCONNECTED"]
        desk.hang_up()
        desk.open()
        assert desk.lines() == []
    assert (desk.station.calls, desk.station.morse_id, desk.notes) == (["N0CALL"], False, [])


def test_new_pat_is_answered_kept_alive_and_called_by_its_own_spelling(desk):
    answers = desk.ask("MYCALL n2call N2CALL-1", "LISTEN OFF", "VERSION")
    assert answers[:2] == ["OK", "OK"] and answers[2].startswith("VERSION gr-ftn 1.")
    assert not desk.station.is_listening
    assert desk.lines(seconds=59) == [] and desk.lines(seconds=1) == ["IAMALIVE"]
    assert desk.ask("LISTEN ON") == ["OK"] and desk.station.is_listening
    desk.station.news += [Event(kind, 0, "N1CALL") for kind in ("pending", "cancelled", "cq")]
    desk.station.link("N1CALL", "N2CALL")
    heard = ["PENDING", "CANCELPENDING", "CQFRAME N1CALL 2300", "CONNECTED N1CALL n2call 2300"]
    assert desk.lines() == heard


def test_new_pats_throttle_lets_a_packet_fill_and_its_flush_waits_for_the_last_byte(desk):
    desk.link()
    figure = written = 0
    for _ in range(50):
        while figure < 7 * 127:
            figure, written = figure + desk.data.send(bytes(127)), written + 127
        figure = int((desk.lines() or [f"BUFFER {figure}"])[-1].removeprefix("BUFFER "))
    assert 2 * desk.station.wanted < written == len(desk.station.queue) < 4 * desk.station.wanted
    assert desk.lines(seconds=20) == [f"BUFFER {figure}"]  # or its write would time out
    desk.station.acknowledge(written - 2)
    assert desk.lines() == ["BUFFER 1"]
    desk.station.acknowledge(1)
    assert desk.lines() == ["BUFFER 1"]
    desk.station.acknowledge(1)
    assert desk.lines() == ["BUFFER 0"] and desk.lines(seconds=20) == []


def test_a_failed_link_is_not_reported_as_delivered(desk):
    desk.link()
    desk.data.send(b"lost")
    desk.step()
    desk.station.acknowledge(1)
    desk.station.end("nothing was heard")
    assert desk.lines() == ["BUFFER 1", "DISCONNECTED"] and desk.lines(seconds=20) == []


def test_the_last_data_comes_well_before_the_end(desk):
    desk.link()
    desk.station.hear(b"last words")
    desk.station.end()
    assert desk.lines() == [] and desk.data.read() == b"last words"
    assert desk.lines(seconds=0.5) == [] and desk.lines(seconds=0.6) == ["DISCONNECTED"]


def test_no_byte_strays_into_the_next_link(desk):
    desk.link()
    desk.data.send(b"late")
    desk.station.end("aborted by the other end")
    desk.step()
    desk.data.send(b"later")
    desk.step(0.5)
    assert desk.lines(seconds=2) == ["DISCONNECTED"]
    desk.data.send(b"early")
    desk.step()
    assert desk.ask("CONNECT N0CALL N2CALL") == ["OK"] and desk.station.queue == b"early"


@pytest.mark.parametrize("size", [20, 1_000_000])
@pytest.mark.parametrize("calls_next", [True, False])
def test_what_is_written_before_an_abort_reaches_no_later_link(desk, size, calls_next):
    desk.link()
    desk.data.send(bytes(size))
    lines = desk.ask("ABORT", *["CONNECT N0CALL N2CALL"] * calls_next) + desk.lines()
    desk.station.link("N0CALL", "N2CALL")
    for _ in range(60):
        lines += desk.lines()
    assert lines[-1] == "CONNECTED N0CALL N2CALL 2300" and "bytes are dropped" in desk.notes[0]
    desk.data.send(b"second link")
    desk.step()
    assert desk.station.queue == b"second link"


def test_a_station_that_calls_gets_nothing_that_was_written_late_for_the_last(desk):
    desk.link()
    desk.station.end()
    assert desk.lines() + desk.lines(seconds=5) == ["DISCONNECTED"]
    desk.data.send(b"late")
    desk.station.link("N2CALL", "N0CALL")
    assert desk.lines() + desk.lines(seconds=2) == ["CONNECTED N2CALL N0CALL 2300"]
    assert not desk.station.queue


def test_the_next_link_is_announced_only_once_a_long_write_has_ended(desk):
    desk.link()
    desk.station.end("aborted by the other end")
    desk.station.link("N2CALL", "N0CALL")
    lines = []
    for _ in range(20):
        desk.data.send(b"the old stream")
        lines += desk.lines(seconds=0.5)
    assert lines == ["DISCONNECTED"] and not desk.station.queue
    assert desk.lines(seconds=1) == ["CONNECTED N2CALL N0CALL 2300"]


def test_a_slow_client_loses_nothing_that_was_acknowledged(desk):
    desk.link()
    desk.station.hear(bytes(12_000_000))
    desk.station.end()
    assert desk.lines() + desk.lines(seconds=11) == ["DISCONNECTED"]
    count = 0
    for _ in range(200):
        count += len(desk.data.read())
        desk.step()
    assert count == 12_000_000


def test_the_rig_and_the_channel_are_reported(desk):
    desk.link()
    desk.station.busy, desk.station.mode, desk.station.snr_db = True, "hf-1000", 7.26
    ptt, busy, rate = desk.lines(is_keyed=True)
    assert (ptt, busy) == ("PTT ON", "BUSY ON") and re.fullmatch(r"BITRATE \(\d+\) 7\d\d BPS", rate)
    desk.station.busy = False
    assert desk.ask("CHAT ON", "CQFRAME N2CALL 2300") == [
        *("OK", "OK", "PTT OFF", "BUSY OFF", "SN 7.3")
    ]
    assert (desk.station.broadcasts, desk.station.calls) == ([b"CQ N2CALL"], ["N0CALL"])
    desk.lines(is_keyed=True)
    desk.ports.close()
    assert desk.commands.read() == b"PTT OFF\rDISCONNECTED\r"


@pytest.mark.parametrize("setting", ["BW500", "MYCALL N2CALL/P"])
def test_it_does_not_answer_in_a_way_that_the_client_did_not_choose(desk, setting):
    assert desk.ask(setting, "LISTEN ON") == ["WRONG", "OK"] and not desk.station.is_listening


@pytest.mark.parametrize("commands", [["BW500", "CONNECT N0CALL N1CALL"], ["CONNECT N0CALL X"]])
def test_a_call_that_is_refused_has_an_outcome(desk, commands):
    assert desk.ask(*commands)[-2:] == ["WRONG", "DISCONNECTED"] and desk.station.state == "idle"


def test_an_abort_is_reported_before_the_next_call(desk):
    desk.link()
    assert desk.ask("ABORT", "CONNECT N0CALL N2CALL") == ["OK"]
    assert desk.lines() == ["DISCONNECTED", "OK"] and desk.station.state == "calling"


def test_a_client_that_vanishes_aborts_and_leaves_nothing_to_the_next(desk):
    desk.link()
    desk.ask("LISTEN ON")
    desk.data.send(b"stale")
    desk.hang_up()
    desk.open()
    assert (desk.station.state, desk.station.is_listening) == ("idle", False)
    assert desk.lines() == desk.lines() == []
    desk.link()
    desk.data.send(b"fresh")
    desk.step()
    assert desk.station.queue == b"fresh"


def test_a_call_is_not_answered_for_a_client_that_has_gone(desk):
    desk.station.news.append(Event("pending", 0, "N1CALL", "N0CALL"))
    desk.station.abort = lambda: desk.notes.append("aborted")
    desk.hang_up()
    desk.step()
    assert desk.notes == ["aborted"]


def test_closing_the_data_port_closes_the_link_and_drops_no_byte_unseen(desk):
    desk.link()
    desk.data.send(b"all")
    desk.data.close()
    desk.step()
    assert (desk.station.state, desk.station.queue) == ("closing", b"all")
    assert desk.lines() == ["BUFFER 1"] and not desk.station.accepts_data


def test_other_connections_are_turned_away_and_do_no_harm(desk):
    desk.link()
    others = [Peer(port) for port in desk.ports.numbers for _ in range(10)]
    others[0].send(b"ABORT\r")
    assert desk.lines() == desk.lines(seconds=2) == []
    assert all(not each.read() and each.is_closed for each in others)
    assert desk.ask("LISTEN ON") == ["OK"] and desk.station.state == "connected"


def test_a_web_page_cannot_key_the_radio(desk):
    desk.commands.send(b"POST / HTTP/1.1\r\nHost: localhost\r\n\r\nCONNECT N0CALL N1CALL\r")
    assert desk.lines() == [] and desk.commands.is_closed and desk.station.state == "idle"


def test_lines_may_be_cut_anywhere_and_end_as_a_terminal_ends_them(desk):
    for byte in b"listen on\r\n\n  bw2300 \n" + b"LISTEN " + b" " * 999 + b"OFF\r":
        desk.commands.send(bytes([byte]))
        desk.step(0)
    assert desk.lines() == ["OK", "OK", "WRONG"] and desk.station.is_listening


def test_floods_and_clients_that_do_not_read_take_little_memory(desk, monkeypatch):
    monkeypatch.setattr(vara_data, "_MOST_QUEUED", 1 << 18)
    desk.hang_up()
    desk.open(small=True)
    desk.step()
    desk.link()
    tracemalloc.start()
    for _ in range(200):
        desk.commands.send(b"A" * 20_000)
        desk.data.send(bytes(20_000))
        desk.step(0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6 and desk.station.state == "connected"

    desk.station.hear(bytes(16_000_000))
    for _ in range(300):
        desk.step(0)
    assert len(desk.station.unread) > 8e6  # which halts the other end
    for _ in range(20_000):
        desk.commands.send(b"VERSION\r" * 512)
        desk.step(0)
        if desk.station.state == "idle":
            break
    assert desk.notes == ["the client has gone, so its link is aborted"]


def test_a_port_that_is_taken_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        number = taken.getsockname()[1]
        with pytest.raises(OSError, match=f"in use: 'port {number} of 127.0.0.1'"):
            vara.VaraPorts(FakeStation(), "127.0.0.1", number, print)


WORDS = "MYCALL LISTEN CHAT CWID ON OFF CONNECT DISCONNECT ABORT CQFRAME VERSION BW500 BW2750 BW"
WORD = st.sampled_from([*WORDS.split(), "2300", "N0CALL", "n1call-15", "N0CALL-16"]).map(str.encode)
LINE = st.lists(WORD | st.binary(max_size=9), max_size=7).map(b" ".join)
ANSWER = re.compile(r"OK|WRONG|DISCONNECTED|BUFFER \d+|VERSION gr-ftn [\d.]+")


@given(st.lists(LINE | st.sampled_from([b"CONNECT N0CALL N1CALL", b"ABORT"])), st.binary())
def test_any_lines_get_one_answer_each_from_a_real_station(lines, data):
    station = Station("N0CALL")
    with closing(vara.VaraPorts(station, "127.0.0.1", 0, print)) as ports:
        commands, stream = map(Peer, ports.numbers)
        commands.send(text := b"\r".join([b"", *lines, b""]))
        stream.send(data)
        for _ in range(len(lines) + 2):
            ports.step(Moment(station.events()))
        *answers, rest = commands.read().decode().split("\r")
    assert not rest and all(map(ANSWER.fullmatch, answers))
    asked = [each for each in re.split(b"[\r\n]", text) if each.decode("ascii", "replace").split()]
    assert sum(each[0] in "OWV" for each in answers) == len(asked)
