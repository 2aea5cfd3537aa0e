# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole transmitter as one block."""

from gnuradio import gr

from ..design.link import Link, check_link
from .encoder import encoder
from .filter_blocks import modulator
from .pilot_framer import pilot_framer
from .stream_sync import sync_inserter


class transmitter(gr.hier_block2):
    """Bytes to a waveform of unit mean power at `sample_rate` Hz: encoder, framer and modulator.

    With `sync`, the stream also has the markers that the synchronizer needs.
    """

    def __init__(self, link: Link, sample_rate: float, sync: bool = False) -> None:
        if check_link(link).transmitter != "default":
            raise ValueError(
                f"for transmitter {link.transmitter}, use the scheme_transmitter block"
            )
        markers = [sync_inserter(link)] if sync else []
        chain = encoder(link), pilot_framer(link), *markers, modulator(link, sample_rate)
        super().__init__(
            "transmitter",
            gr.io_signature(1, 1, gr.sizeof_char),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        self.connect(self, *chain, self)
