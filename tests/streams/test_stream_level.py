# SPDX-License-Identifier: GPL-3.0-or-later
"""peak_magnitude bounds the waveform, and wastes little power."""

import numpy as np
import pytest
from flowgraphs import through
from gnuradio import ftn


@pytest.mark.parametrize(
    "settings",
    [{}, {"tau": 1}, {"tau": 0.5}, {"modulation": [-3, -1, 1j, 3]}, {"rolloff": 1, "tau": 0.6}],
    ids=str,
)
def test_no_sample_is_larger_and_some_come_near(settings):
    link = ftn.Link(frames=24, pilot="5906e58c", **settings)
    data = np.random.default_rng(0).bytes(link.data_bits // 2)
    peaks = [abs(through(data, ftn.transmitter(link, 9600, sync))).max() for sync in (False, True)]
    assert 0.75 < max(peaks) / ftn.air.peak_magnitude(link) < 1
