# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.ftn.sync.carrier import Carrier, Fix, fit_carrier

RATE, SPACING, PILOTS = 3400, 800, 45  # hf-12000 in 2300 Hz: 4.25 pilots a second


@pytest.mark.parametrize("drift", [0, 0.5, -1])
@pytest.mark.parametrize("fade", [6, 15, 24, 36])
def test_a_fade_does_not_make_the_carrier_slip_by_a_cycle_a_frame(drift, fade):
    """In a fade the phase turns quickly, first one way and then the other. Drift is in Hz/s."""
    times = SPACING * np.arange(PILOTS, dtype=float)
    seconds = times / RATE
    increments = 100 * np.exp(1j * np.pi * drift * np.diff(seconds**2))
    increments[fade : fade + 6] *= 0.2 * np.exp(2j * np.pi * np.repeat([0.35, -0.35], 3))
    carrier = fit_carrier(times, increments, Carrier.steady(0), Fix(0, 0), int(times[-1]))
    assert np.abs(carrier.at(times) * RATE - drift * seconds).max() < RATE / SPACING / 2
