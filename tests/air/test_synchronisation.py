# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts are found and decoded whatever the two radios and the channel do."""

from functools import partial

import numpy as np
import pytest
from air.bursts import LEAD, RATE, TARGET_SNR, Sent, receive
from gnuradio import ftn
from gnuradio.ftn import air
from gnuradio.ftn.air import pipeline
from gnuradio.ftn.sim.scenario import Scenario
from gnuradio.ftn.sim.trials.trial import run_trial
from gnuradio.ftn.sync.front_end import FrontEnd


@pytest.mark.parametrize("name", TARGET_SNR)
def test_each_mode_meets_its_target_on_poor(name):
    link = air.Mode(name).link()
    tallies = [run_trial(Scenario(link, "poor", "air"), TARGET_SNR[name], s, 2) for s in range(3)]
    assert not any(tally.errors[:, -1].any() for tally in tallies)
    noise = link.noise_variance(TARGET_SNR[name])
    assert all(0 < mse < noise for tally in tallies for mse in tally.mse.flat)


def test_a_missed_burst_counts_every_bit_as_an_error():
    tally = run_trial(Scenario(ftn.Link(frames=8), "awgn", "air"), -15, 0, 2)
    assert np.all(tally.errors == ftn.Link(frames=8).data_bits)


@pytest.mark.parametrize("name", ["ftn-bpsk", "ftn-64qam"])
@pytest.mark.parametrize(("offset", "clock_ppm"), [(200, -2000), (-237, 2400)])
def test_offset_and_clock_error_are_removed_and_reported(name, offset, clock_ppm):
    snr_db = TARGET_SNR[name] + 3
    sent = Sent(name, 2.0, "poor", snr_db, offset=offset, clock_ppm=clock_ppm)
    (burst,) = receive(sent.samples)
    assert (burst.data, burst.mode, burst.inverted) == (sent.payload, sent.mode, False)
    assert burst.offset_hz == pytest.approx(offset, abs=1)
    assert burst.clock_ppm == pytest.approx(clock_ppm, abs=4)
    assert burst.snr_db == pytest.approx(snr_db, abs=2)
    assert burst.start == pytest.approx(LEAD / RATE + 16 / 2400, abs=0.004)


@pytest.mark.parametrize(
    "mode", [air.Mode("ftn-64qam"), air.Mode("nyquist-qpsk", preset="long-delay", interleaver=12)]
)
def test_a_sweep_is_followed_through_its_turning_point(mode):
    sent = Sent(mode, 2.0, "poor", 31.5, offset=35, drift=3.5, sweep=75)
    assert not sent.damaged(receive(sent.samples))


@pytest.mark.parametrize(
    ("preset", "profile"),
    [("long-delay", "mid-nvis"), ("fast-fading", "high-moderate"), ("disturbed", "low-disturbed")],
)
def test_presets_work_on_their_channels(preset, profile):
    sent = Sent(air.Mode("ftn-qpsk", preset=preset), 1.0, profile, 18, offset=-61, clock_ppm=90)
    assert not sent.damaged(receive(sent.samples))


def test_a_header_is_read_below_the_snr_of_the_slowest_mode():
    for seed in range(8):
        sent = Sent("ftn-bpsk", 20, "awgn", -3, seed, offset=37.5 * seed - 120)
        assert [burst.length for burst in receive(sent.samples)] == [20]


@pytest.mark.parametrize("name", ["ftn-bpsk", "ftn-16qam", "nyquist-qpsk"])
def test_an_inverted_spectrum_is_decoded_and_named(name):
    sent = Sent(name, 500, "awgn", 25, offset=50)
    (burst,) = receive(sent.samples.conj())
    assert (burst.data, burst.inverted) == (sent.payload, True)
    assert burst.offset_hz == pytest.approx(-50, abs=1)


