# SPDX-License-Identifier: GPL-3.0-or-later
"""Audio and IQ to baseband and back."""

import numpy as np
import pytest
from gnuradio.ftn.recordings.baseband import Downconverter, Placement, Upconverter


@pytest.mark.parametrize("rate", [8000, 11025, 48000, 192000])
@pytest.mark.parametrize("iq", [False, True])
def test_tones_across_the_band_come_back_however_the_stream_is_cut(rate, iq):
    time = np.arange(rate // 2) / rate
    tones = sum(0.3 * np.exp(2j * np.pi * hertz * time) for hertz in (-1700, 33, 1900))
    placement = Placement(iq, carrier=1800)
    up, down = Upconverter(placement, rate), Downconverter(placement, rate)
    frames = np.concatenate([up.process(part) for part in np.split(tones, [0, 7, 999])])
    assert np.allclose(frames[:, 0], (tones * np.exp(2j * np.pi * 1800 * time)).real, atol=1e-5)

    parts = [down.process(part) for part in np.split(frames, [1, 1, 50, 3000])]
    back = np.concatenate([*parts, down.finish()])
    assert back.size == tones.size
    assert np.abs(back - tones)[rate // 20 : -rate // 20].max() < 2e-4
