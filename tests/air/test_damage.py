# SPDX-License-Identifier: GPL-3.0-or-later
"""Breaks cost only the superframes that they touch, and nothing false is ever delivered."""

import tracemalloc

import numpy as np
import pytest
from air.bursts import RATE, TARGET_SNR, Sent, receive
from flowgraphs import noise
from gnuradio.ftn import air, modem
from gnuradio.ftn.air.formats.format1_layout import Format1Layout
from gnuradio.ftn.air.formats.header import Header
from gnuradio.ftn.air.formats.payload import layout_of
from gnuradio.ftn.air.formats.preamble import preamble_chips
from hypothesis import given, settings
from hypothesis import strategies as st


def replaced(samples, where, value):
    spoilt = samples.copy()
    spoilt[where] = value
    return spoilt


def stepped(samples, at, hertz):
    return samples * np.exp(2j * np.pi * hertz / RATE * np.maximum(np.arange(samples.size) - at, 0))


@pytest.fixture(autouse=True)
def plain_passes_only(request, monkeypatch):
    """The robust passes would spend most of these tests' time on superframes that are lost."""
    if "interference" not in request.node.name:
        monkeypatch.setattr(
            "gnuradio.ftn.modem.adaptive.adaptive_receiver.is_suitable", lambda _: False
        )


BREAKS = {
    "dropout": lambda x, at: replaced(x, slice(at, at + 3000), 0),
    "not numbers": lambda x, at: replaced(x, slice(at, at + 300), [np.nan, np.inf, 1e30] * 100),
    "a few lost samples": lambda x, at: np.delete(x, slice(at, at + 7)),
    "many lost samples": lambda x, at: np.delete(x, slice(at, at + 3000)),
    "a stalled sender": lambda x, at: np.insert(x, at, np.zeros(2500)),
    "a step up": lambda x, at: stepped(x, at, 10),
    "a step down": lambda x, at: stepped(x, at, -10),
}


@pytest.fixture(scope="module")
def long():
    return Sent("ftn-64qam", 3.0, "poor", 31.5, offset=40, clock_ppm=100)


@pytest.fixture(scope="module")
def short():
    """Seven superframes to a segment."""
    return Sent(air.Mode("ftn-16qam", interleaver=1), 16.0, "awgn", 22, offset=40, clock_ppm=100)


@pytest.mark.parametrize("kind", BREAKS)
def test_a_break_costs_only_its_superframe(kind, long, short):
    for sent, touched in ((long, 1), (short, 9)):
        broken = BREAKS[kind](sent.samples, sent.inside(touched))
        assert sent.damaged(receive(broken, iterations=1)) <= {touched}


def test_known_lost_samples_cost_less_than_unknown_ones(long):
    at, receiver = long.inside(1), air.Receiver(RATE)
    bursts = receiver.push(long.samples[:at]) + receiver.skip(300)
    assert not long.damaged(bursts + receiver.push(long.samples[at + 300 :]))
    assert long.damaged(receive(np.delete(long.samples, slice(at, at + 300)))) == {1}


def test_a_leap_in_time_ends_the_burst_at_once(long):
    receiver = air.Receiver(RATE)
    receiver.push(long.samples[: long.inside(1)])
    assert long.damaged(receiver.skip(10**15)) == {1, 2}
    assert receiver.push(long.samples)[0].start == pytest.approx(10**15 / RATE, abs=20)


@pytest.mark.parametrize("faded", [{0}, {1}, {3}, {0, 1}, {1, 2, 3}, {0, 1, 2}])
def test_any_one_sync_section_is_enough(long, faded):
    samples = long.samples.copy()
    for index in faded:
        samples[long.sync(index)] = 0.05 * noise(samples[long.sync(index)].size)
    assert not long.damaged(receive(samples))


def test_a_burst_is_joined_at_its_next_superframe(long, short):
    assert long.damaged(receive(long.samples[long.inside(0) :])) == {0}
    assert short.damaged(receive(short.samples[short.inside(2) :])) == {0, 1, 2}


def test_a_recording_cut_short_keeps_what_it_has(short):
    assert short.damaged(receive(short.samples[: short.inside(10)])) == set(range(10, 16))


