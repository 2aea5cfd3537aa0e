# SPDX-License-Identifier: GPL-3.0-or-later
"""What a channel code must provide, and the guard around a user's own."""

from typing import Any, Protocol

import numpy as np

from .parts import Part
from .types import Bits, Reals

# The coded bits' extrinsic LLRs and the data bits' posterior LLRs; then, if the decoder can tell,
# whether it has converged.
Decoding = tuple[Reals, Reals] | tuple[Reals, Reals, bool]


class Code(Protocol):
    """One codeword a superframe, made by calling a class with the link. The link interleaves it.

    Attributes:
        data_bits: In a codeword.
        rate: By which Eb/N0 is counted. A user's code may leave it out: data bits / coded bits.
        sent: For each bit of the codeword, False if it is punctured. At most link.coded_bits are
            sent, and zeros fill the rest. A user's code may leave it out: all are sent.
    """

    @property
    def data_bits(self) -> int: ...
    @property
    def rate(self) -> float: ...
    @property
    def sent(self) -> np.ndarray: ...

    def __hash__(self) -> int: ...

    def encode(self, bits: Bits) -> Bits:
        """Data bits to the codeword."""

    def decode(self, llrs: Reals, memory: dict[str, Any]) -> Decoding:
        """Decodes the codeword's LLRs, which are 0 where it is punctured.

        `memory` is empty in a superframe's first pass, and is kept for its later ones.
        """


class GuardedCode:
    """A user's code, with all that it returns checked."""

    def __init__(self, part: Part, link: Any) -> None:
        self._part, self._code, room = part, part(link), link.coded_bits
        with part.blamed():
            count, rate, sent = (
                getattr(self._code, n, None) for n in ("data_bits", "rate", "sent")
            )
            self.prior_scale = float(getattr(self._code, "prior_scale", 0)) or None
        if not isinstance(count, int | np.integer) or not 0 < count <= room:
            raise part.error(f"must have data_bits, a whole number from 1 to {room}, not {count!r}")
        if rate is not None and not (isinstance(rate, int | float | np.floating) and 0 < rate <= 1):
            raise part.error(f"must have a rate above 0 and at most 1, or none, not {rate!r}")
        self.data_bits, self.rate = int(count), float(rate or count / room)
        if sent is None:
            sent = np.ones(self._encode(np.zeros(count, np.uint8), None).size)
        self.sent = part.checked("sent", sent, (None,), np.float32) != 0
        if self.sent.sum() > room:
            raise part.error(f"sends {self.sent.sum()} bits, but link.coded_bits is {room}")

    def encode(self, bits: Bits) -> Bits:
        return self._encode(bits.astype(np.uint8), self.sent.size)

    def _encode(self, bits: Bits, length: int | None) -> Bits:
        with self._part.blamed():
            returned = self._code.encode(bits)
        codeword = self._part.checked("a codeword", returned, (length,), np.float32)
        if np.any((codeword != 0) & (codeword != 1)):
            raise self._part.error("must return a codeword of 0s and 1s")
        return codeword.astype(np.uint8)

    def decode(self, llrs: Reals, memory: dict[str, Any]) -> Decoding:
        part = self._part
        with part.blamed():
            returned = self._code.decode(llrs, memory)
            if not isinstance(returned, tuple | list) or len(returned) not in (2, 3):
                raise part.error("must return (extrinsic LLRs, data LLRs) from decode")
            extrinsic = part.checked("extrinsic LLRs", returned[0], llrs.shape, np.float32)
            data = part.checked("data LLRs", returned[1], (self.data_bits,), np.float32)
            return (extrinsic, data, bool(returned[2])) if returned[2:] else (extrinsic, data)
