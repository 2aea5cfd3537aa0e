# SPDX-License-Identifier: GPL-3.0-or-later
"""Each stage of the simulated rig, against theory or SciPy."""

import numpy as np
import pytest
from flowgraphs import noise
from gnuradio.ftn import Rig, air
from scipy import signal
from scipy.io import wavfile

RATE = 9600
TIME = np.arange(2 * RATE) / RATE


def tone(hertz):
    return np.exp(2j * np.pi * hertz * TIME)


def decibels(amplitude):
    return 20 * np.log10(np.abs(amplitude))


def receive(samples, seed=0, rate=RATE, **settings):
    return air.ReceivingRig(rate, Rig(**settings), seed).process(samples)


def response(kind, rate, hertz):
    impulse = signal.unit_impulse(rate // 5, "mid")
    out = air.SendingRig(rate, Rig(kind, (200, 2900), carrier=1800)).process(impulse)
    return out @ np.exp(-2j * np.pi * np.outer(np.arange(out.size) - out.size // 2, hertz) / rate)


@pytest.mark.parametrize("rate", [8000, 48000])
@pytest.mark.parametrize(
    ("kind", "design"),
    [
        ("crystal", signal.cheby1(8, 0.5, 1, analog=True)),
        ("elliptic", signal.ellip(6, 1, 60, 1, analog=True)),
        ("butterworth", signal.butter(4, 1, analog=True)),
    ],
)
def test_a_filter_is_its_analogue_prototype_without_the_delay(kind, design, rate):
    audio = np.append(np.arange(-500, 3600, 70), [1550, 1560])
    _, expected = signal.freqs(*design, (audio - 1550) / 1350)
    measured, middle = response(kind, rate, audio - 1800), -2
    expected *= np.exp(-1j * np.angle(expected[middle + 1]) * (audio - 1550) / 10)
    gain = abs(measured[middle] / expected[middle])
    np.testing.assert_allclose(measured, gain * expected, atol=3e-3)
    assert np.mean(abs(measured[abs(audio - 1550) < 1080]) ** 2) == pytest.approx(1, abs=0.01)


def test_the_dsp_filter_is_flat_and_6_db_down_at_its_edges():
    measured = response("dsp", RATE, np.array([90, 200, 310, 1000, 2790, 2900, 3010]) - 1800)
    np.testing.assert_allclose(measured, [0, 0.5, 1, 1, 1, 0.5, 0], atol=2e-3)


def test_the_amplifier_follows_rapp():
    amplifier = air.SendingRig(RATE, Rig(backoff_db=6), signal_power=4)
    limit = 2 * 10**0.3
    out = amplifier.process(1j * limit * np.array([1e-3, 1, 1e6]))
    np.testing.assert_allclose(out, 1j * limit * np.array([1e-3, 2**-0.25, 1]), rtol=1e-5)


def test_phase_noise_of_both_ends_makes_a_lorentzian_line():
    rig, steady = Rig(phase_noise=30), np.ones(200_000)
    out = air.ReceivingRig(RATE, rig).process(air.SendingRig(RATE, rig).process(steady))
    for lag in (10, 100):
        correlation = np.mean(out[lag:] * out[:-lag].conj())
        assert correlation == pytest.approx(np.exp(-np.pi * 30 * lag / RATE), abs=0.03)


def test_iq_imbalance_leaves_the_textbook_image():
    out = receive(tone(500), iq_gain_db=2, iq_phase_deg=10)
    gain, cosine = 10**0.1, np.cos(np.radians(10))
    expected = (1 + gain**2 - 2 * gain * cosine) / (1 + gain**2 + 2 * gain * cosine)
    assert abs(out @ tone(500) / (out @ tone(-500))) ** 2 == pytest.approx(expected, rel=1e-4)


def test_the_agc_attacks_and_decays_with_its_time_constants():
    level = np.where((TIME > 0.1) & (TIME <= 0.5), 10.0, 1.0)
    gain = np.abs(receive(level * tone(300), agc_decay=0.2, agc_attack=0.01)) / level
    attack, decay = (TIME > 0.1) & (TIME < 0.5), (TIME > 0.5) & (TIME < 0.95)
    rising = 10 - 9 * np.exp(-(TIME[attack] - 0.1) / 0.01)
    np.testing.assert_allclose(1 / gain[attack], rising, rtol=1e-3)
    np.testing.assert_allclose(gain[decay], 0.1 * np.exp((TIME[decay] - 0.5) / 0.2), rtol=1e-3)
    np.testing.assert_allclose(gain[TIME > 1], 1, rtol=1e-3)


def test_crashes_are_poisson_and_have_their_level_in_3_khz():
    out = receive(np.zeros(40 * RATE), crashes=20, crash_db=10, crash_length=0.00125)
    starts = np.flatnonzero(np.diff((out != 0).astype(int)) == 1)
    assert starts.size == pytest.approx(800, abs=90)
    assert np.diff(starts).std() == pytest.approx(RATE / 20, rel=0.15)
    assert np.mean(abs(out[out != 0]) ** 2) * 3000 / RATE == pytest.approx(10, rel=0.05)


@pytest.mark.parametrize("rate", [6000, 8000, 48000])
def test_a_recording_is_mixed_in_at_its_audio_frequency_and_level(rate):
    keyed = np.cos(2 * np.pi * 2125 * np.arange(4000) / 8000)
    wavfile.write("other.wav", 8000, np.append(0.1 * keyed, 0 * keyed).astype(np.float32))
    settings = {"interference": "other.wav", "interference_db": 6, "interference_shift": -100}
    out = receive(np.zeros(2 * rate), rate=rate, **settings)
    on = out[round(1.1 * rate) : round(1.4 * rate)]
    np.testing.assert_allclose(decibels(on), 6, atol=0.05)
    assert np.angle(np.vdot(on[:-1], on[1:])) * rate / 2 / np.pi == pytest.approx(225, abs=0.01)
    assert np.abs(out[round(1.6 * rate) : round(1.9 * rate)]).max() < 1e-3


@pytest.mark.parametrize("end", [air.SendingRig, air.ReceivingRig])
def test_only_the_seed_matters_and_not_how_the_stream_is_cut(end):
    noise(999, 1).tofile("other.cf32")
    rig = Rig.named("ordinary", crashes=50, iq_gain_db=1, interference="other.cf32")
    samples, cut = noise(20_000), end(RATE, rig, 3, audio=True)
    pieces = [cut.process(piece, last=False) for piece in np.split(samples, [1, 1, 5, 77, 9000])]
    whole, other = (end(RATE, rig, seed, audio=True).process(samples) for seed in (3, 4))
    np.testing.assert_allclose(np.concatenate([*pieces, cut.process([])]), whole, atol=1e-4)
    assert whole.size == samples.size
    assert np.abs(whole - other).max() > 0.05


def test_a_nan_does_not_stay_in_the_rig():
    assert np.isfinite(air.ReceivingRig(RATE).process(np.append(np.nan, tone(0)))).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Rig(filter="brick"), "filter must be one of"),
        (lambda: Rig(passband=(2700, 300)), "upper edge"),
        (lambda: Rig(crashes=None), "crashes must be"),
        (lambda: air.SendingRig(2000), "needs a sample rate"),
        (lambda: receive([], interference="absent.wav"), "absent.wav is not a file"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
