# SPDX-License-Identifier: GPL-3.0-or-later
"""The filters and the noise's calibration, against theory."""

import numpy as np
import pytest
from flowgraphs import noise, through
from gnuradio import ftn
from scipy import signal, stats

RATE = 9600


def bpsk(count):
    return np.random.default_rng(1).choice([1 + 0j, -1], count)


def spectrum(samples, rate, size):
    return signal.welch(samples, rate, "blackmanharris", size, detrend=False, return_onesided=False)


@pytest.mark.parametrize("ebn0_db", [0, 3, 6])
def test_uncoded_nyquist_bpsk_follows_the_q_function(ebn0_db):
    link, symbols = ftn.Link(tau=1), bpsk(200_000)
    # With one bit a symbol, Eb/N0 is the SNR in a bandwidth of the symbol rate.
    channel = ftn.watterson_channel(RATE, "awgn", ebn0_db, noise_bandwidth=2400)
    filters = ftn.matched_filter(link, RATE), ftn.whitening_filter(link)
    received = through(symbols, ftn.modulator(link, RATE), channel, *filters)
    errors = np.count_nonzero(np.sign(received[: symbols.size].real) != symbols)
    expected = symbols.size * stats.norm.sf(np.sqrt(2 * 10 ** (ebn0_db / 10)))
    assert abs(errors - expected) < 3 * np.sqrt(expected)


@pytest.mark.parametrize("tau", [0.5, 0.72, 0.84, 1])
def test_whitened_noise_is_white_outside_the_null_band(tau):
    link = ftn.Link(tau, channel_taps=6)
    filters = ftn.matched_filter(link, 4800), ftn.whitening_filter(link)
    frequency, density = spectrum(through(noise(400_000), *filters), link.symbol_rate, 128)
    band = abs(frequency) < (1520 if link.symbol_rate > link.bandwidth else np.inf)
    assert np.abs(10 * np.log10(density[band] * 4800)).max() < 0.4


@pytest.mark.parametrize("tau", [0.5, 0.6, 0.72, 0.84, 0.9137, 1])
def test_the_spectrum_is_3240_hz_wide_at_every_tau(tau):
    waveform = through(bpsk(40_000), ftn.modulator(ftn.Link(tau, channel_taps=6), RATE))
    assert np.mean(abs(waveform) ** 2) == pytest.approx(1, abs=0.02)
    frequency, density = spectrum(waveform, RATE, 1024)
    level, offset = density * 2400, abs(frequency)
    raised_cosine = (1 + np.cos(np.pi * np.clip((offset - 780) / 840, 0, 1))) / 2
    for edge in range(0, 1560, 120):
        band = (edge <= offset) & (offset < edge + 120)
        assert level[band].mean() == pytest.approx(raised_cosine[band].mean(), rel=0.1)
    assert level[offset > 1620].sum() / level.sum() < 1e-5


def test_the_modulator_emits_the_whole_pulse():
    pulse = through(np.ones(1, complex), ftn.modulator(ftn.Link(), RATE)).real
    peak = np.argmax(pulse)
    assert np.sum(pulse**2) == pytest.approx(0.72 * 4, rel=1e-4)
    assert np.allclose(pulse[: 2 * peak + 1], pulse[2 * peak :: -1], atol=1e-4)


def test_whitened_samples_follow_the_isi_model():
    link, symbols = ftn.Link(), bpsk(5000)
    chain = ftn.modulator(link, 8000), ftn.matched_filter(link, 8000), ftn.whitening_filter(link)
    error = (through(symbols, *chain)[:5000] - np.convolve(symbols, link.isi)[:5000])[300:-300]
    assert 10 * np.log10(np.mean(abs(error) ** 2)) < -35
