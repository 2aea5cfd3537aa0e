# SPDX-License-Identifier: GPL-3.0-or-later
"""The turbo equalizer block."""

from typing import Any

import numpy as np

from ..design.checks import check_integer
from ..design.link import Link, check_link
from ..modem import ChannelEstimate, PaperReceiver
from ..modem.blas import one_blas_thread
from ..modem.framing import segment_length
from .buffered import Backlog
from .decoding_block import DecodingBlock, Observer

# An estimator may lag the samples by two superframes and this many symbols.
_ESTIMATOR_SLACK = 1 << 12


class turbo_equalizer(DecodingBlock):
    """The paper's turbo receiver: time-varying SISO LMMSE equalizer and APP decoder.

    Its inputs have one item a symbol: whitened samples, a vector of channel taps c, and the noise
    variance N0. Output 0 is the bytes. The optional output 1 is the equalized data symbols, and 2
    the codeword's LLRs.

    Args:
        iterations: After the first pass, so 2 make 3 passes. If only the bytes are used, it stops
            as soon as it is sure of them.
        tap_count: The length of the vectors of taps; link.tap_count by default.
        equalizer: A built-in's name, or your own.
        on_superframe: Called with each modem.Decoded, in the block's thread.
    """

    def __init__(
        self,
        link: Link,
        iterations: int = 2,
        *,
        tap_count: int | None = None,
        equalizer: Any = "lmmse",
        on_superframe: Observer | None = None,
    ) -> None:
        receiver = PaperReceiver(check_link(link), iterations, equalizer=equalizer)
        taps = check_integer("tap_count", link.tap_count if tap_count is None else tap_count, 1, 64)
        inputs = np.complex64, np.dtype((np.complex64, (taps,))), np.float32
        super().__init__("turbo_equalizer", link, inputs, segment_length(link), on_superframe)
        self._receiver = receiver
        # The samples also feed the estimator, which would starve if they had to wait here.
        self._inputs[0] = Backlog(np.complex64, 3 * segment_length(link) + _ESTIMATOR_SLACK)

    @one_blas_thread()
    def _step(self, ended: bool) -> bool:
        length, ready = segment_length(self._link), min(map(len, self._inputs))
        if ready < length:
            if ended:
                self._warn_of_remainder(ready)
            return False
        if self._begin_superframe():
            samples, taps, noise = (backlog.items[:length] for backlog in self._inputs)
            channel = ChannelEstimate.from_taps(self._link, taps.T.copy().T, noise.copy())
            until_sure = self._is_for_bytes_alone()
            self._deliver(self._receiver.decode(samples, channel=channel, until_sure=until_sure))
        for backlog in self._inputs:
            backlog.drop(self._link.superframe_length)
        return True
