# SPDX-License-Identifier: GPL-3.0-or-later
"""Square Gray constellations of unit mean energy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .types import Reals, Samples, frozen


@dataclass(frozen=True)
class Constellation:
    """A symbol's first bits choose its real part; on each axis a leading 0 is positive."""

    axes: int
    bits_per_axis: int

    @property
    def bits(self) -> int:
        return self.axes * self.bits_per_axis

    @cached_property
    def levels(self) -> Reals:
        """One axis's amplitudes, by bit pattern."""
        rank = np.arange(1 << self.bits_per_axis)
        levels = np.empty(rank.size)
        levels[rank ^ (rank >> 1)] = rank[-1] - 2 * rank
        return frozen((levels / np.sqrt(self.axes * np.mean(levels**2))).astype(np.float32))

    @cached_property
    def points(self) -> Samples:
        """The symbols, by bit pattern."""
        imaginary = 1j * self.levels if self.axes == 2 else np.zeros(1)
        return frozen(np.add.outer(self.levels, imaginary).ravel().astype(np.complex64))


CONSTELLATIONS = {
    "bpsk": Constellation(1, 1),
    "qpsk": Constellation(2, 1),
    "16qam": Constellation(2, 2),
    "64qam": Constellation(2, 3),
}
