# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's promises, whatever happens to its bursts."""

import itertools
import re
from pathlib import Path

import pytest
from arq.ether import Ether
from gnuradio.ftn.air.formats.format2_layouts import ControlLayout
from gnuradio.ftn.arq import LONGEST_TRANSMISSION, receiving, timers
from gnuradio.ftn.arq.bursts import Morse, PacketHeard
from gnuradio.ftn.arq.frames import ChannelReport, Data, Signature, parse_control, parse_payload
from gnuradio.ftn.arq.states import TRANSITIONS
from hypothesis import given
from hypothesis import strategies as st

SEEDS = st.integers(0, 2**32)
CHANCES = st.sampled_from([0, 0.05, 0.2, 0.4])
LONGEST_WAIT = 450  # seconds in which any link or call has ended: see the docs


def all_free(ether):
    return lambda: all(each.protocol.is_free for each in ether.operators)


def reasons(operator):
    return [event.reason for event in operator.events if event.kind == "disconnected"]


def linked(ether, sizes=(0, 0)):
    a, b, *_ = ether.operators
    a.protocol.connect(a.call, b.call)
    assert ether.run(20, lambda: a.protocol.is_linked and b.protocol.is_linked)
    a.write(sizes[0])
    b.write(sizes[1])
    return a, b


@given(SEEDS, CHANCES, CHANCES, CHANCES, CHANCES, st.integers(-10, 30))
def test_nothing_wrong_is_delivered_whatever_happens(seed, lose, damage, delay, repeat, level):
    """Three stations call, write, close, abort and restart at random."""
    ether = Ether(seed, ("AAA", "BBB", "CCC"), lose, damage, delay, repeat)
    ether.level, chance = level, ether.chance
    for _ in range(30):
        one, other = chance.sample(ether.operators, 2)
        deed = chance.choices(["write", "call", "close", "abort", "restart"], [8, 6, 1, 1, 1])[0]
        if deed == "write":
            one.write(chance.choice([8, 100, 3000, 30000]))
        elif deed == "call" and one.protocol.is_free:
            one.protocol.connect(one.call, other.call)
        elif deed != "call":
            getattr(one, deed)()
        one.take_note()
        ether.run(chance.choice([0, 1, 5, 30]))
    ether.check()
    for each in ether.operators:
        assert all(end - start <= LONGEST_TRANSMISSION for start, end in each.keyed)


@pytest.mark.parametrize("seed", range(10))
def test_all_arrives_both_ways_through_heavy_losses(seed):
    ether = Ether(seed)
    forth, back = (ether.chance.randrange(8, 20000) for _ in range(2))
    a, b = linked(ether, (forth, back))
    ether.lose, ether.damage, ether.delay, ether.repeat = 0.15, 0.15, 0.05, 0.1
    (a, b)[seed % 2].protocol.close()
    assert ether.run(1500, all_free(ether))
    assert ether.check() == forth + back
    assert [each.streams[0].delivered for each in (a, b)] == [forth, back]


@given(SEEDS, st.floats(0, 6), st.booleans(), st.sampled_from([0, 10]))
def test_crossed_calls_make_one_link(seed, gap, swapped, level):
    ether = Ether(seed)
    ether.level = level  # at 0 neither can tell that the channel is busy
    a, b = ether.operators[:: -1 if swapped else 1]
    for one, other in ((a, b), (b, a)):
        one.write(500)
        if one.protocol.is_free:
            one.protocol.connect(one.call, other.call)
        ether.run(gap)
    assert ether.run(200, lambda: a.streams[0].delivered == b.streams[0].delivered == 500)
    assert ether.check() == 1000
    assert not reasons(a) + reasons(b)


@given(SEEDS, st.floats(0, 60), st.booleans())
def test_a_restarted_end_can_call_again(seed, when, is_caller):
    ether = Ether(seed)
    a, b = linked(ether, (10**6, 10**6))
    ether.run(when)
    new, old = (a, b) if is_caller else (b, a)
    new.restart()
    new.write(300)
    new.protocol.connect(new.call, old.call)
    ether.run(LONGEST_WAIT, lambda: new.protocol.is_free or new.streams[-1].delivered)
    assert new.streams[-1].delivered == 300
    ether.check()
    assert len(reasons(old)) == 1


@pytest.mark.parametrize("when", [3, 20, 47])
def test_both_ends_give_up_in_the_stated_time_and_say_how_much_arrived(when):
    ether = Ether(when)
    a, b = linked(ether, (10**6, 0))
    ether.run(when)
    ether.lose = 1
    assert ether.run(timers.PATIENCE + LONGEST_TRANSMISSION, all_free(ether))
    sent, got = a.events[-1], b.events[-1]
    assert sent.reason == got.reason == "nothing was heard for 120 s"
    assert sent.delivered <= got.received == ether.check()
    ether.run(10)
    count = len(ether.sent)
    ether.run(600)
    assert len(ether.sent) == count


def test_it_gives_up_if_reports_get_through_but_no_packet_does():
    ether = Ether(0)
    a, _ = linked(ether, (1000, 0))
    ether.damage = 1
    assert ether.run(LONGEST_WAIT, all_free(ether))
    assert reasons(a) == ["no byte got through for 300 s"]