@pytest.mark.parametrize("rate", [3240, 4000, 4800, 8000, 12001, 44100, 1e6])
def test_any_sample_rate_will_do(rate):
    sent = Sent(air.Mode("ftn-64qam", interleaver=0.5), 600, "awgn", 32, rate=rate)
    assert not sent.damaged(receive(sent.samples, rate))


@pytest.mark.parametrize("gain", [1e-12, 1e12])
def test_any_level_will_do(gain):
    sent = Sent("ftn-16qam", 500, "awgn", 25)
    assert not sent.damaged(receive(sent.samples * gain))


def test_bursts_back_to_back_in_mixed_modes_at_levels_60_db_apart():
    rng = np.random.default_rng(5)
    payloads = [rng.bytes(size) for size in (0, 1, 255, 256, 257, 3000, 40, 900)] + [b"again"] * 2
    modes = [air.Mode(name) for name in air.MODES] + [air.Mode("ftn-bpsk", "1/2")] * 2
    pieces = []
    for number, (mode, payload) in enumerate(zip(modes, payloads, strict=True)):
        transmitter = air.Transmitter(RATE, mode=mode)
        samples = np.concatenate(list(transmitter.burst(payload))) / np.sqrt(transmitter.power)
        pieces.append(air.Impairments(RATE, rng.uniform(-200, 200)).process(samples))
        pieces[-1] *= 1000 ** (number % 2)
    channel = ftn.modem.Watterson(RATE, "poor", 34.5, 1)
    bursts = receive(channel.process(np.concatenate(pieces)) + (30 - 20j))
    assert [(b.mode, b.data) for b in bursts] == list(zip(modes, payloads, strict=True))


def test_a_burst_is_delivered_by_its_own_last_sample():
    for mode, size in ((air.Mode(interleaver=12), 6400), (air.Mode(interleaver=0.08), 1)):
        receiver = air.Receiver(RATE)
        chunks = air.Transmitter(RATE, mode=mode).burst(bytes(size))
        assert [b.data for chunk in chunks for b in receiver.push(chunk)] == [bytes(size)]
        assert not receiver.status.locked
        assert receiver.finish() == []


def test_the_result_does_not_depend_on_how_the_stream_is_cut():
    sent = Sent(air.Mode(interleaver=2), 6.0, "poor", 8, offset=20)
    cuts = np.cumsum(np.random.default_rng(0).integers(0, 900, 400))
    whole, cut = [], []
    (expected,) = receive(sent.samples, on_superframe=whole.append)
    receiver = air.Receiver(RATE, on_superframe=cut.append)
    bursts = [b for piece in np.split(sent.samples, cuts) for b in receiver.push(piece)]
    assert not expected.complete, "the test is of marginal decisions"
    assert bursts + receiver.finish() == [expected]
    assert [each.start for each in cut] == [each.start for each in whole]


def test_status_shows_progress():
    sent, receiver = Sent("ftn-qpsk", 2.0, "awgn", 15, offset=-30), air.Receiver(RATE)
    assert not receiver.status.locked
    receiver.push(sent.samples[: sent.inside(1)])
    status = receiver.status
    assert (status.locked, status.mode, status.superframes) == (True, sent.mode, 1)
    assert 2 * status.received_bytes == status.total_bytes == len(sent.payload)
    assert (status.snr_db, status.offset_hz) == pytest.approx((15, -30), abs=0.5)


def test_positions_beyond_32_bits_lose_nothing(monkeypatch):
    monkeypatch.setattr(pipeline, "FrontEnd", partial(FrontEnd, start=2**40 + 12345))
    sent = Sent("ftn-64qam", 2.0, "poor", 31.5, offset=100, clock_ppm=500)
    assert not sent.damaged(receive(sent.samples))


def test_the_status_has_the_clock_by_the_first_superframe():
    sent, clocks = Sent("ftn-qpsk", 2.0, "awgn", 20, clock_ppm=300), []
    receiver = air.Receiver(RATE, on_superframe=lambda _: clocks.append(receiver.status.clock_ppm))
    receiver.push(sent.samples)
    assert clocks[0] == pytest.approx(300, abs=10)
