# SPDX-License-Identifier: GPL-3.0-or-later
"""The link on samples, through simulated channels."""

import numpy as np
import pytest
from gnuradio.ftn import air, arq, modem
from gnuradio.ftn.arq.bursts import packet
from gnuradio.ftn.arq.frames import Broadcast
from gnuradio.ftn.arq.hearing import Hearing
from gnuradio.ftn.sim.two_way import RATE, OneWay, TwoWay

DATA = np.random.default_rng(0).bytes(30000)


def begin(link, forth, back=0):
    a, b = link.stations
    a.write(DATA[:forth])
    b.write(DATA[::-1][:back])
    a.connect("N0CALL-2")
    a.close()
    return a, b


def test_a_short_message_takes_under_15_s():
    link = TwoWay("poor", 15)
    a, b = begin(link, 1000)
    assert link.run(15, lambda: a.is_quiet and b.is_quiet)
    assert b.read() == DATA[:1000]
    assert [(each.kind, each.reason, each.delivered) for each in a.events()] == [
        ("connected", "", 0),
        ("disconnected", "closed", 1000),
    ]
    assert [each.kind for each in b.events()] == ["pending", "connected", "disconnected"]


def test_both_ways_through_rigs_that_are_off_tune():
    link = TwoWay("moderate", 18, rig="ordinary", offset=-70, clock_ppm=150, delay=0.6)
    a, b = begin(link, 4000, 3000)
    assert link.run(70, lambda: a.is_quiet and b.is_quiet)
    assert (b.read(), a.read()) == (DATA[:4000], DATA[::-1][:3000])


@pytest.mark.parametrize(
    ("profile", "rig", "least", "most"), [("poor", "ordinary", 0.8, 2.8), ("flutter", None, 9, 12)]
)
def test_the_reported_spread_is_the_fadings_and_not_the_rigs(profile, rig, least, most):
    burst = packet(Broadcast("N0CALL", DATA[:1800]), "flutter-4000", 24)
    path = OneWay(profile, 30, 1, 0.1, rig)
    path.put(np.pad(np.concatenate(list(air.Transmitter(RATE, 1700).render(*burst))), RATE))
    *_, heard = Hearing(RATE, 1700).push(path.take(9 * RATE), 9)
    assert least < heard.channel.spread < most


@pytest.mark.parametrize(("gain", "seconds", "size"), [(0, 30, 12000), (0.1, 1000, 6000)])
def test_it_rides_out_a_fade_or_a_drop(gain, seconds, size):
    link = TwoWay("poor", 20)
    a, b = begin(link, size)
    link.run(9)
    for level, duration in ((gain, seconds), (1, 90)):
        for path in link.paths:
            path.gain = level
        link.run(duration, lambda: a.is_quiet)
    assert b.read() == DATA[:size] and a.events()[-1].reason == "closed"
    assert link.seconds > 39


def test_the_output_is_within_full_scale_and_zero_unless_keyed():
    link = TwoWay("awgn", 35)
    a, _ = begin(link, 8000)
    a.morse_id, keyed = True, 0
    while not a.is_quiet:
        sent = link.step()[0]
        assert np.abs(sent).max() <= 1 and (a.keyed or not sent.any())
        keyed += a.keyed
    assert 100 < keyed < 600


def test_the_size_of_the_blocks_changes_nothing():
    caller = arq.Station("N0CALL-1", seed=1)
    caller.connect("N0CALL-2")
    heard = modem.Watterson(RATE, "awgn", 10).process(caller.process(np.zeros(6 * RATE)))
    answers = []
    for size in (37, 1000, heard.size):
        station = arq.Station("N0CALL-2", seed=2)
        station.listen()
        blocks = np.split(heard, range(size, heard.size, size))
        answers.append(np.concatenate([station.process(block) for block in blocks]))
    assert answers[0].any() and all(np.array_equal(answers[0], each) for each in answers)


def test_an_abort_unkeys_at_once_and_tells_the_other_end():
    link = TwoWay("awgn", 15)
    a, b = begin(link, 30000)
    link.run(8)
    assert a.keyed
    a.abort()
    assert link.run(2, lambda: a.is_quiet)
    assert link.run(20, lambda: b.is_quiet)
    assert (a.events()[-1].undelivered, b.events()[-1].reason) == (
        30000,
        "aborted by the other end",
    )


def test_a_broadcast_needs_no_link():
    link = TwoWay("good", 10)
    a, b = link.stations
    assert a.broadcast(b"hello") and a.cq()
    link.run(12)
    assert [(each.kind, each.caller, each.data) for each in b.events()] == [
        ("broadcast", "N0CALL-1", b"hello"),
        ("cq", "N0CALL-1", b""),
    ]


def test_a_plain_receiver_reads_the_call_signs():
    caller, receiver = arq.Station("N0CALL-1"), air.Receiver(RATE, bandwidth=2300)
    caller.connect("N0CALL-2")
    (burst,) = receiver.push(caller.process(np.zeros(5 * RATE))) + receiver.finish()
    assert burst.data.endswith(b"N0CALL-1>N0CALL-2")


def test_samples_that_are_not_numbers_do_no_lasting_harm():
    link = TwoWay("awgn", 15)
    for station in link.stations:
        station.process(np.resize([np.nan, np.inf, 1e38, 0], RATE))
    _, b = begin(link, 100)
    assert link.run(30, lambda: b.status.received == 100)


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda s: arq.Station("N0CALL", sample_rate=2000), "sample_rate"),
        (lambda s: arq.Station("N0CALL", bandwidth=500), "bandwidth"),
        (lambda s: s.connect("n0call"), "cannot call itself"),
        (lambda s: [s.connect("AAA"), s.connect("BBB")], "busy with AAA"),
        (lambda s: s.write("text"), "must be bytes"),
        (lambda s: s.write(bytes(s.room + 1)), "room"),
        (lambda s: s.broadcast(bytes(5000)), "length of a broadcast"),
        (lambda s: s.process(np.zeros((2, 2))), "samples"),
    ],
)
def test_misuse_is_refused(misuse, cause):
    with pytest.raises(ValueError, match=cause):
        misuse(arq.Station("N0CALL"))


def test_it_calls_only_once_the_channel_is_clear():
    other = np.concatenate(list(air.Transmitter(RATE, mode="hf-400").burst(bytes(200))))
    heard = modem.Watterson(RATE, "awgn", 10).process(np.pad(other[RATE:], (0, 10 * RATE)))
    station = arq.Station("N0CALL-1", seed=1)
    station.connect("N0CALL-2")
    assert np.flatnonzero(station.process(heard))[0] > other.size - RATE
