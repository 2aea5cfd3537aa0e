# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import ftn
from gnuradio.ftn import modem
from gnuradio.ftn.modem.adaptive.response import matched, received
from gnuradio.ftn.modem.adaptive.robust.gain import follow_walk
from gnuradio.ftn.modem.adaptive.robust.noise_whitening import Whitener
from gnuradio.ftn.modem.adaptive.robust.spectrogram import Spectrogram
from scipy import signal

RATE, SNR_DB = 9600, 35


def noise(*shape, seed=0):
    parts = np.random.default_rng(seed).normal(size=(*shape, 2)) / 2**0.5
    return parts.astype(np.float32).view(np.complex64)[..., 0]


def seconds(samples):
    return np.arange(samples.size) / RATE


def shifted_keying(level_db):
    def spoil(x):
        hertz = 400 + 170 * (noise(x.size).real > 0)[(seconds(x) * 45).astype(int)]
        return x + 10 ** (level_db / 20) * np.exp(2j * np.pi * np.cumsum(hertz) / RATE)

    return spoil


def buzz(x):
    orders = np.arange(4, 60)[:, None]
    lines = np.exp(2j * np.pi * ((50 * orders - 1800) * seconds(x) + orders**2 / 7)) / orders
    return x + 0.8 * lines.sum(axis=0)


def two_filters(x):
    """Both pass 200 to 2900 Hz, around a carrier of 1800 Hz. Their usual delay is taken out."""
    turn = np.exp(2j * np.pi * 250 * seconds(x))
    sections = signal.cheby1(8, 0.5, 1350, fs=RATE, output="sos")
    return np.roll(signal.sosfilt(np.vstack([sections] * 2), x * turn) / turn, -18)


def agc(x):
    """The gain drops by 15 dB three times a second, and recovers within 0.2 s."""
    return x * 10 ** (np.minimum((seconds(x) + 0.2) % 0.33 * 75 - 15, 0) / 20)


def phase_noise(x):
    return x * np.exp(1j * np.cumsum(noise(x.size).real) * np.sqrt(4 * np.pi * 0.3 / RATE))


def late_q(x):
    return x.real + 1j * (0.2 * x.imag + 0.8 * np.roll(x.imag, 1))


def reception(link, spoil, profile="awgn", snr_db=SNR_DB):
    bits = np.random.default_rng(1).integers(0, 2, link.data_bits)
    sent = modem.modulate(link, modem.add_pilots(link, modem.encode(link, bits)), RATE)
    return bits, modem.front_end(
        link, spoil(modem.Watterson(RATE, profile, snr_db, 1).process(sent)), RATE
    )


@pytest.mark.parametrize(
    ("modulation", "tau", "spoil"),
    [
        ("qpsk", 0.72, shifted_keying(20)),
        ("16qam", 1, shifted_keying(0)),
        ("64qam", 0.72, shifted_keying(-10)),
        ("64qam", 0.72, buzz),
        ("16qam", 0.72, two_filters),
        ("64qam", 0.72, agc),
        ("64qam", 0.72, phase_noise),
        ("16qam", 0.72, late_q),
    ],
)
def test_they_decode_what_the_plain_passes_lose(modulation, tau, spoil):
    link = ftn.Link(modulation=modulation, tau=tau, frames=32)
    bits, samples = reception(link, spoil)
    plain = modem.AdaptiveReceiver(link, 2, robust=False).decode(samples)
    assert np.mean(plain.bits != bits) > 0.01
    decoded = modem.AdaptiveReceiver(link).decode(samples)
    assert np.array_equal(decoded.bits, bits)
    assert SNR_DB - 10 < decoded.snr_db < SNR_DB + 1.5


def test_interference_that_costs_no_bit_is_measured_apart_from_the_noise():
    link = ftn.Link(modulation="qpsk", frames=32)
    decoded = modem.AdaptiveReceiver(link).decode(reception(link, shifted_keying(-20))[1])
    assert decoded.snr_db == pytest.approx(SNR_DB, abs=1.5)
    spectrum = decoded.conditions.learned.noise.mean(axis=0)
    assert 380 < np.fft.fftfreq(spectrum.size, 1 / link.symbol_rate)[spectrum.argmax()] < 590


@pytest.mark.parametrize("snr_db", [7, 25])
def test_a_clean_channel_is_left_to_the_plain_passes(snr_db):
    link = ftn.Link(modulation="qpsk", frames=32)
    samples = reception(link, lambda x: x, "poor", snr_db)[1]
    default, plain = (modem.AdaptiveReceiver(link, robust=r).decode(samples) for r in (True, False))
    assert default.conditions.learned is None
    assert np.array_equal(default.passes, plain.passes) and default.snr_db == plain.snr_db


@pytest.mark.parametrize("phases", [1, 2])
def test_the_linear_pieces_are_exact(phases):
    samples, symbols = noise(phases, 1000), noise(1000, seed=1)
    grid = Spectrogram(samples.shape)
    assert np.allclose(grid.synthesize(grid.analyse(samples)), samples, atol=1e-5)
    channel = modem.ChannelEstimate(noise(2, 1000, seed=2), noise(2, phases, 9, seed=3), 0, -3)
    forwards = np.vdot(samples, received(channel, symbols))
    assert forwards == pytest.approx(np.vdot(matched(channel, samples), symbols), rel=1e-3)


def test_the_whitener_leaves_the_innovations_of_coloured_noise():
    white, poles = noise(1, 3000), [1, -0.9j]
    grid = Spectrogram(white.shape)
    spectrum = np.abs(np.fft.fft(poles, grid.width)) ** -2
    whitener = Whitener(grid, np.tile(spectrum, (grid.moments, 1)))
    coloured = signal.lfilter([1], poles, white).astype(np.complex64)
    assert np.allclose(whitener.samples(coloured), white, atol=1e-3)
    assert np.allclose(whitener.noise, 1, atol=1e-3)


def test_a_walk_is_found_only_where_there_is_one_and_keeps_its_jumps():
    scatter, weights = 0.1 * 2**0.5 * noise(600).real, np.full(600, 100.0)
    assert not follow_walk(scatter, weights).course.any()
    step = 1.0 * (np.arange(600) >= 300)
    assert np.abs(follow_walk(step + scatter, weights).course - step).max() < 0.2
