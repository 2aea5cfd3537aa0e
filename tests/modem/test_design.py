# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import ftn
from gnuradio.ftn.design import pulse, sequences
from gnuradio.ftn.design.constellations import CONSTELLATIONS


def test_isi_model_matches_the_reference():
    expected = [0.76096, 0.60643, -0.22512, 0.01601, 0.0378, -0.02319, 0.00879, -0.00844]
    np.testing.assert_allclose(ftn.Link().isi, [*expected, 0.00944, -0.00657], atol=1e-5)
    assert ftn.Link(tau=1).isi.tolist() == [1]


@pytest.mark.parametrize(
    ("settings", "gain"),
    [
        ({"pilot": "55a169de"}, 0.74297),
        ({"pilot": "4a973ed4", "tau": 0.84}, 0.43398),
        ({"pilot": "3534195e", "tau": 0.8, "rolloff": 0.5, "channel_taps": 9}, 0.68191),
        ({"pilot": "30afccb0", "tau": 1, "channel_taps": 8}, 0.32292),
        ({"pilot": "30afccb0"}, 1.3483),
    ],
)
def test_noise_gain_matches_the_reference(settings, gain):
    assert ftn.Link(**settings).noise_gain == pytest.approx(gain, rel=5e-5)


def test_derived_figures():
    link = ftn.Link()
    assert [ftn.Link(tau=tau).tap_count for tau in (0.72, 0.84, 1)] == [8, 7, 6]
    assert (link.data_bits, link.bandwidth) == (27642, pytest.approx(3240))
    assert link.bit_rate == pytest.approx(2222.2, abs=0.1)
    assert link.snr_db(10) == pytest.approx(10 + 10 * np.log10(0.75 * 2400 / 0.72 / 3000))
    assert link.noise_variance(link.snr_db(10)) == pytest.approx(0.1 / 0.75)


@pytest.mark.parametrize("rolloff", [0.05, 0.25, 0.35, 1])
def test_pulse_has_the_raised_cosine_spectrum(rolloff):
    time = np.arange(-8000, 8000) / 8
    spectrum = np.abs(np.fft.rfft(pulse.root_raised_cosine(time, rolloff)) / 8) ** 2
    expected = pulse.raised_cosine_spectrum(np.fft.rfftfreq(time.size, 1 / 8), rolloff)
    np.testing.assert_allclose(spectrum, expected, atol=1e-4)


def test_sequences_never_change():
    # SplitMix64's published first outputs for seed 1234567.
    assert sequences.random_words(1234567, 2).tolist() == [6457827717110365317, 3203168211198807973]
    assert sequences.permutation(0, 8).tolist() == [2, 4, 6, 5, 1, 7, 0, 3]
    assert np.array_equal(sequences.random_bytes(5, 40)[13:], sequences.random_bytes(5, 27, 13))


@pytest.mark.parametrize("name", sorted(set(CONSTELLATIONS) - {"16apsk", "32apsk"}))
def test_constellations_are_gray_and_of_unit_energy(name):
    points = CONSTELLATIONS[name].points
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    assert points[0].real > 0
    distances = np.abs(points[:, None] - points)
    for a, b in np.argwhere(np.isclose(distances, distances[distances > 0].min(), rtol=1e-4)):
        assert int(a ^ b).bit_count() == 1


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"tau": 0.3}, "tau must be a number from 0.35 to 1"),
        ({"tau": float("nan")}, "tau must be"),
        ({"tau": "0.72"}, "tau must be"),
        ({"pilot_length": 20}, "pilot length of at least 25, or at most 5 channel_taps"),
        ({"pilot_length": 257}, "from 0 to 256"),
        ({"pilot": "00000000"}, "cannot tell 8 channel taps apart"),
        ({"pilot": "55a1"}, "8 hex digits"),
        ({"modulation": "32qam"}, "bpsk, qpsk, 8psk, 16qam"),
        ({"frames": 10000}, "at most 3640 frames"),
        ({"frames": 1.5}, "whole number"),
        ({"frames": 1, "data_length": 8}, "more frames"),
        ({"generators": (0x5B, 0x78)}, "odd numbers"),
    ],
)
def test_impossible_settings_say_what_would_work(settings, advice):
    with pytest.raises(ValueError, match=advice):
        ftn.Link(**settings)


def test_settings_are_taken_as_users_spell_them():
    spelt = ftn.Link(modulation="16-QAM", code_rate=0.5, frames=88.0, pilot="Optimal")
    assert spelt == ftn.Link(modulation="16qam", code_rate="1/2", frames=88)
