# SPDX-License-Identifier: GPL-3.0-or-later
"""Fixed taps, Rician paths, Jakes's spectrum, the user's own channel, and replay."""

from pathlib import Path as File

import numpy as np
import pytest
from apps.commands import run_here
from gnuradio.ftn import Link, Path, modem, sim
from gnuradio.ftn.channel.recorder import ChannelRecorder
from gnuradio.ftn.modem.receivers import make_receiver
from gnuradio.ftn.sim.trials.trial import run_trial
from parts.whole_waveform import decode_all
from scipy import special, stats

GOLDEN = File(__file__).with_name("channel-1.npz")
SIGNAL = np.random.default_rng(0).standard_normal(6000).view(complex).astype(np.complex64)
TAPS = np.array([0.6, 0, -0.48j, 0.64])


def gains(path, count, rate, seed=0):
    return modem.Watterson(rate, [path], seed=seed).process(np.ones(count))


def in_pieces(channel, samples):
    pieces = [channel.process(piece, last=False) for piece in np.split(samples, [0, 3, 40, 1999])]
    return np.concatenate([*pieces, channel.process(samples[:0])])


def test_fixed_taps_are_a_convolution_at_unit_power():
    out = modem.Watterson(8000, 5 * TAPS).process(SIGNAL)
    assert np.allclose(out, np.convolve(SIGNAL, TAPS)[: SIGNAL.size], atol=1e-5)


def test_fixed_taps_in_a_sweep_are_a_symbol_apart_and_lsse_follows_its_theory():
    (scenario,) = sim.scenarios(channel=TAPS, receiver="paper", interpolation="hold", iterations=0)
    expected = scenario.link.noise_variance(30) * scenario.link.noise_gain
    assert run_trial(scenario, 30, 0, 2).mse.mean() == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(("k", "spectrum"), [(4, "gaussian"), (0, "jakes")])
def test_the_envelope_has_rices_distribution(k, spectrum):
    found = gains(Path(spread=1, k_factor=k, phase=90, spectrum=spectrum), 100_000, 32)
    rice = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    levels = np.linspace(0.05, 0.95, 19)
    assert np.allclose(rice.cdf(np.quantile(abs(found), levels)), levels, atol=0.02)
    assert found.mean() == pytest.approx(1j * np.sqrt(k / (k + 1)), abs=0.04)


def test_jakes_fading_has_the_bessel_correlation_at_any_rate():
    path, lags = Path(spread=2 * np.sqrt(2), spectrum="jakes"), np.arange(0, 500, 7)  # fd = 2 Hz
    found = gains(path, 100_000, 100)
    correlation = [
        np.vdot(found[:-500], found[lag : lag - 500]) / (found.size - 500) for lag in lags
    ]
    assert np.allclose(correlation, special.j0(2 * np.pi * 2 * lags / 100), atol=0.02)
    assert np.allclose(gains(path, 3000, 300)[::3], found[:1000], atol=1e-3)


def test_our_channel_given_as_ones_own_changes_nothing():
    def own(sample_rate, seed):
        return modem.Watterson(sample_rate, "poor", seed=seed)

    usual = modem.Watterson(9600, "poor", 10, seed=3).process(SIGNAL)
    assert np.allclose(in_pieces(modem.Watterson(9600, own, 10, seed=3), SIGNAL), usual, atol=1e-5)
    for csi in ("estimated", "perfect"):
        pair = sim.scenarios(channel=["poor", own], frames=8, receiver="paper", csi=csi)
        ours, theirs = (run_trial(scenario, 3, 1) for scenario in pair)
        assert ours.errors.any() and np.array_equal(ours.errors, theirs.errors)
        assert ours.mse == pytest.approx(theirs.mse)


def test_a_channel_that_does_not_tell_the_truth_has_no_mse_and_no_perfect_csi():
    def turn(sample_rate, seed):
        return lambda samples: 1j * samples

    estimated, perfect = sim.scenarios(channel=turn, frames=4, csi=["estimated", "perfect"])
    tally = run_trial(estimated, 15, 0)
    assert np.isnan(tally.mse).all() and not tally.errors[:, -1].any()
    with pytest.raises(ValueError, match="channel turn has no delays"):
        run_trial(perfect, 15, 0)


@pytest.mark.parametrize(
    ("part", "problem"),
    [
        (lambda samples: samples, "raised TypeError"),
        (lambda *_: 3, "must return a function of the samples"),
        (lambda *_: lambda x: x[1:], r"must return samples of shape \(3000,\), not \(2999,\)"),
        (lambda *_: lambda x: x * np.nan, "returned NaN in samples"),
        (lambda *_: lambda x: x[5000], "raised IndexError"),
    ],
)
def test_a_bad_channel_gives_one_line_that_names_it(part, problem):
    with pytest.raises(ValueError, match=f"^channel lambda {problem}"):
        modem.Watterson(9600, part).process(SIGNAL)


