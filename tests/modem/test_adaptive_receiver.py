# SPDX-License-Identifier: GPL-3.0-or-later
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import ftn
from gnuradio.ftn import modem
from gnuradio.ftn.sim.scenario import Scenario
from gnuradio.ftn.sim.trials.transmission import transmit
from gnuradio.ftn.sim.trials.trial import run_trial

QPSK = ftn.Link(modulation="qpsk", frames=88)


def errors(link, channel, snr_db, seeds, level="waveform", **settings):
    scenario = Scenario(link, channel, level, **settings)
    return np.concatenate([run_trial(scenario, snr_db, seed).errors for seed in range(seeds)])


def signal(link, channel, snr_db, seed=0, superframes=1):
    sent = transmit(link, channel, "waveform", snr_db, seed, superframes)
    return sent.bits, modem.front_end(link, sent.received, sent.sample_rate)


def test_it_beats_the_paper_by_1_8_db_and_is_within_0_3_db_of_perfect_csi():
    link = ftn.Link()

    def total(ebn0_db, **settings):
        counts = errors(
            link, "model1", link.snr_db(ebn0_db), 12, "symbol", iterations=2, **settings
        )
        return counts[:, -1].sum()

    assert 100 < total(6) < min(total(7.8, receiver="paper"), total(5.7, csi="perfect"))


@pytest.mark.parametrize(
    ("modulation", "snr_db"), [("bpsk", 10), ("qpsk", 13.5), ("16qam", 20.5), ("64qam", 28.5)]
)
def test_each_mode_crosses_the_poor_channel(modulation, snr_db):
    link = ftn.Link(modulation=modulation, frames=88)
    assert errors(link, "poor", snr_db, 6)[:, -1].mean() <= 1e-5 * link.data_bits


@pytest.mark.parametrize("tau", [0.72, 1])
@pytest.mark.parametrize("channel", ["poor", "good", [ftn.Path(0.15e-3)], [ftn.Path(0.21e-3)]])
def test_64qam_has_no_error_floor(channel, tau):
    assert not errors(ftn.Link(tau=tau, modulation="64qam", frames=88), channel, 50, 2)[:, -1].any()


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize(
    ("preset", "frames", "channel"),
    [
        ("long-delay", 40, "mid-nvis"),
        ("fast-fading", 130, "high-moderate"),
        ("disturbed", 130, "low-disturbed"),
    ],
)
def test_presets_follow_hard_channels(preset, frames, channel, modulation):
    link = ftn.Link.from_preset(preset, modulation=modulation, frames=frames)
    assert not errors(link, channel, 20, 1)[:, -1].any()


def test_hold_follows_block_fading():
    link = ftn.Link()
    assert errors(link, "model2", link.snr_db(8), 3, "symbol")[:, -1].mean() < 1e-4 * link.data_bits


@pytest.mark.parametrize("tau", [0.5, 0.72, 0.84, 1])
def test_it_reports_what_it_learned(tau):
    link = ftn.Link(tau=tau, frames=120)
    paths = [ftn.Path(0.4e-3, 0, 1.5, 1.0), ftn.Path(2.1e-3, -3, 1.5, 1.0)]
    sent = transmit(link, paths, "waveform", 18, 0, 1)
    samples = modem.front_end(link, sent.received, sent.sample_rate)
    decoded = modem.AdaptiveReceiver(link).decode(samples)
    assert np.array_equal(decoded.bits, sent.bits[0])
    power = np.mean(np.sum(np.abs(sent.gains) ** 2, axis=1))  # of this draw
    assert decoded.snr_db == pytest.approx(18 + 10 * np.log10(power), abs=1.2)
    assert decoded.doppler_spread == pytest.approx(1.5, rel=0.25)
    assert decoded.doppler_shift == pytest.approx(1, abs=0.3)
    for path, share in zip(paths, (2 / 3, 1 / 3), strict=True):
        near = np.abs(decoded.delays - path.delay) < 0.15e-3
        assert decoded.delay_profile[near].sum() == pytest.approx(share, abs=0.13)


@pytest.mark.parametrize("frames", [4, 88])
def test_it_follows_a_channel_that_changes_between_superframes(frames):
    link = ftn.Link(modulation="qpsk", frames=frames)
    receiver = modem.AdaptiveReceiver(link)
    moved = [ftn.Path(1.1e-3, 0, 0.2), ftn.Path(4.4e-3, 0, 0.2)]
    for channel, level in (("poor", 1), (moved, 1), ("awgn", 1e-4), ("poor", 1e4)):
        bits, samples = signal(link, channel, 25)
        assert np.array_equal(receiver.decode(samples * level).bits, bits[0])


def test_threads_may_share_a_receiver_and_a_prior():
    link = ftn.Link(modulation="qpsk", frames=8)
    receiver, samples = modem.AdaptiveReceiver(link), signal(link, "poor", 9, superframes=6)[1]
    prior = receiver.decode_from(None, samples).next_prior

    def llrs(index, prior=prior):
        return receiver.decode_from(prior, samples, index * link.superframe_length).llrs

    alone = list(map(llrs, range(6)))
    with ThreadPoolExecutor(3) as pool:
        assert np.array_equal(list(pool.map(llrs, reversed(range(6))))[::-1], alone)
    assert not np.array_equal(llrs(1, None), alone[1])
    with pytest.raises(ValueError, match="of another link"):
        modem.AdaptiveReceiver(ftn.Link(tau=1)).decode_from(prior, samples)
    with pytest.raises(ValueError, match="prior must be"):
        receiver.decode_from(samples, 0)


def test_it_stops_once_converged_and_keeps_its_best_pass():
    assert len(modem.AdaptiveReceiver(QPSK).decode(signal(QPSK, "poor", 25)[1]).passes) == 1
    samples = signal(QPSK, "poor", 7, seed=2)[1]
    expected = [modem.AdaptiveReceiver(QPSK, n).decode(samples).expected_errors for n in range(6)]
    assert expected == sorted(expected, reverse=True) and expected[-1] < expected[0]


def test_a_check_of_the_bits_decides_when_to_stop():
    samples = signal(QPSK, "poor", 9)[1]
    assert len(modem.AdaptiveReceiver(QPSK).decode(samples).passes) > 1
    assert len(modem.AdaptiveReceiver(QPSK).decode(samples, accept=lambda _: True).passes) == 1


@pytest.mark.parametrize("damage", [np.nan, np.inf, 0, 1e30, 1e6])
def test_damaged_samples_are_erasures(damage):
    bits, samples = signal(QPSK, "poor", 20)
    samples[5000:5400] = samples[::997] = damage
    assert np.array_equal(modem.AdaptiveReceiver(QPSK).decode(samples).bits, bits[0])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("frames", [1, 20])
def test_senseless_input_is_survived_and_forgotten(frames, hold):
    link = ftn.Link(frames=frames)
    bits, samples = signal(link, "awgn", 20)
    noise = np.random.default_rng(0).normal(size=samples.size)
    receiver = modem.AdaptiveReceiver(link, hold=hold)
    tone = np.exp(0.3j * np.arange(samples.size))
    for junk in (
        [],
        samples * 0,
        samples * np.nan,
        noise,
        noise * 1e-30,
        tone**0,
        tone,
        noise[:40],
    ):
        decoded = receiver.decode(junk)
        assert decoded.bits.size == link.data_bits and np.isfinite(decoded.snr_db)
        assert np.array_equal(receiver.decode(samples).bits, bits[0])
