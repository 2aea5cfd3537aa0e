# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receiver as one block."""

from functools import partial
from typing import Any

from gnuradio import blocks, gr

from ..design.checks import check_choice
from ..design.link import Link, check_link
from ..modem.interpolation import INTERPOLATIONS
from ..modem.receivers import make_receiver
from ..modem.turbo import DEFAULT_ITERATIONS
from .decoding_block import MESSAGE_PORTS, DecodingBlock, Observer
from .filter_blocks import PlannedFilter, matched_filter, whitening_filter
from .lifetime import forward_messages
from .lsse_estimator import lsse_estimator
from .turbo_equalizer import turbo_equalizer
from .whole_receiver import WholeReceiver

_OUTPUT_SIZES = [gr.sizeof_char, gr.sizeof_gr_complex, gr.sizeof_float]


class receiver(gr.hier_block2):
    """A waveform, timed as the transmitter made it, to bytes.

    The optional output 1 is the equalized data symbols, and 2 the codeword's LLRs.

    Args:
        sample_rate: In Hz.
        algorithm: adaptive learns the channel's delays and Doppler spread, and stops iterating
            early. paper is the matched and whitening filters, LSSE and the turbo equalizer.
        iterations: After the first pass. None is 11 at most for adaptive, and 2 for paper.
        interpolation: Between pilots: hold, linear, cubic or spline. adaptive only tells hold,
            which suits the paper's models 2 and 3, from the rest.
        estimator: default is the algorithm's; or lsse, or your own.
        equalizer: A built-in's name, or your own.
        on_superframe: Called with each modem.Decoded, in the decoder's thread.
    """

    def __init__(
        self,
        link: Link,
        sample_rate: float,
        algorithm: str = "adaptive",
        iterations: int | None = None,
        interpolation: str = "linear",
        *,
        estimator: Any = "default",
        equalizer: Any = "lmmse",
        on_superframe: Observer | None = None,
    ) -> None:
        rate = check_link(link).check_sample_rate(sample_rate)
        if link.transmitter != "default":
            raise ValueError(f"for transmitter {link.transmitter}, use the scheme_receiver block")
        algorithm = check_choice("algorithm", algorithm, DEFAULT_ITERATIONS)
        interpolation = check_choice("interpolation", interpolation, INTERPOLATIONS)
        iterations = DEFAULT_ITERATIONS[algorithm] if iterations is None else iterations
        super().__init__(
            "receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature.makev(3, 3, _OUTPUT_SIZES),
        )
        self._decoder: DecodingBlock
        if algorithm == "adaptive" or estimator != "default":
            parts = {"estimator": estimator, "equalizer": equalizer}
            make = partial(make_receiver, link, algorithm, iterations, interpolation, **parts)
            self._decoder = WholeReceiver(make, on_superframe)
            self.connect(
                self, *map(PlannedFilter, self._decoder.input_filters(rate)), self._decoder
            )
        else:
            self._decoder = turbo_equalizer(
                link, iterations, equalizer=equalizer, on_superframe=on_superframe
            )
            whitener, lsse = whitening_filter(link), lsse_estimator(link, interpolation)
            self.connect(self, matched_filter(link, rate), whitener, self._decoder)
            self.connect(whitener, lsse, (self._decoder, 1))
            self.connect((lsse, 1), (self._decoder, 2))
        for port, size in enumerate(_OUTPUT_SIZES):
            self.connect((self._decoder, port), (self, port))
            # A running block cannot gain a port, so a sink keeps this one for use under lock().
            if port:
                self.connect((self._decoder, port), blocks.null_sink(size))
        forward_messages(self, self._decoder, MESSAGE_PORTS)

    @property
    def error(self) -> Exception | None:
        """What stopped the decoder, if anything did: an exception from on_superframe, say."""
        return self._decoder.error
