# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 1 of the format, as first recorded. The recording must never be made again."""

from pathlib import Path

import numpy as np
from air.bursts import receive
from gnuradio.ftn import air

RECORDING = Path(__file__).parent / "golden" / "version1.cu8"
RATE = 3600
# Every mode, pilot and code rate, back to back.
BURSTS = [
    (
        air.Mode(name, ("3/4", "1/2")[n % 3 == 1], preset, 0.1),
        f"{name} in a {preset} frame".encode(),
    )
    for n, (name, preset) in enumerate(
        zip(air.MODES, ["standard", "long-delay", "fast-fading", "disturbed"] * 2, strict=True)
    )
]


def recorded():
    return ((np.fromfile(RECORDING, np.uint8) - 127.5) / 127.5).view(complex)


def transmitted():
    bursts = (air.Transmitter(RATE, mode=mode).burst(payload) for mode, payload in BURSTS)
    return np.concatenate([chunk for burst in bursts for chunk in burst])


def test_the_recording_still_decodes():
    assert [(burst.mode, burst.data) for burst in receive(recorded(), RATE)] == BURSTS


def test_the_transmitter_still_sends_it():
    np.testing.assert_allclose(transmitted(), recorded(), atol=0.008)
