# SPDX-License-Identifier: GPL-3.0-or-later
"""Small blocks that join the demo's flowgraph to Python functions."""

from collections.abc import Callable, Iterator

import numpy as np
import pmt

from ...blocks.buffered import BufferedBlock
from ...design.types import Samples

_CAPACITY = 1 << 15


class ByteSource(BufferedBlock):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        super().__init__("byte_source", [], [np.uint8])
        self._pieces = pieces

    def _has_ended(self) -> bool:
        return True

    def _step(self, ended: bool) -> bool:
        piece = next(self._pieces, b"")
        self._emit(0, np.frombuffer(piece, np.uint8))
        return bool(piece)


class ByteSink(BufferedBlock):
    def __init__(self, write: Callable[[bytes], None]) -> None:
        super().__init__("byte_sink", [np.uint8], [], _CAPACITY)
        self._write = write

    def _step(self, ended: bool) -> bool:
        self._write(self._inputs[0].take(_CAPACITY).tobytes())
        return False


class PduSink(BufferedBlock):
    def __init__(self, write: Callable[[bytes], None]) -> None:
        super().__init__("pdu_sink", [], [])
        self._write = write
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self._take)

    def _take(self, pdu: object) -> None:
        self._write(bytes(pmt.u8vector_elements(pmt.cdr(pdu))))


class Apply(BufferedBlock):
    """Passes a stream through process(samples, last)."""

    def __init__(self, process: Callable[[Samples, bool], Samples]) -> None:
        super().__init__("apply", [np.complex64], [np.complex64], _CAPACITY)
        self._process = process

    def _reset(self) -> None:
        self._finished = False

    def _step(self, ended: bool) -> bool:
        (samples,) = self._inputs
        if self._finished or (samples.room and not ended):
            return False
        self._emit(0, self._process(samples.take(_CAPACITY), ended))
        self._finished = ended
        return True
