# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole transmitter as one block."""

from gnuradio import gr

from ..design.link import Link
from .encoder import encoder
from .filters import modulator
from .pilot_framer import pilot_framer


class transmitter(gr.hier_block2):
    """Bytes to a waveform of unit mean power at `sample_rate` Hz: encoder, framer and modulator."""

    def __init__(self, link: Link, sample_rate: float) -> None:
        chain = encoder(link), pilot_framer(link), modulator(link, sample_rate)
        super().__init__(
            "transmitter",
            gr.io_signature(1, 1, gr.sizeof_char),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        self.connect(self, *chain, self)