def test_a_burst_is_regained_after_a_long_outage():
    sent = Sent("ftn-bpsk", 7.0, "awgn", 10, offset=-70, drift=1.5, clock_ppm=100)
    outage = slice(sent.inside(0), sent.inside(5))
    samples = replaced(sent.samples, outage, noise(outage.stop - outage.start))
    assert sent.damaged(receive(samples)) == set(range(6))


def test_a_burst_that_is_broken_off_does_not_hold_up_the_next(long, short):
    first, second = receive(np.append(long.samples[: long.inside(1)], short.samples))
    assert long.damaged([first]) == {1, 2}
    assert not short.damaged([second])


@pytest.mark.parametrize("name", ["ftn-qpsk", "ftn-64qam"])
@pytest.mark.parametrize("kind", ["crashes", "carrier", "dc"])
def test_interference_costs_under_1_db_of_snr(name, kind):
    sent, rng = Sent(name, 2.0, "poor", TARGET_SNR[name], 3, offset=60), np.random.default_rng(0)
    samples = sent.samples.copy()
    if kind == "crashes":
        for at in rng.integers(0, samples.size - 10, 5 * samples.size // RATE):
            samples[at : at + 10] += 10**1.5 * noise(10, at)
    else:
        samples += 300j if kind == "dc" else np.exp(2j * np.pi * 0.0431 * np.arange(samples.size))
    (clean,), (burst,) = receive(sent.samples), receive(samples)
    assert burst.data == sent.payload
    assert burst.snr_db > clean.snr_db - 1


def test_pilots_are_not_mistaken_for_carriers():
    sent = Sent(air.Mode("ftn-64qam", preset="disturbed"), 1.0, "awgn", 40)
    assert receive(sent.samples)[0].snr_db > 39


def test_nothing_is_reported_without_a_burst():
    time = np.arange(20 * RATE) / RATE
    link = air.Mode().link()
    unframed = modem.add_pilots(link, modem.encode(link, noise(link.data_bits).real > 0))
    for samples in (
        noise(120 * RATE),
        np.zeros(time.size),
        np.ones(time.size),
        np.exp(2j * np.pi * 440 * time),
        np.exp(2j * np.pi * 90 * time**2),
        (np.arange(time.size) % 480 == 0) * 1.0,
        modem.modulate(link, unframed, RATE),
    ):
        assert receive(samples) == []


def section(packed):
    return modem.modulate(air.Mode("nyquist-bpsk").link(), preamble_chips(packed), RATE)


def test_a_header_alone_takes_no_memory():
    layout = layout_of(air.Mode("ftn-64qam"), air.MOST_PAYLOAD_BYTES)
    samples = np.concatenate([section(Header(layout, n, 5000).pack()) for n in range(8)])
    tracemalloc.start()
    bursts = receive(samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [burst.missing for burst in bursts] == [[(0, air.MOST_PAYLOAD_BYTES)]] * 8
    assert peak < 60e6


def test_a_later_version_is_named_and_not_decoded(monkeypatch):
    with monkeypatch.context() as patch:
        fields = Format1Layout.header_fields
        patch.setattr(Format1Layout, "header_fields", lambda self: fields(self) | {"version": 3})
        sent = Sent("ftn-qpsk", 10)
    receiver = air.Receiver(RATE)
    assert receiver.push(sent.samples) + receiver.finish() == []
    assert receiver.status.unknown_version == 3


@pytest.fixture(scope="module")
def small():
    return Sent(air.Mode("ftn-qpsk", interleaver=0.5), 4.0, "awgn", 14, offset=-20)


@pytest.mark.filterwarnings("error")
@settings(max_examples=20)
@given(st.lists(st.tuples(st.integers(0, 32000), st.integers(1, 15000)), max_size=4), st.randoms())
def test_a_spliced_recording_gives_no_wrong_byte(small, pieces, random):
    gains = [random.choice([1, 1, -1j, 1e-6, 1e6, 0]) for _ in pieces]
    parts = [g * small.samples[at : at + size] for g, (at, size) in zip(gains, pieces, strict=True)]
    bursts = receive(np.concatenate([small.samples[:9000], *parts]), iterations=1)
    assert bursts
    for burst in bursts:
        small.damaged([burst])
