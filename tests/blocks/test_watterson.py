# SPDX-License-Identifier: GPL-3.0-or-later
"""The Watterson channel against its definition, and MIL-STD-188-110 Appendix E's tolerances.

Fading statistics are measured on the channel's output, not on the gains that it reports.
"""

import contextlib
import re

import numpy as np
import pytest
from flowgraphs import contents, noise, run, sink, source, through
from gnuradio import ftn, gr
from gnuradio.ftn.channel.cellular import DELAY_LINES
from gnuradio.ftn.channel.profiles import PROFILE_NAMES
from gnuradio.ftn.modem import Watterson
from scipy import signal, stats


def decibels(ratio):
    return 10 * np.log10(ratio)


def power(samples):
    return np.mean(abs(samples) ** 2, axis=0)


def doppler_spectrum(gain, rate, size=1024):
    return signal.welch(gain, rate, nperseg=size, detrend=False, return_onesided=False)


def shift_and_spread(gain, rate):
    frequency, density = doppler_spectrum(gain, rate)
    shift = np.average(frequency, weights=density)
    return shift, 2 * np.sqrt(np.average((frequency - shift) ** 2, weights=density))


def sound(rate, paths, seed, seconds):
    """Each path's gain, every fourth sample, for paths one sample apart."""
    impulses = np.tile([1, 0, 0, 0], rate * seconds // 4)
    return Watterson(rate, paths, seed=seed).process(impulses).reshape(-1, 4)[:, : len(paths)]


@pytest.fixture(scope="module")
def gains():
    """Two paths of unit power and 1 Hz, at 25 Hz for 20,000 s."""
    paths = [ftn.Path(spread=1), ftn.Path(0.01, spread=1)]
    return sound(100, paths, 1, 20_000).astype(complex) * 2**0.5


@pytest.mark.parametrize("path", [0, 1])
def test_the_doppler_spectrum_is_gaussian(gains, path):
    assert shift_and_spread(gains[:, path], 25) == pytest.approx((0, 1), abs=0.02)
    frequency, density = doppler_spectrum(gains[:, path], 25)
    ideal = stats.norm.pdf(frequency, scale=0.5)
    level, error = decibels(ideal / ideal.max()), abs(decibels(density) - decibels(ideal))
    assert error[level > -20].max() < 1.5
    assert error[level > -30].max() < 2
    # Gains computed too seldom would leave images further out.
    assert decibels(density[abs(frequency) > 3].max() / ideal.max()) < -60


def test_the_envelope_is_rayleigh_and_the_phase_uniform(gains):
    independent = gains[::50].ravel()
    assert power(gains) == pytest.approx([1, 1], abs=0.02)
    assert stats.kstest(abs(independent), stats.rayleigh(scale=0.5**0.5).cdf).pvalue > 0.01
    assert stats.kstest(np.angle(independent), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.01
    assert np.mean(abs(gains) ** 2 < 1e-3) == pytest.approx(1e-3, rel=0.15)  # fades of 30 dB


def test_paths_and_seeds_are_independent_and_nothing_repeats(gains):
    def correlation(a, b):
        return abs(signal.correlate(a[::5], b[::5], method="fft")) / a[::5].size

    first, second = gains.T
    next_seed = sound(100, [ftn.Path(spread=1)], 2, 20_000)[:, 0]
    # At every lag. Chance alone leaves 0.005 r.m.s.
    for a, b in [(first, second), (first, first.conj()), (first, next_seed), (second, next_seed)]:
        assert correlation(a, b).max() < 0.03
    assert correlation(first, first)[: first.size // 5 - 10].max() < 0.03


@pytest.mark.parametrize(
    ("rate", "spread", "shift"), [(9600, 30, 0), (48000, 200, -75), (20, 0.1, 1)]
)
def test_spread_and_shift_at_other_rates(rate, spread, shift):
    gain = Watterson(rate, [ftn.Path(spread=spread, shift=shift)]).process(np.ones(800_000))
    measured = shift_and_spread(gain[::8], rate / 8)
    assert measured == pytest.approx((shift, spread), abs=0.05 * spread)


def test_path_gains_are_relative_and_sum_to_one():
    paths = [ftn.Path(n / 100, 7 - 6 * n, spread=3) for n in range(3)]
    shares = 10 ** (-0.6 * np.arange(3))
    assert power(sound(100, paths, 0, 4000)) == pytest.approx(shares / shares.sum(), rel=0.04)


def test_the_first_gain_is_already_stationary():
    first = [Watterson(9600, [ftn.Path(spread=1)], seed=n).process([1])[0] for n in range(1000)]
    assert stats.kstest(np.abs(first), stats.rayleigh(scale=0.5**0.5).cdf).pvalue > 0.01


def test_a_seed_gives_the_same_fading_at_every_rate():
    slow, fast = (Watterson(r, [ftn.Path(spread=2)]).process(np.ones(9 * r)) for r in (800, 48000))
    assert np.allclose(slow, fast[::60], atol=1e-3)


@pytest.mark.parametrize("rate", [4800, 8000, 48000])
@pytest.mark.parametrize("snr_db", [-5, 30])
@pytest.mark.parametrize(("profile", "tolerance"), [("awgn", 0.25), ("high-disturbed", 0.5)])
@pytest.mark.filterwarnings("ignore:the signal is about")
def test_snr_in_3_khz(profile, tolerance, snr_db, rate):
    sent = 0.1 * noise(40 * rate if profile != "awgn" else 100_000)[:400_000]
    clean = Watterson(rate, profile).process(sent)
    noisy = Watterson(rate, profile, snr_db, signal_power=0.01).process(sent)
    frequency, density = doppler_spectrum(noisy - clean, rate, 64)
    in_3_khz = 3000 * density[abs(frequency) < 1500].mean()
    assert decibels(power(clean) / in_3_khz) == pytest.approx(snr_db, abs=tolerance)


def test_the_noise_is_white_and_gaussian_into_its_tails():
    samples = Watterson(3000, "awgn", 0).process(np.zeros(1 << 20))
    parts = samples.view(np.float32) * 2**0.5
    assert stats.kstest(parts[:200_000], "norm").pvalue > 0.01
    assert np.mean(abs(parts) > 4) == pytest.approx(2 * stats.norm.sf(4), rel=0.3)
    assert abs(np.mean(samples**2)) < 0.005
    assert abs(np.fft.ifft(abs(np.fft.fft(samples)) ** 2)[1:]).max() / samples.size < 0.005


@pytest.mark.parametrize("rate", [4000, 9600, 48000])
@pytest.mark.parametrize("delay", [0, 0.13e-3, 0.5e-3, 2e-3, 7.0625e-3])
def test_a_path_is_flat_and_has_its_exact_delay(delay, rate):
    response = Watterson(rate, [ftn.Path(delay)]).process(signal.unit_impulse(1024, 100))
    frequency = np.fft.fftfreq(1024, 1 / rate)
    ideal = np.exp(-2j * np.pi * frequency * (delay + 100 / rate))
    # Appendix E's 0.5 dB would be 0.06.
    assert abs(np.fft.fft(response) - ideal)[abs(frequency) < 1700].max() < 2e-3


@pytest.mark.parametrize(
    ("name", "delay_ms", "spread"),
    [
        ("good", 0.5, 0.1), ("moderate", 1, 0.5), ("poor", 2, 1), ("flutter", 0.5, 10),
        ("low-quiet", 0.5, 0.5), ("low-moderate", 2, 1.5), ("low-disturbed", 6, 10),
        ("mid-quiet", 0.5, 0.1), ("mid-moderate", 1, 0.5), ("mid-disturbed", 2, 1),
        ("mid-nvis", 7, 1), ("high-quiet", 1, 0.5), ("high-moderate", 3, 10),
        ("high-disturbed", 7, 30), ("model1", 2.1, 1),
    ],
)  # fmt: skip
def test_named_profiles(name, delay_ms, spread):
    paths = [ftn.Path(spread=spread), ftn.Path(delay_ms / 1000, spread=spread)]
    named, spelt = (Watterson(8000, profile).process(noise(4000)) for profile in (name, paths))
    assert np.allclose(named, spelt, atol=1e-5)


@pytest.mark.parametrize(("name", "paths"), [("model2", 2), ("model3", 9)])
def test_block_fading_is_drawn_anew_every_second_pilot(name, paths):
    link = ftn.Link()
    channel = Watterson(link.symbol_rate, name, link=link)
    gains = channel.process_with_gains(np.zeros(576 * 600))[1]
    changes = np.flatnonzero(np.diff(gains, axis=0).any(axis=1)) + 1
    assert np.array_equal(changes, link.effective_taps - 1 + 576 * np.arange(600))
    draws = gains[changes]
    assert np.allclose(np.cov(draws.T) * paths, np.eye(paths), atol=0.15)
    assert abs(np.mean(draws[1:] * draws[:-1].conj())) * paths < 0.1


@pytest.mark.parametrize("profile", PROFILE_NAMES)
def test_the_block_equals_the_array_form_and_its_gains_are_true(profile):
    rate = 1e11 if profile in DELAY_LINES else 10_000  # every delay is a whole number of samples
    sent = noise(4000)
    flowgraph, block = gr.top_block(), ftn.watterson_channel(rate, profile, seed=9)
    out, gains = sink(block), sink(block, 1)
    flowgraph.connect(source(sent), block, out)
    flowgraph.connect((block, 1), gains)
    run(flowgraph, 333)
    array_form = Watterson(rate, profile, seed=9)
    assert np.array_equal(contents(out), array_form.process(sent))
    delayed = [np.pad(sent, (round(path.delay * rate), 0))[:4000] for path in array_form.paths]
    rebuilt = np.sum(contents(gains).reshape(4000, -1) * np.transpose(delayed), axis=1)
    assert np.allclose(contents(out), rebuilt, atol=1e-5)


def test_setters_take_effect():
    channel = ftn.watterson_channel(3000, [ftn.Path(spread=1)])
    channel.set_doppler_spread(60)
    assert shift_and_spread(through(np.ones(200_000, complex), channel), 3000)[1] == pytest.approx(
        60, rel=0.05
    )
    channel.set_snr_db(13)
    assert decibels(power(through(np.zeros(50_000, complex), channel))) == pytest.approx(
        -13, abs=0.1
    )


@pytest.mark.parametrize(
    ("baud", "rate", "given", "is_warned"),
    [
        (1e6, 4e6, {}, True),
        (12e3, 24e3, {}, True),
        (2400, 1e6, {}, False),
        (2400, 4e3, {}, False),
        (1e6, 4e6, {"link": ftn.Link(baud=1e6)}, False),
        (1e6, 4e6, {"noise_bandwidth": 3000}, False),
        (1e6, 4e6, {"snr_db": None}, False),
    ],
)
def test_only_a_wide_signal_whose_snr_falls_back_on_3_khz_is_warned_of(
    baud, rate, given, is_warned, capfd
):
    count = round(max(0.05 * rate, 20_000))
    spectrum = np.fft.fft(noise(count)) * (abs(np.fft.fftfreq(count, 1 / rate)) < baud / 2)
    samples = np.fft.ifft(spectrum) * 1j ** np.arange(count)  # away from 0 Hz
    samples = np.concatenate([np.zeros(count), samples / np.sqrt(power(samples))])
    through(samples, ftn.watterson_channel(rate, "awgn", **{"snr_db": 16} | given))
    found = re.findall(r"is (\S+) dB in its own width", "".join(capfd.readouterr()))
    true = 16 - decibels(baud / 3000)
    assert list(map(float, found)) == pytest.approx([true] * is_warned, abs=0.3)


@pytest.mark.parametrize(
    ("make", "valid"),
    [
        (
            lambda: ftn.watterson_channel(9600, "awgn"),
            {"profile": "poor", "snr_db": 10, "doppler_spread": 2, "signal_power": 2},
        ),
        (lambda: ftn.impairments(9600), {"offset": 5, "drift": 1, "clock_ppm": 9, "delay": 0.01}),
        (lambda: ftn.receiving_rig(9600, "ideal"), {"rig": "ordinary"}),
    ],
)
def test_a_setter_refuses_at_once_what_a_later_one_would_trip_over(make, valid):
    wild = (1e9, -1e9, 1e19, 1e300, float("nan"), "poor ", ftn.Rig(interference="absent.wav"))
    for name in valid:
        for value in wild:
            block = make()
            with contextlib.suppress(ValueError):
                getattr(block, f"set_{name}")(value)
            for other in sorted(valid, key=name.__eq__):
                getattr(block, f"set_{other}")(valid[other])
