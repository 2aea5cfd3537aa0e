# SPDX-License-Identifier: GPL-3.0-or-later
"""3GPP's profiles, profiles of one's own, amplifiers, and carrier and clock errors."""

import json
from pathlib import Path as File

import numpy as np
import pytest
from apps.commands import run_here
from gnuradio.ftn import ChannelProfile, Link, Path, Rig, air, modem, sim
from gnuradio.ftn.sim.trials.trial import run_trial
from gnuradio.ftn.units import with_unit
from scipy import special


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rms_delay_spread(paths):
    powers = np.array([10 ** (path.gain_db / 10) for path in paths])
    return np.sqrt(np.cov([path.delay for path in paths], aweights=powers, bias=True))


@pytest.mark.parametrize(
    ("name", "count", "longest", "spread", "error"),
    [  # in ns, as the standards state them beside their tables; EPA's "45" is really 43.1
        ("epa", 7, 410, 43.1, 0.1),
        ("eva", 9, 2510, 357, 0.5),
        ("etu", 9, 5000, 991, 0.5),
        ("tdl-a", 23, 965.86, 100, 0.01),
        ("tdl-b", 23, 478.34, 100, 0.01),
        ("tdl-c", 24, 865.23, 100, 0.01),
        ("tdl-d", 14, 1252.5, 100, 0.7),
        ("tdl-e", 15, 2065.19, 100, 0.03),
    ],
)
def test_the_tables_have_their_stated_spreads(name, count, longest, spread, error):
    paths = modem.Watterson(1e7, name).paths
    assert (len(paths), paths[-1].delay) == (count, pytest.approx(longest * 1e-9))
    assert rms_delay_spread(paths) * 1e9 == pytest.approx(spread, abs=error)
    scaled = modem.Watterson(1e7, ChannelProfile(name, delay_spread=3e-7)).paths
    assert rms_delay_spread(scaled) == pytest.approx(3e-7, rel=0.007)


def gains(profile, count, seed=0):
    return modem.Watterson(1e4, profile, seed=seed).process_with_gains(np.ones(count))[1]


def test_each_tap_has_its_power_and_the_correlation_of_the_doppler_that_was_set():
    taps = gains(ChannelProfile("eva", doppler=200), 100_000)
    powers = 10 ** (np.array([0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9]) / 10)
    taps = taps / np.sqrt(powers / powers.sum())
    np.testing.assert_allclose(taps.T @ taps.conj() / len(taps), np.eye(9), atol=0.1)
    lags = np.arange(0, 200, 7)
    measured = [np.mean(taps[lag:] * taps[: len(taps) - lag].conj()) for lag in lags]
    np.testing.assert_allclose(measured, special.j0(2 * np.pi * 200 * lags / 1e4), atol=0.02)


@pytest.mark.parametrize(("name", "k_db"), [("tdl-d", 13.3), ("tdl-e", 22)])
def test_the_line_of_sight_has_its_k_factor_and_shift(name, k_db):
    first = gains(ChannelProfile(name, doppler=200), 50_000)[:, :2].sum(axis=1)
    steady = first * np.exp(-2j * np.pi * 0.7 * 200 * np.arange(first.size) / 1e4)
    assert 10 * np.log10(abs(steady.mean()) ** 2 / steady.var()) == pytest.approx(k_db, abs=0.5)


def test_without_doppler_each_seed_draws_a_constant_rayleigh_gain():
    draws = np.array(
        [gains(ChannelProfile([Path(spread=1)], doppler=0), 999, s) for s in range(300)]
    )
    assert np.allclose(draws[:, 0], draws[:, -1], atol=1e-6)
    assert np.mean(abs(draws) ** 2 < np.log(2)) == pytest.approx(0.5, abs=0.08)


def test_settings_are_swept_and_stated_in_units_that_suit_them(capfd):
    line = "--channel TDL-C --baud 1M --doppler 70,1.5k --delay-spread 300ns --snr 9 --frames 4"
    outcome = run_here(capfd, f"simulate {line} --superframes 1 --jobs 1 --out a.json")
    text = " ".join(outcome.out.split())
    for words in ("tdl-c, delay spread 300 ns", "baud 1M", "doppler 1.5 kHz: 925.9 kbit/s"):
        assert words in text
    slow, fast = sim.Results.load("a.json").points
    assert (slow.settings["doppler"], slow.settings["delay_spread"]) == (70, 3e-7)
    assert slow.mse != fast.mse


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [(999.96, "Hz", "1 kHz"), (-0.5, "Hz", "-0.5 Hz"), (2.5e-6, "s", "2.5 us"), (0, "s", "0 s")],
)
def test_units(value, unit, text):
    assert with_unit(value, unit) == text


