# SPDX-License-Identifier: GPL-3.0-or-later
"""The RAKE, the carrier, the clock and the tracker, against closed forms and known errors."""

import numpy as np
import pytest
from gnuradio.ftn.sync.breaks import SlipDetector
from gnuradio.ftn.sync.carrier import Carrier, Fix, fit_carrier
from gnuradio.ftn.sync.clock import Repeats, clock_correction
from gnuradio.ftn.sync.front_end import FrontEnd, RetuningFrontEnd
from gnuradio.ftn.sync.rake import phase_increment, rake, sound_halves
from gnuradio.ftn.sync.sounding import REACH, Landmarks
from gnuradio.ftn.sync.tracking import FALSE_ALARM_RATE, Clock, Pivot, follow
from sync.signals import noise, pulses, qpsk, tone

FRAME, PILOT, FRAMES = 200, 32, 70  # chips, chips, and frames in a stretch
PILOT_CHIPS = qpsk(PILOT, seed=99)
TEMPLATE = np.kron(PILOT_CHIPS, [1, 0])[:-1].astype(np.complex64)
PILOTS = Landmarks(TEMPLATE, FRAME * np.arange(FRAMES, dtype=float), PILOT)
ORIGIN, SIZE = 400.3, 1 << 15


def framed(clock_error, snr_db, seed, echo=0.0):
    """Pilots and data on a wrong clock, and an echo 9 samples later that fades in as they fade."""
    chips = qpsk(FRAME * FRAMES, seed).reshape(FRAMES, FRAME)
    chips[:, :PILOT] = PILOT_CHIPS
    signal = pulses(chips.ravel(), ORIGIN + 2 * (1 + clock_error) * np.arange(chips.size), SIZE)
    angle = echo * np.pi / 2 * np.arange(SIZE) / SIZE
    faded = np.cos(angle) * signal + np.sin(angle) * np.roll(signal, 9)
    return (faded + noise(SIZE, seed) * np.sqrt(2 / 10 ** (snr_db / 10))).astype(np.complex64)


def tracked(samples, frequency=0.0, pilots=PILOTS):
    none = pilots._replace(times=pilots.times[:1])
    return follow(samples, none, pilots, Pivot(0, round(ORIGIN), frequency), Clock())


@pytest.mark.parametrize("paths", [1, 2, 3])
def test_the_rake_has_the_error_rate_of_maximal_ratio_combining(paths):
    """BPSK on equal Rayleigh paths: Proakis, Digital Communications, 4th edition, (14.4-15)."""
    runs, snr = 60_000, 1.0  # of each path
    gains = noise(runs * paths, 1).reshape(runs, 1, paths) * snr**0.5
    samples = noise(runs * paths) + gains.ravel()  # each run is one chip, +1, and its echoes
    places = paths * np.arange(runs)[:, None]
    chips = rake(samples, places, np.arange(paths), gains, np.ones((1, 1)))
    miss = (1 - (snr / (1 + snr)) ** 0.5) / 2
    terms = [[1], [1, 2], [1, 3, 6]][paths - 1]
    expected = miss**paths * sum(each * (1 - miss) ** k for k, each in enumerate(terms))
    assert np.mean(chips.real < 0) == pytest.approx(expected, rel=0.07)


def test_the_rake_interpolates_between_soundings():
    share = np.linspace(0, 1, 50)
    samples = ((1 - share) * 1j + share * -2).astype(np.complex64)
    soundings = np.array([[[1j], [-2]]], np.complex64)
    chips = rake(
        samples, np.arange(50)[None], np.array([0]), soundings, np.array([1 - share, share])
    )
    np.testing.assert_allclose(chips[0], np.abs(samples) ** 2, atol=1e-5)


def test_a_probes_halves_differ_by_the_carriers_error():
    samples = np.pad(TEMPLATE, REACH + 1) * tone(TEMPLATE.size + 2 * REACH + 2, 0.033)
    early, late = sound_halves(samples, np.array([REACH + 1]), TEMPLATE, np.array([0.03]))
    assert phase_increment(early, late, np.eye(2 * REACH + 1)[REACH]) == pytest.approx(
        0.003 * 32, abs=1e-4
    )


def test_the_carriers_error_is_that_of_a_delay_and_multiply_estimator():
    """Noise cancels between neighbouring increments, but for two ends and noise times noise."""
    count, snr, errors = 7, 100, []
    times = 400.0 * np.arange(count)
    for seed in range(300):
        soundings = snr**0.5 * tone(count, 400 * 3e-4) + noise(count, seed)
        increments = soundings[1:] * soundings[:-1].conj()
        fitted = fit_carrier(times, increments, Carrier.steady(0), Fix(1200, 0, rough=True), 2400)
        errors.append(fitted.at(1200) - 3e-4)
    variance = 1 / (snr * (count - 1) ** 2) + 1 / (2 * snr**2 * (count - 1))
    assert np.std(errors) == pytest.approx(variance**0.5 / (2 * np.pi * 400), rel=0.15)
    assert abs(np.mean(errors)) < np.std(errors) / 5


