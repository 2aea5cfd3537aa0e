# SPDX-License-Identifier: GPL-3.0-or-later
"""The punctured convolutional code."""

from functools import cached_property
from typing import Any

import numpy as np

from .. import _kernels
from .codes import Decoding
from .types import Bits, Reals

TAIL_BITS = 6
# Which of the encoder's outputs are sent, in the order in which it makes them.
PUNCTURING = {"1/2": (1, 1), "3/4": (1, 1, 1, 0, 0, 1)}


class Convolutional:
    """A Code with the link's generators and rate, ended by zeros, and its APP decoder."""

    def __init__(self, link: Any) -> None:
        self._generators, self._mask = link.generators, PUNCTURING[link.code_rate]
        sent = np.cumsum(self._mask)[1::2]  # after each step of the mask
        periods, rest = divmod(link.coded_bits, int(sent[-1]))
        self.data_bits: int = periods * sent.size + int(np.sum(sent <= rest)) - TAIL_BITS
        self.rate = len(self._mask) / 2 / sum(self._mask)

    @cached_property
    def sent(self) -> np.ndarray:
        return np.resize(np.array(self._mask, bool), 2 * (self.data_bits + TAIL_BITS))

    def encode(self, bits: Bits) -> Bits:
        return _kernels.encode(bits, self._generators)

    def decode(self, llrs: Reals, memory: dict[str, Any]) -> Decoding:
        return _kernels.app_decode(llrs, self._generators)