def test_a_file_of_paths_is_a_profile_with_its_name(capfd):
    File("office.txt").write_text("# delay, gain, spread\n0,0,5\n\n150ns, -3, 5, spectrum=jakes\n")
    common = "--baud 2M --snr 3 --frames 4 --superframes 1 --jobs 1 --json"
    line = f"simulate --channel office.txt --path 0,0,5 --path 150ns,-3,5,spectrum=jakes {common}"
    named, spelt = json.loads(run_here(capfd, line).out)["points"]
    assert named["settings"]["channel"] == "office"
    assert (named["settings"]["paths"], named["mse"]) == (
        spelt["settings"]["channel"],
        spelt["mse"],
    )


def test_the_channel_command_is_the_array_form(capfd):
    np.ones(3000, "c8").tofile("a.cf32")
    line = "channel a.cf32 b.cf32 --rate 2M --profile tdl-d --doppler 900 --delay-spread 1us"
    assert "tdl-d, doppler 900 Hz, delay spread 1 us" in run_here(capfd, line).err
    channel = modem.Watterson(2e6, ChannelProfile("tdl-d", doppler=900, delay_spread=1e-6))
    np.testing.assert_allclose(np.fromfile("b.cf32", "c8"), channel.process(np.ones(3000)), 0, 1e-5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--channel tdl-a --delay-spread 300", "delay_spread in s must be"),
        ("--channel model2 --doppler 3", "takes no doppler"),
        ("--channel etu", "higher baud"),
        ("--channel bad.txt", "bad.txt, line 2"),
        ("--clock-ppm 5 --level symbol", "needs level waveform"),
        ("--offset 2k", "offset must be"),
        ("--amplifier saleh", "does nothing without --backoff"),
    ],
)
def test_bad_settings_are_named(capfd, options, cause):
    File("bad.txt").write_text("0\nsoon\n")
    outcome = run_here(capfd, f"simulate --snr 9 --frames 2 --superframes 1 --jobs 1 {options}")
    assert outcome.status == 2 and cause in outcome.err


@pytest.mark.parametrize("level", ["symbol", "waveform"])
def test_a_carrier_error_is_in_the_samples_and_in_the_true_channel(level):
    def errors(**settings):
        scenario = sim.Scenario(Link(frames=8), "awgn", level, "paper", **settings)
        return run_trial(scenario, 15, 0).errors[0, -1]

    assert errors(offset=0.5) == errors(offset=8, csi="perfect") == 0 < errors(offset=8)


@pytest.mark.parametrize("level", ["air", "stream"])
def test_the_synchronizer_meets_the_errors_that_were_set(level):
    def errors(**settings):
        scenario = sim.Scenario(Link(frames=16), "awgn", level, **settings)
        return run_trial(scenario, 15, 0).errors[0, -1]

    assert errors(offset=200, clock_ppm=1000) == 0 < errors(offset=1100)
    assert errors(clock_ppm=1e4) > 0


def amplified(amplitudes, **settings):
    return air.SendingRig(1e4, Rig(backoff_db=6, **settings)).process(1j * amplitudes) / 1j


def test_the_amplifiers_follow_their_formulas():
    x, limit = np.linspace(0, 6, 61), 10 ** (6 / 20)
    for p in (1, 2, 3.5):
        rapp = x / (1 + (x / limit) ** (2 * p)) ** (1 / (2 * p))
        np.testing.assert_allclose(amplified(x, smoothness=p), rapp, atol=1e-5)
    scale = 1 / np.sqrt(1.1517) / limit  # the tube's output peaks at r = 1 / sqrt(beta)
    r = x * scale
    saleh = 2.1587 * r / (1 + 1.1517 * r**2) * np.exp(4.0033j * r**2 / (1 + 9.1040 * r**2))
    np.testing.assert_allclose(amplified(x, amplifier="saleh") * 2.1587 * scale, saleh, atol=1e-5)


def test_amplifiers_and_back_offs_are_swept(capfd):
    line = (
        "--amplifier rapp,saleh --backoff off,0:20:20 --modulation 32apsk --channel awgn --snr 22"
    )
    outcome = run_here(capfd, f"simulate {line} --frames 4 --superframes 1 --jobs 1 --json")
    found = {str(each["settings"]["rig"]): each["ber"][-1] for each in outcome.json["points"]}
    assert len(found) == 5 and found["ideal"] == 0
    assert found["{'backoff_db': 0.0, 'amplifier': 'saleh'}"] > 0.01
    assert found["{'backoff_db': 20.0, 'amplifier': 'saleh'}"] == found["{'backoff_db': 20.0}"] == 0