def test_a_carrier_that_turns_round_is_followed_beyond_a_cycle_a_frame():
    times = 400.0 * np.arange(100)
    true = Carrier(np.array([0.0, 25000, 40000]), np.array([0.011, 0.015, 0.0125]))
    soundings = 10 * np.exp(2j * np.pi * true.phase(times)) + noise(100)
    increments = soundings[1:] * soundings[:-1].conj()
    fitted = fit_carrier(times, increments, Carrier.steady(0), Fix(0, 0.011), 40000)
    assert np.abs(fitted.at(times) - true.at(times)).max() < 1e-4
    np.testing.assert_allclose(
        true.undo(np.exp(2j * np.pi * true.phase(np.arange(40000.0))).astype("c8")), 1, atol=0.02
    )


@pytest.mark.parametrize("clock_error", [-2400e-6, 0, 700e-6])
def test_the_tracker_finds_the_clock_while_one_path_gives_way_to_another(clock_error):
    track = tracked(framed(clock_error, 10, 0, echo=1) * tone(SIZE, 0.02), 0.0202)
    assert (track.rate / 2 - 1 - clock_error) * 2 * FRAME * FRAMES == pytest.approx(0, abs=1)
    assert (track.origin, track.spread) == pytest.approx((ORIGIN + 4.5, 10), abs=2)
    assert track.carrier.at(SIZE / 2) == pytest.approx(0.02, abs=2e-5)


@pytest.mark.parametrize("frames", [18, FRAMES])
def test_noise_passes_for_pilots_at_no_more_than_the_stated_rate(frames):
    pilots = PILOTS._replace(times=PILOTS.times[:frames])
    assert (
        np.mean([bool(tracked(noise(SIZE, n), pilots=pilots)) for n in range(300)])
        <= 2 * FALSE_ALARM_RATE
    )
    assert all(tracked(framed(0, -8, seed), pilots=pilots) for seed in range(5))


def test_the_fine_clock_comes_near_the_cramer_rao_bound():
    """A delay's variance is 1 / (2 E/N0 (2 pi B)^2), for the RMS bandwidth B."""
    snr_db, errors = 15, []
    middles = ORIGIN + 2 * (PILOTS.times + (PILOT - 1) / 2)
    for seed in range(24):
        stretch = clock_correction(
            framed(30e-6, snr_db, seed), [Repeats(middles, 2 * PILOT)], ORIGIN
        )
        errors.append(stretch - 1 - 30e-6)
    bandwidth = np.sqrt(1 / 12 + 0.35**2 * (1 / 4 - 2 / np.pi**2)) / 2  # in cycles a sample
    each = 1 / (2 * PILOT * 10 ** (snr_db / 10) * (2 * np.pi * bandwidth) ** 2)
    bound = np.sqrt(each / np.sum((middles - middles.mean()) ** 2))
    assert 0.7 < np.sqrt(np.mean(np.square(errors))) / bound < 2


def test_a_slip_is_found_where_it_is_and_none_where_there_is_none():
    path = 4 * np.eye(2 * REACH + 1, dtype=np.float32)[REACH]
    stretches = [noise(72 * path.size, seed).reshape(72, -1) + path for seed in range(300)]
    assert all(SlipDetector().last_before_slip(each) is None for each in stretches)
    stretches[0][50:] = np.roll(stretches[0][50:], 5, axis=1)
    assert SlipDetector().last_before_slip(stretches[0]) == pytest.approx(49, abs=1)


def test_a_retuned_window_is_what_a_front_end_on_that_carrier_gives():
    rate, carrier = 11000, 700
    samples = noise(40000) * tone(40000, 0.1)
    wide, tuned = RetuningFrontEnd(rate, 4800, 1 << 15, 300), FrontEnd(rate, 4800, 1 << 15, 1000)
    for each in (wide, tuned):
        each.push(samples)
    window, expected = wide.window(5120, 9000, 8000, carrier / 4800), tuned.window(5120, 9000, 8000)
    assert window.tuning == carrier / 4800
    phase = np.vdot(window.raw, expected.raw) / np.vdot(window.raw, window.raw)
    np.testing.assert_allclose(window.raw * phase, expected.raw, atol=1e-3)
    np.testing.assert_allclose(
        (window.conditioned * phase)[32:], expected.conditioned[32:], atol=0.01
    )
    assert not window.raw[2880:].any()


def test_a_flush_brings_out_every_sample():
    front_end = FrontEnd(9600, 4800, 1 << 14)
    front_end.push(tone(10001, 0.01))
    assert front_end.conditioned.end < front_end.raw.end < 5000
    front_end.flush()
    assert front_end.conditioned.end >= front_end.raw.end == 5001
