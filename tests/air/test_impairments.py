# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.ftn import air

RATE = 1000
TIME = np.arange(60 * RATE) / RATE


def frequency(samples):
    return np.angle(samples[1:] * samples[:-1].conj()) * RATE / (2 * np.pi)


def test_offset_and_drift_follow_their_formula():
    out = air.Impairments(RATE, offset=-40, drift=1.5).process(np.ones(TIME.size))
    np.testing.assert_allclose(out, np.exp(2j * np.pi * (-40 + 0.75 * TIME) * TIME), atol=1e-5)


@pytest.mark.parametrize("drift", [3.5, -3.5])
def test_a_sweep_turns_round_at_its_limits(drift):
    out = air.Impairments(RATE, offset=5, drift=drift, sweep=20).process(np.ones(TIME.size))
    unfolded = 5 + drift * (TIME[:-1] + 0.5 / RATE)
    triangle = 20 - np.abs((unfolded + 20) % 80 - 40)
    np.testing.assert_allclose(frequency(out), triangle, atol=0.01)


def test_a_fast_sender_raises_every_frequency_and_shortens_the_signal():
    out = air.Impairments(RATE, clock_ppm=2000).process(np.exp(2j * np.pi * 430 * TIME))
    assert out.size == pytest.approx(TIME.size / 1.002, abs=1)
    exact = np.exp(2j * np.pi * 430 * 1.002 * TIME[: out.size])
    np.testing.assert_allclose(out[50:-50], exact[50:-50], atol=1e-3)


def test_the_output_does_not_depend_on_how_the_stream_is_cut():
    samples = np.exp(1j * TIME**2)
    whole, cut = (air.Impairments(RATE, 5, 3.5, 20, -300, 0.0123) for _ in range(2))
    pieces = [
        cut.process(piece, last=False) for piece in np.split(samples, [1, 1, 77, 9000, 30000])
    ]
    joined = np.concatenate([*pieces, cut.process([])])
    np.testing.assert_allclose(joined, whole.process(samples), atol=1e-5)


def test_a_delay_is_exact_on_and_between_samples():
    tone = np.exp(2j * np.pi * 330 * TIME[:500]).astype(np.complex64)
    np.testing.assert_array_equal(
        air.Impairments(RATE, delay=0.07).process(tone), np.pad(tone, (70, 0))
    )
    out = air.Impairments(RATE, delay=0.0703).process(tone)
    exact = np.exp(2j * np.pi * 330 * (TIME[: out.size] - 0.0703))
    np.testing.assert_allclose(out[100:-30], exact[100:-30], atol=1e-3)


def test_carrier_and_clock_change_without_a_jump():
    radios, pieces, expected = air.Impairments(RATE), [], []
    tone = np.exp(2j * np.pi * 300 * TIME[:5000]).reshape(5, -1)
    settings = [(0, 0), (13.7, 0), (-40.1, 3100), (0, 0), (5, -7000)]
    for piece, (offset, ppm) in zip(tone, settings, strict=True):
        radios.set_offset(offset)
        radios.set_clock_ppm(ppm)
        pieces.append(radios.process(piece, last=False))
        expected += [300 * (1 + ppm * 1e-6) + offset] * pieces[-1].size
    np.testing.assert_allclose(frequency(np.concatenate(pieces)), expected[:-1], atol=0.1)
