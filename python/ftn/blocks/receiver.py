# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole receiver as one block."""

from gnuradio import blocks, gr

from ..design.checks import check_choice
from ..design.filters import front_end_plan
from ..design.link import Link
from ..modem.interpolation import INTERPOLATIONS
from ..modem.turbo import DEFAULT_ITERATIONS
from .adaptive_equalizer import AdaptiveEqualizer
from .checks import check_link
from .decoding import MESSAGE_PORTS, DecodingBlock, Observer
from .filters import PlannedFilter, matched_filter, whitening_filter
from .lsse_estimator import lsse_estimator
from .turbo_equalizer import turbo_equalizer


class receiver(gr.hier_block2):
    """A waveform, timed as the transmitter made it, to bytes and (optionally) equalized symbols.

    Args:
        sample_rate: In Hz.
        algorithm: adaptive learns the channel's delays and Doppler spread, and stops iterating
            early. paper is the matched and whitening filters, LSSE and the turbo equalizer.
        iterations: After the first pass. None is 11 at most for adaptive, and 2 for paper.
        interpolation: Between pilots: hold, linear, cubic or spline. adaptive only tells hold,
            which suits the paper's models 2 and 3, from the rest.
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
        on_superframe: Observer | None = None,
    ) -> None:
        rate = check_link(link).check_sample_rate(sample_rate)
        algorithm = check_choice("algorithm", algorithm, DEFAULT_ITERATIONS)
        interpolation = check_choice("interpolation", interpolation, INTERPOLATIONS)
        iterations = DEFAULT_ITERATIONS[algorithm] if iterations is None else iterations
        super().__init__(
            "receiver",
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
            gr.io_signature.makev(2, 2, [gr.sizeof_char, gr.sizeof_gr_complex]),
        )
        self._decoder: DecodingBlock
        if algorithm == "adaptive":
            hold = interpolation == "hold"
            self._decoder = AdaptiveEqualizer(link, iterations, hold, on_superframe)
            self.connect(self, PlannedFilter(front_end_plan(link, rate)), self._decoder)
        else:
            self._decoder = turbo_equalizer(link, iterations, on_superframe=on_superframe)
            whitener, estimator = whitening_filter(link), lsse_estimator(link, interpolation)
            self.connect(self, matched_filter(link, rate), whitener, self._decoder)
            self.connect(whitener, estimator, (self._decoder, 1))
            self.connect((estimator, 1), (self._decoder, 2))
        for port in range(2):
            self.connect((self._decoder, port), (self, port))
        # A running block cannot gain a port, so this lets the symbols be connected under lock().
        self.connect((self._decoder, 1), blocks.null_sink(gr.sizeof_gr_complex))
        for name in MESSAGE_PORTS:
            self.message_port_register_hier_out(name)
            self.msg_connect(self._decoder, name, self, name)

    @property
    def error(self) -> Exception | None:
        """What stopped the decoder, if anything did: an exception from on_superframe, say."""
        return self._decoder.error
