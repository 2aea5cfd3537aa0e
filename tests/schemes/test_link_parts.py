# SPDX-License-Identifier: GPL-3.0-or-later
"""Precoders, pulses, links without pilots, and Ungerboeck's model."""

import numpy as np
import pytest
from gnuradio import ftn
from gnuradio.ftn import modem, sim
from gnuradio.ftn.design.pulse import root_raised_cosine
from gnuradio.ftn.sim.trials.trial import run_trial
from scipy.special import erfc, erfcinv

UNCODED = {"modulation": "qpsk", "code_rate": "1", "channel": "awgn", "iterations": 0}


def ber(ebn0_db, superframes=1, **settings):
    (scenario,) = sim.scenarios(**UNCODED | settings)
    tally = run_trial(scenario, scenario.link.snr_db(ebn0_db), 1, superframes)
    return tally.errors[:, -1].sum() / tally.bits.sum()


def loss_db(ebn0_db, **settings):
    """From QPSK without ISI, whose BER is erfc(sqrt(Eb/N0)) / 2."""
    return ebn0_db - 20 * np.log10(erfcinv(2 * ber(ebn0_db, **settings)))


def waveform_of(link, seed=0):
    return modem.transmit(link, np.random.default_rng(seed).integers(0, 2, link.data_bits))


def skewed(time, rolloff):
    return root_raised_cosine(time, rolloff) + 0.4 * root_raised_cosine(time - 0.7, rolloff)


def test_evd_precoding_removes_the_isi():
    frame = {"tau": 0.8, "level": "waveform", "data_length": 64, "frames": 1200}
    assert abs(loss_db(5, precoder="evd", **frame)) < 0.2 < loss_db(5, **frame)


def test_evd_without_power_allocation_has_the_ber_of_its_eigenvalues():
    lags = 0.8 * np.subtract.outer(np.arange(64), np.arange(64))
    gram = np.sinc(lags) * np.cos(np.pi * 0.35 * lags) / (1 - (0.7 * lags) ** 2)
    expected = np.mean(erfc(np.sqrt(np.linalg.eigvalsh(gram) * 10**0.6)) / 2)
    frame = {"tau": 0.8, "data_length": 64, "frames": 600, "csi": "perfect"}
    assert ber(6, precoder="evd-uniform", **frame) == pytest.approx(expected, rel=0.1)


def test_rounding_cannot_change_the_eigenvectors():
    first, second = (ftn.Link(tau=tau, precoder="evd").precoding for tau in (0.8, 0.8 + 1e-13))
    assert np.abs(first - second).max() < 1e-4


@pytest.mark.parametrize(
    "part",
    [
        {"precoder": "evd"},
        {"precoder": lambda link: 5 * np.tri(link.data_length, k=0) - 5 * np.tri(256, k=-2)},
        {"pulse": skewed},
    ],
)
def test_a_part_gains_no_power_and_is_decoded_in_fading(part):
    link = ftn.Link(tau=0.8, frames=128, modulation="qpsk", **part)
    assert np.mean(np.abs(waveform_of(link)) ** 2) == pytest.approx(1, abs=0.06)
    settings = {"tau": 0.8, "frames": 8, "code_rate": "1/2", "channel": "poor", "iterations": 3}
    assert ber(18, level="waveform", **settings, **part) == 0


def test_the_matched_filter_of_an_own_pulse_gives_its_autocorrelation():
    link, time = ftn.Link(pulse=skewed), np.arange(-2000, 2001) * 0.72 / 100
    pulse = skewed(time, 0.35)
    expected = np.correlate(pulse, pulse, "full")[4000::100][:8] / (pulse @ pulse)
    lone = modem.modulate(link, np.eye(100)[20], 9600)
    assert np.allclose(modem.matched_filter(link, lone, 9600)[20:28], expected, atol=3e-3)
    assert np.allclose(np.correlate(link.isi, link.isi, "full")[9:17], expected, atol=2e-2)


def test_a_roll_off_of_zero_fills_the_baud_and_loses_little():
    (measured, _) = sim.spectrum(ftn.Link(tau=1, rolloff=0), symbols=50_000).curves
    assert measured.figures["occupied_hz"] == pytest.approx(0.99 * 2400, rel=0.01)
    assert abs(loss_db(4, tau=1, rolloff=0, level="waveform")) < 0.2


def test_blocks_without_pilots_are_equalized_as_one():
    link, random = ftn.Link(pilot_length=0, frames=6, data_length=40), np.random.default_rng(0)
    symbols, priors = random.choice([-1.0, 1.0], 240), random.normal(size=240)
    paths = sum(tap * np.eye(240, k=-lag) for lag, tap in enumerate(link.isi))
    samples = paths @ symbols + 0.4 * random.normal(size=240)
    channel = modem.ChannelEstimate.from_taps(link, np.ones((240, 1)), 0.3)
    means, variances = np.tanh(priors / 2), 1 / np.cosh(priors / 2) ** 2
    filters = np.linalg.solve(paths * variances @ paths.T + 0.3 * np.eye(240), paths)
    expected = means + filters.T @ (samples - paths @ means) / np.sum(filters * paths, axis=0)
    equalized = modem.equalize(link, samples, channel, priors).symbols
    assert np.allclose(equalized[10:], expected[10:], atol=0.02)
    assert link.bit_rate == pytest.approx(0.75 * link.symbol_rate)


def test_an_equalizer_may_ask_for_the_matched_filters_samples():
    link, given = ftn.Link(frames=4, tau=0.8), {}

    def ungerboeck(link, samples, channel, priors):
        given.update(samples=samples, channel=channel)
        return np.zeros(link.coded_bits)

    ungerboeck.samples = "matched"
    symbols = modem.add_pilots(link, np.random.default_rng(0).choice([-1, 1], 1024))
    matched = modem.matched_filter(link, modem.modulate(link, symbols, 9600), 9600)
    channel = modem.ChannelEstimate.from_taps(link, np.ones((symbols.size, 1)), 0.1)
    modem.equalize(link, modem.whiten(link, matched), channel, equalizer=ungerboeck)
    assert np.allclose(given["samples"][:1170], matched[:1170], atol=0.03)
    told = np.convolve(symbols, given["channel"].response()[0, 0])[-given["channel"].delay :]
    assert np.allclose(told[:1170], matched[:1170], atol=0.03)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"precoder": lambda link: np.eye(3)}, r"precoder lambda must return a matrix of shape"),
        ({"precoder": lambda link: np.eye(256, k=1)}, "precoder lambda returned a column of zeros"),
        ({"precoder": "evd", "data_length": 2048}, "data_length of at most 1024"),
        ({"precoder": "evd", "equalizer": "bcjr"}, "bcjr needs pilots and no precoder"),
        ({"pulse": lambda time, rolloff: time * np.nan}, "pulse lambda returned NaN"),
        ({"pulse": lambda time, rolloff: 0 * time}, "pulse lambda returned only zeros"),
        ({"pilot_length": 0}, "without pilots needs an estimator or a receiver of your own"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        ber(5, frames=2, **settings)