def test_the_golden_file_replays_as_its_formula_says_forwards_and_back():
    measured = modem.MeasuredChannel.load(GOLDEN)
    assert measured.seconds == 0.2
    time = np.arange(SIGNAL.size) / 4000
    there_and_back = 0.2 - abs(time % 0.4 - 0.2)
    early = np.interp(there_and_back, [0, 0.1, 0.2], [1, 0.5j, -0.25])
    late = np.interp(there_and_back, [0, 0.1, 0.2], [0, 0.5, 1j])
    expected = early * np.append(SIGNAL[2:], [0, 0]) + late * np.append(np.zeros(8), SIGNAL[:-8])
    assert np.allclose(in_pieces(modem.Watterson(4000, measured), SIGNAL), expected, atol=1e-4)
    true = modem.Watterson(4000, measured).process_with_gains(SIGNAL)[1]
    assert np.allclose(true, np.transpose([early, late]), atol=1e-5)
    assert not np.allclose(modem.Watterson(4000, measured, seed=1).process(SIGNAL), expected)


@pytest.mark.parametrize(
    ("name", "tau", "channel"),
    [("paper", 0.72, "model1"), ("adaptive", 0.72, "poor"), ("adaptive", 1, "poor")],
)
def test_a_recorded_channel_does_to_other_data_what_the_real_one_does(name, tau, channel):
    link = Link(tau=tau, frames=12)

    def waveform(seed):
        bits = np.random.default_rng(seed).integers(0, 2, 3 * link.data_bits)
        return modem.modulate(link, modem.add_pilots(link, modem.encode(link, bits)), 9600)

    receiver = make_receiver(link, name)
    recorder = ChannelRecorder(receiver)
    received = modem.Watterson(9600, channel, 40, seed=2, link=link).process(waveform(0))
    decoded = decode_all(receiver, 1e-3 * received)
    for run in (decoded[2:], decoded, decoded[1:]):
        for each in run:
            recorder.add(each)
        recorder.interrupt()
    recorder.measured().save("kept.npz")
    measured = modem.MeasuredChannel.load("kept.npz")
    span = slice(int(measured.seconds * 9600))
    real = modem.Watterson(9600, channel, seed=2, link=link).process(waveform(1))[span]
    replayed = modem.Watterson(9600, measured).process(waveform(1))[span]
    error = np.mean(abs(replayed - real / real.std()) ** 2)
    assert error < 10 ** (-25 / 10)
    for csi in ("estimated", "perfect"):
        assert not run_trial(sim.Scenario(link, measured, "waveform", name, csi), 25, 5).errors[
            0, -1
        ]


def test_other_files_are_refused_and_no_pickle_is_loaded():
    stored = dict(np.load(GOLDEN))
    changes = {
        "needs a newer": {"format_version": 2},
        "allow_pickle=False": {"gains": np.array([print], object)},
        "gains must have 2 to": {"delays": [0.0]},
        "not all zero": {"gains": stored["gains"] * np.nan},
    }
    for cause, change in changes.items():
        np.savez("other.npz", **stored | change)
        with pytest.raises(ValueError, match=f"^other.npz .*{cause}"):
            modem.MeasuredChannel.load("other.npz")
    File("other.npz").write_bytes(GOLDEN.read_bytes()[:500])
    with pytest.raises(ValueError, match="does not hold a measured channel"):
        modem.MeasuredChannel.load("other.npz")


@pytest.mark.parametrize(
    ("option", "profile"),
    [
        ("--taps 0.6,0,-0.48i,0.64", TAPS),
        ("--path 0,0,3,K=2,phase=30,spectrum=Jakes", [Path(0, 0, 3, 0, 30, 2, "jakes")]),
        ("--profile own.py:halve", lambda *_: lambda samples: samples / 2),
        ("--profile kept.npz", "kept.npz"),
    ],
)
def test_the_channel_command_takes_each_kind(option, profile, capfd):
    File("own.py").write_text("def halve(rate, seed):\n    return lambda samples: samples / 2\n")
    File("kept.npz").write_bytes(GOLDEN.read_bytes())
    SIGNAL.tofile("in.cf32")
    assert run_here(capfd, f"channel in.cf32 out.cf32 --rate 8k {option}").status == 0
    profile = modem.MeasuredChannel.load(profile) if isinstance(profile, str) else profile
    expected = modem.Watterson(8000, profile).process(SIGNAL)
    assert np.allclose(np.fromfile("out.cf32", np.complex64), expected, atol=1e-4)