def test_an_unanswered_call_ends():
    ether = Ether(0)
    a, b = ether.operators
    b.protocol.is_listening = False
    a.write(10)
    a.protocol.connect("AAA", "BBB")
    assert ether.run(90, all_free(ether))
    assert (reasons(a), a.events[-1].undelivered, b.keyed) == (["there was no answer"], 10, [])


def test_the_caller_learns_to_wait_for_a_slow_computer():
    ether = Ether(0)
    a, _ = linked(ether, (10**6, 0))
    for ether.decoding in (2, 5.5, 2, 2, 9):
        ether.run(60)
    reports = [time for sender, time, part in ether.sent if sender is a and not part.payload]
    assert a.streams[0].delivered > 50_000 and max(reports) < 10  # so it has never polled


def test_a_third_station_cannot_break_in():
    ether = Ether(0, ("AAA", "BBB", "CCC"))
    a, _ = linked(ether, (10**5, 0))
    third = ether.operators[2]
    third.write(100)
    third.protocol.connect("CCC", "BBB")
    assert ether.run(600, lambda: a.streams[0].delivered == 10**5)
    assert ether.check() == 10**5
    assert [event.kind for event in third.events] == ["disconnected"]


def test_bytes_for_a_call_do_not_go_to_a_station_that_called_first():
    ether = Ether(0, ("AAA", "BBB", "CCC"))
    a, b, _ = ether.operators
    a.protocol.connect("AAA", "BBB")
    assert ether.run(20, lambda: b.events)
    b.write(100)
    b.protocol.connect("BBB", "CCC")
    ether.run(30)
    assert a.protocol.is_linked and not ether.check() and reasons(b) == ["AAA called first"]


def test_a_user_who_does_not_read_holds_the_sender_back(monkeypatch):
    monkeypatch.setattr(receiving, "MOST_HELD", 20000)
    ether = Ether(0)
    a, b = linked(ether, (10**5, 0))
    b.is_reading = False
    ether.run(200)
    assert 20000 <= len(b.protocol.unread) < 40000
    b.is_reading = True
    assert ether.run(600, lambda: a.streams[0].delivered == 10**5)
    assert ether.check() == 10**5


@pytest.mark.parametrize("size", [0, 10**6])
def test_each_end_names_itself_every_ten_minutes_and_at_the_end(size):
    ether = Ether(0)
    for each in ether.operators:
        each.protocol.morse_id = True
    a, _ = linked(ether, (size, 0))
    ether.run(1500)
    a.protocol.close()
    assert ether.run(3000, all_free(ether))
    ether.run(30)
    for operator in ether.operators:
        own = [(time, part) for sender, time, part in ether.sent if sender is operator]
        in_morse = [time for time, part in own if part == Morse(operator.call)]
        in_bits = [
            time
            for time, part in own
            if not isinstance(part, Morse) and isinstance(part.header.layout, ControlLayout)
            if isinstance(frame := parse_control(part.header.layout.message), Signature)
            and frame.call == operator.call
        ]
        for times in (in_morse, in_bits):
            assert all(b - a < 600 for a, b in itertools.pairwise([0, *times]))
            assert times[-1] > own[-1][0] - 20


@pytest.mark.parametrize("is_ours", [True, False])
def test_a_packet_counts_only_if_its_payload_names_this_link(is_ours):
    """A header's label has room for only a few bits of the link's id."""
    ether = Ether(0)
    a, b = linked(ether, (100, 0))
    assert ether.run(60, lambda: a.streams[0].delivered == 100)
    last = next(part for sender, _, part in reversed(ether.sent) if sender is a and part.payload)
    frame = Data(parse_payload(last.payload).link ^ (not is_ours) << 15, 100, b"more")
    how = (), ChannelReport(10, 1, 1, 10), "hf-1000", 0
    b.protocol.hear(PacketHeard(last.header.layout.label, ether.now, frame, *how), ether.now)
    assert b.protocol.unread.read() == b"more" * is_ours


def test_the_drawing_of_the_states_is_the_table():
    page = (Path(__file__).parents[2] / "docs/operate/link.md").read_text()
    drawn = re.findall(r"(?m)^ +(\w+) --> (\w+): (.*)", page)
    assert sorted(drawn) == sorted(
        (state.name, following.name, trigger.value)
        for state, row in TRANSITIONS.items()
        for trigger, following in row.items()
    )


def test_the_status_is_true_while_nothing_arrives():
    ether = Ether(0)
    _, b = linked(ether, (10**6, 0))
    counts = []  # once a second
    for second in range(260):
        ether.lose = second > 160
        ether.run(0.99)
        counts.append((status := b.protocol.status(False)).received)
        if second > 61:
            rates = [8 * (counts[-1] - counts[-n]) / 60 for n in (59, 60, 61, 62)]
            assert status.bit_rate in rates
        if second == 160:
            assert status.bit_rate > 2000 and status.peak_snr_db > status.snr_db
    assert (status.state, status.bit_rate, status.peak_snr_db) == ("connected", 0, None)
