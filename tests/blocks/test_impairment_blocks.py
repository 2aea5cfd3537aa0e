# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks give what the models on arrays give."""

import numpy as np
import pytest
from flowgraphs import noise, through
from gnuradio import ftn

RATE = 9600


@pytest.mark.parametrize("most_items", [77, 10_000_000])
def test_impairments_with_changed_settings(most_items):
    samples, block = noise(20_000), ftn.impairments(RATE, 3, 2.5, 50)
    block.set_offset(-40)
    block.set_clock_ppm(300)
    block.set_delay(0.0101)
    with pytest.raises(ValueError, match="delay must be"):
        block.set_delay(-1)
    expected = ftn.air.Impairments(RATE, -40, 2.5, 50, 300, 0.0101).process(samples)
    np.testing.assert_allclose(through(samples, block, most_items=most_items), expected, atol=1e-4)
