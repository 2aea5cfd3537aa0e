# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate changer, against tones whose values are known at every instant."""

import numpy as np
import pytest
from gnuradio.ftn.sync.rate_change import RateChanger

OUT, PASSBAND = 4800, 1872


def tone(frequency, rate, count):
    return np.exp(2j * np.pi * frequency / rate * np.arange(count)).astype(np.complex64)


@pytest.mark.parametrize(
    ("rate", "centre"), [(4000, 0), (4800, 0), (44100, 1800), (250e3, -37e3), (25e6, 7.1e6)]
)
def test_the_band_is_kept_with_no_delay(rate, centre):
    out = RateChanger(rate, OUT, PASSBAND, centre).process(
        tone(centre + 1700, rate, int(0.04 * rate)), last=True
    )
    assert 0 <= out.size - 0.04 * OUT <= 1
    assert np.abs(out - tone(1700, OUT, out.size))[70:-70].max() < 2e-4


@pytest.mark.parametrize("rate", [12000, 44100, 2.4e6])
def test_nothing_folds_into_the_band(rate):
    for frequency in (OUT - PASSBAND + 50, -OUT, rate / 2, min(4 * OUT + 500, rate / 3)):
        out = RateChanger(rate, OUT, PASSBAND).process(tone(frequency, rate, int(0.03 * rate)))
        assert np.abs(out[30:]).max() < 10 ** (-90 / 20)


def test_the_output_is_the_same_however_the_input_is_cut():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=100_000).astype(np.float32).view(np.complex64)
    changer = RateChanger(192e3, OUT, PASSBAND, 37e3)
    whole = changer.process(noise, last=True)
    pieces = np.split(noise, np.sort(rng.integers(0, noise.size, 40)))
    parts = [*map(changer.process, pieces), changer.process(noise[:0], last=True)]
    np.testing.assert_allclose(np.concatenate(parts), whole, atol=1e-6)
