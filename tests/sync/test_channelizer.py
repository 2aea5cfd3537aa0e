# SPDX-License-Identifier: GPL-3.0-or-later
"""The channelizer, against tones whose values are known at every instant."""

import numpy as np
import pytest
from gnuradio.ftn.sync.channelizer import Channelizer, Subband


@pytest.mark.parametrize(("rate", "is_complex"), [(48000, True), (44100, False), (12001, True)])
def test_a_channel_opened_late_holds_its_band_alone_from_before_then(rate, is_complex):
    def tones(time):
        return np.exp(2j * np.pi * 4321.5 * time), 1e3 * np.exp(2j * np.pi * 1234.5 * time)

    samples = sum(tones(np.arange(rate) / rate))
    channelizer = Channelizer(rate, is_complex, 50, memory=0.3)
    first, *rest = np.split(samples if is_complex else 2 * samples.real, [rate // 2, 3 * rate // 4])
    channelizer.push(first)
    channel = Subband(channelizer, 4777, 1000)
    parts = [channel.read()]
    for piece in rest:
        channelizer.push(piece)
        parts.append(channel.read())
    out = np.concatenate(parts)
    time = channel.start + np.arange(out.size) / channel.rate
    assert (0 < time[0] < 0.2, time[-1] > 0.9) == (True, True)
    error = out * np.exp(2j * np.pi * channel.centre * time) - tones(time)[0]
    assert np.std(error) < 1e-3  # 120 dB below the tone outside
