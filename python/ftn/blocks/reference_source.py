# SPDX-License-Identifier: GPL-3.0-or-later
"""The source of the bytes that the error meter expects."""

import numpy as np

from ..design.checks import check_integer, check_seed
from ..design.sequences import random_bytes
from .buffered import BufferedBlock

_BYTES_A_STEP = 1 << 14


class reference_source(BufferedBlock):
    """Pseudo-random bytes, which an error meter with the same seed regenerates.

    It ends after `length` bytes; None is endless. Each start or unlock begins them again.
    """

    def __init__(self, seed: int = 0, length: int | None = None) -> None:
        super().__init__("reference_source", [], [np.uint8])
        self._seed = check_seed(seed)
        self._length = 2**62 if length is None else check_integer("length", length, 0, 2**62)

    def _reset(self) -> None:
        self._sent = 0

    def _has_ended(self) -> bool:
        return self._sent == self._length

    def _step(self, ended: bool) -> bool:
        count = min(_BYTES_A_STEP, self._length - self._sent)
        self._emit(0, random_bytes(self._seed, count, self._sent))
        self._sent += count
        return count > 0
