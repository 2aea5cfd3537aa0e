# SPDX-License-Identifier: GPL-3.0-or-later
"""Rate matching with a circular buffer, for HARQ with incremental redundancy.

    mother = mother_code(k)
    first, second = RedundancyVersion(mother, 0, n), RedundancyVersion(mother, n, m)
    harq = first.combined(first_llrs)  # the HARQ buffer
    second.decode(second_llrs, {}, harq)

The codeword repeats without end, so a redundancy version may start anywhere, and be of any length.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..codes import Decoding
from ..types import Bits, Indices, Reals
from .graph import ITERATIONS, Graph


class Codebook(Protocol):
    """A systematic code whose codewords, of `length` bits, may be cut short at `count`."""

    @property
    def data_bits(self) -> int: ...
    @property
    def length(self) -> int: ...

    def graph(self, count: int) -> Graph:
        """The parity-check matrix, which may have more bits than `count`."""

    def blank(self, count: int) -> Reals:
        """New LLRs for the graph's bits: 0, or infinity for one that is always 0."""

    def places(self, count: int) -> Indices:
        """Each bit's number in the graph. The data bits come first."""

    def encode(self, bits: Bits, count: int) -> Bits:
        """The start of the codeword."""


@dataclass(frozen=True)
class RedundancyVersion:
    """The Code that sends `count` bits of a codeword, from bit `start`.

    A HARQ buffer has LLRs of the codeword's first bits, which combined() took from earlier ones.

    Attributes:
        iterations: The most in one call of decode().
    """

    codebook: Codebook
    start: int
    count: int
    iterations: int = ITERATIONS
    # Its output hardly echoes the equalizer's, so scaling it down would only cost passes.
    prior_scale = 1.0

    @property
    def data_bits(self) -> int:
        return self.codebook.data_bits

    @property
    def rate(self) -> float:
        """The code rate of this version by itself, which is at most 1."""
        return min(self.data_bits / self.count, 1)

    @cached_property
    def sent(self) -> np.ndarray:
        return np.ones(self.count, bool)

    def _stretches(self) -> list[tuple[slice, slice]]:
        """Matching slices of this version and the codeword, one for each time round the buffer."""
        length, stretches, done = self.codebook.length, [], 0
        while done < self.count:
            first = (self.start + done) % length
            size = min(length - first, self.count - done)
            stretches.append((slice(done, done + size), slice(first, first + size)))
            done += size
        return stretches

    def _cut(self, codeword: np.ndarray) -> np.ndarray:
        return np.concatenate([codeword[theirs] for _, theirs in self._stretches()])

    @property
    def _reach(self) -> int:
        """How many of the codeword's first bits the decoder needs."""
        end = self.start % self.codebook.length + self.count
        return min(max(end, self.data_bits), self.codebook.length)

    def encode(self, bits: Bits) -> Bits:
        return self._cut(self.codebook.encode(bits, self._reach))

    def combined(self, llrs: Reals, harq: Reals | None = None) -> Reals:
        """The HARQ buffer with this version's LLRs added. It is 0 where nothing has been heard."""
        total = np.zeros(max(self._reach, 0 if harq is None else harq.size), np.float32)
        if harq is not None:
            total[: harq.size] = harq
        for ours, theirs in self._stretches():
            total[theirs] += llrs[ours]
        return total

    def decode(self, llrs: Reals, memory: dict[str, Any], harq: Reals | None = None) -> Decoding:
        """Returns the extrinsic LLRs, the data's posterior LLRs, and whether every check holds."""
        total, codebook = self.combined(llrs, harq), self.codebook
        places, channel = codebook.places(total.size), codebook.blank(total.size)
        channel[places] = total
        result = codebook.graph(total.size).decode(channel, memory, self.iterations)
        extrinsic = self._cut(result.extrinsic.take(places))
        if harq is not None or self.count > codebook.length:  # other copies of a bit are news too
            extrinsic += self._cut(total) - llrs
        return extrinsic, result.posteriors.take(places[: self.data_bits]), result.converged
