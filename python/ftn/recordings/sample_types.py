# SPDX-License-Identifier: GPL-3.0-or-later
"""How samples are stored, and their conversion to and from floats with a full scale of 1."""

from dataclasses import dataclass

import numpy as np

from ..design.types import Reals


@dataclass(frozen=True)
class SampleType:
    """One real number: a NumPy kind (f, i or u), a size in bytes and a byte order.

    An unsigned type has its zero between two codes, as the RTL-SDR does, unless it is `mid_tread`.
    """

    kind: str
    size: int
    order: str = "<"
    mid_tread: bool = False

    @property
    def step(self) -> float:
        """Between neighbouring codes; 0 for floats."""
        return 0.0 if self.kind == "f" else 2.0 ** (1 - 8 * self.size)

    @property
    def _zero(self) -> float:
        return 1 / self.step - (0 if self.mid_tread else 0.5) if self.kind == "u" else 0.0

    def decode(self, data: bytes) -> Reals:
        if self.size == 3:
            padded = np.zeros((len(data) // 3, 4), np.uint8)
            high_bytes = slice(1, 4) if self.order == "<" else slice(0, 3)
            padded[:, high_bytes] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return SampleType("i", 4, self.order).decode(padded.tobytes())
        codes = np.frombuffer(data, f"{self.order}{self.kind}{self.size}")
        if self.kind == "u":
            centred = np.subtract(codes, self._zero, dtype="f4" if self.size < 4 else "f8")
            return (centred * self.step).astype(np.float32, copy=False)
        with np.errstate(over="ignore", invalid="ignore"):
            values = codes.astype(np.float32)
        return values if self.kind == "f" else values * np.float32(self.step)

    def quantize(self, values: Reals) -> np.ndarray:
        """The nearest codes, saturating; 24-bit codes come in 32-bit integers."""
        dtype = f"<{self.kind}{4 if self.size == 3 else self.size}"
        if self.kind == "f":
            return values.astype(dtype, order="C")
        lowest = 0 if self.kind == "u" else -1 / self.step
        codes = np.rint(values.astype(float) / self.step + self._zero)
        return np.clip(codes, lowest, lowest + 2 / self.step - 1).astype(dtype, order="C")

    def encode(self, values: Reals) -> bytes:
        """Little-endian, which is all that we write."""
        codes = self.quantize(values)
        return codes.view(np.uint8).reshape(-1, codes.itemsize)[:, : self.size].tobytes()


SAMPLE_TYPES = {
    "u8": SampleType("u", 1),
    "s8": SampleType("i", 1),
    "u16": SampleType("u", 2),
    "s16": SampleType("i", 2),
    "s24": SampleType("i", 3),
    "s32": SampleType("i", 4),
    "f32": SampleType("f", 4),
    "f64": SampleType("f", 8),
}
