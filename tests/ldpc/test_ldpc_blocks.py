# SPDX-License-Identifier: GPL-3.0-or-later
"""LDPC codes in flowgraphs."""

import numpy as np
import pytest
from flowgraphs import through
from gnuradio import ftn


@pytest.mark.parametrize(("code", "algorithm"), [("ldpc", "adaptive"), ("h.alist", "paper")])
def test_a_file_comes_back_whole(code, algorithm):
    ftn.save_alist(ftn.Link(code="ldpc", code_rate=0.5, frames=3), "h.alist")
    link = ftn.Link(modulation="qpsk", frames=8, code=code, code_rate=0.5)
    data = np.random.default_rng(0).bytes(600)
    chain = ftn.transmitter(link, 9600), ftn.watterson_channel(9600, "awgn", 8)
    assert through(data, *chain, ftn.receiver(link, 9600, algorithm)) == data
