# SPDX-License-Identifier: GPL-3.0-or-later
"""The detectors of interference: each keeps to its false-alarm rate, and finds what is there."""

import numpy as np
import pytest
from gnuradio.ftn.sync import conditioning, crashes
from gnuradio.ftn.sync.false_alarms import power_threshold
from gnuradio.ftn.sync.iq_image import remove_image
from gnuradio.ftn.sync.neighbours import has_neighbour
from gnuradio.ftn.sync.occupancy import Occupancy
from gnuradio.ftn.sync.tones import cancel_tones
from sync.signals import noise, pulses, qpsk, tone

SIZE = 1 << 14
ALL = np.ones(SIZE, bool)


def power(samples):
    return float(np.mean(np.abs(samples) ** 2))


def test_a_threshold_is_passed_by_noise_at_its_rate():
    sums = (np.abs(noise(8 * 200_000)) ** 2).reshape(-1, 8).sum(axis=1)
    assert np.mean(sums > power_threshold(0.01, 8)) == pytest.approx(0.01, rel=0.1)
    assert power_threshold(1e-9) == pytest.approx(9 * np.log(10))


def test_noise_is_taken_for_a_crash_at_the_stated_rate():
    rate = crashes.find_crashes(1e-3 * noise(1 << 23)).mean()
    assert 0.6 < rate / crashes.FALSE_ALARM_RATE < 2  # the level is itself an estimate


def test_a_crash_is_found_as_often_as_its_power_passes_the_threshold():
    samples, loud = noise(1 << 18), np.arange(1 << 18) % 2048 < 40
    samples[loud] *= 10
    expected = crashes.FALSE_ALARM_RATE ** (1 / 100)
    assert crashes.find_crashes(samples)[loud].mean() == pytest.approx(expected, abs=0.02)


def test_excision_takes_bins_of_noise_at_the_stated_rate(monkeypatch):
    def conditioned():
        return conditioning.Conditioner().process(noise(1 << 20))

    excised = conditioned()
    monkeypatch.setattr(conditioning, "_INTERFERER", 1e9)
    lost = power(excised - conditioned())
    # A bin that passes has 1 - log(rate) times the mean power; the median is only an estimate.
    rate = conditioning.FALSE_ALARM_RATE
    assert 0.5 < lost / (rate * (1 - np.log(rate))) < 8


def test_no_tone_image_or_neighbour_is_found_in_noise():
    for seed in range(100):
        samples, before = noise(SIZE, seed), noise(SIZE, seed)
        remove_image(samples, ALL)
        assert np.array_equal(samples, before)
        assert not cancel_tones(samples, ALL)
    assert not any(has_neighbour(noise(6144, seed), 0.3375) for seed in range(1000))


@pytest.mark.parametrize("level_db", [-20, 0, 30])
def test_a_tone_is_cancelled_to_near_the_error_of_its_estimate(level_db):
    """Three real parameters leave 1.5 / N of the signal's power (Rife and Boorstyn)."""
    left = []
    for seed in range(10):
        signal = noise(SIZE, seed)
        samples = signal + 10 ** (level_db / 20) * tone(SIZE, 0.1234 + seed / 7e4)
        assert cancel_tones(samples, ALL)
        left.append(power(samples - signal))
    assert np.mean(left) < 4 * 1.5 / SIZE


def test_an_iq_image_is_removed():
    signal = pulses(qpsk(SIZE // 2), 2.0 * np.arange(SIZE // 2), SIZE)
    samples = signal + np.complex64(0.2 - 0.1j) * signal.conj()
    remove_image(samples, ALL)
    assert abs(np.vdot(signal.conj(), samples)) / SIZE < 0.025


def test_a_neighbour_is_noticed_beyond_the_band_and_not_within_it():
    assert has_neighbour(noise(SIZE) + tone(SIZE, 0.42), 0.3375)
    assert not has_neighbour(noise(SIZE) + tone(SIZE, 0.2), 0.3375)


def test_a_survey_of_noise_has_hardly_any_place_and_a_signal_has_its_own():
    random, bins = np.random.default_rng(0), 48 * 100
    spectra = random.gamma(21, 1 / 21, (20, bins))  # of 1024 chips, at 48 bins a baud
    assert sum(Occupancy(each, 50, 2400).places(2400)[0].size for each in spectra) <= 2
    spectra[0, 976:1024] *= 2
    assert Occupancy(spectra[0], 50, 2400).places(2400)[0] == pytest.approx([1000], abs=10)
