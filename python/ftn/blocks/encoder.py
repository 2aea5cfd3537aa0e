# SPDX-License-Identifier: GPL-3.0-or-later
"""The encoder block."""

import numpy as np

from ..design.link import Link, check_link
from ..modem import byte_stream, encode
from .buffered import BufferedBlock


class encoder(BufferedBlock):
    """Bytes to data symbols: scrambler, channel code, puncturing, interleaver and mapper.

    It sends whole superframes, and pads the last one when the stream ends.
    """

    def __init__(self, link: Link) -> None:
        size = byte_stream.payload_bytes(check_link(link))
        super().__init__("encoder", [np.uint8], [np.complex64], capacity=size)
        self._link = link

    def _step(self, ended: bool) -> bool:
        (data,) = self._inputs
        if not data or (data.room and not ended):
            return False
        self._emit(0, encode(self._link, byte_stream.pack(self._link, data.take(len(data)))))
        return True
