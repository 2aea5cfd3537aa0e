# SPDX-License-Identifier: GPL-3.0-or-later
"""An encoder and a decoder for any parity-check matrix.

The encoder is Richardson and Urbanke's. Most checks can be put in an order in which each settles
one new bit. The few that are left, the gap, are solved as dense equations. Checks that follow from
others are allowed.

With H so ordered as [A B T; C D E], T triangular, the word (u, p1, p2) has, over GF(2),

    (D + E T^-1 B) p1 = (C + E T^-1 A) u    and    T p2 = A u + B p1.
"""

import heapq
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..types import Bits, Indices, Reals
from .alist import Matrix
from .graph import Graph

_LARGEST_GAP_AREA = 1 << 28  # its checks times the bits: 32 MB, and a few seconds to solve


class _Encoder(NamedTuple):
    equations: list[int]  # as masks of bits; each settles its highest, from lower ones
    chain: Graph  # then each row settles its first bit
    data: Indices  # the bits that neither settles


@dataclass(frozen=True, eq=False)
class OwnMatrix:
    """The Codebook of `copies` codewords, bit by bit in turn, which are decoded side by side."""

    one: Graph  # of one codeword
    encoder: _Encoder
    copies: int = 1

    @classmethod
    def of(cls, matrix: Matrix) -> "OwnMatrix":
        return cls(_as_quasi_cyclic(matrix), _encoder(matrix))

    @property
    def data_bits(self) -> int:
        return self.encoder.data.size * self.copies

    @property
    def length(self) -> int:
        return self.one.size * self.copies

    def graph(self, count: int) -> Graph:
        return _side_by_side(self.one, self.copies)

    def blank(self, count: int) -> Reals:
        return np.zeros(self.length, np.float32)

    def places(self, count: int) -> Indices:
        is_data = np.zeros((self.one.size, self.copies), bool)
        is_data[self.encoder.data] = True
        return np.append(np.flatnonzero(is_data), np.flatnonzero(~is_data))[:count]

    def encode(self, bits: Bits, count: int) -> Bits:
        words = np.zeros((self.one.size, self.copies), np.uint8)
        words[self.encoder.data] = bits.reshape(-1, self.copies)
        settled = [equation.bit_length() - 1 for equation in self.encoder.equations]
        for word in words.T if settled else ():
            known = _as_integer(word)
            for bit, equation in zip(settled, self.encoder.equations, strict=True):
                if (known & equation).bit_count() % 2:
                    known |= 1 << bit
                    word[bit] = 1
        return _side_by_side(self.encoder.chain, self.copies).solve(words).take(self.places(count))


def _side_by_side(graph: Graph, copies: int) -> Graph:
    return replace(graph, lifting=graph.lifting * copies, shifts=graph.shifts * copies)


def _as_integer(bits: np.ndarray) -> int:
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


def _as_quasi_cyclic(matrix: Matrix) -> Graph:
    """Finds the matrix's largest lifting, since the kernel decodes so many checks at once."""
    checks, bits = matrix.checks, matrix.bits
    common = math.gcd(matrix.bit_count, int(checks[-1]) + 1, checks.size)
    for lifting in (size for size in range(common, 0, -1) if common % size == 0):
        edges = np.column_stack((checks // lifting, bits // lifting, (bits - checks) % lifting))
        firsts = edges[checks % lifting == 0]
        if len(firsts) * lifting == len(edges):
            graph = Graph.of(lifting, matrix.bit_count // lifting, firsts)
            its_checks, its_bits = graph.ones()
            if np.array_equal(np.sort(its_checks << 32 | its_bits), checks << 32 | bits):
                return graph
    return Graph.of(1, matrix.bit_count, np.column_stack((checks, bits, 0 * bits)))


def _encoder(matrix: Matrix) -> _Encoder:
    rows: list[list[int]] = [[] for _ in range(matrix.checks[-1] + 1)]
    columns: list[list[int]] = [[] for _ in range(matrix.bit_count)]
    for check, bit in zip(matrix.checks.tolist(), matrix.bits.tolist(), strict=True):
        rows[check].append(bit)
        columns[bit].append(check)
    pivots, gap = _peel(rows, columns)
    if len(gap) * matrix.bit_count > _LARGEST_GAP_AREA:
        raise ValueError(
            f"encoding it needs {len(gap)} dense equations, and at its length the limit is "
            f"{_LARGEST_GAP_AREA // matrix.bit_count}: use a shorter or more triangular matrix"
        )
    equations = _equations(rows, pivots, gap, matrix.bit_count)
    settled = [*pivots.values(), *(equation.bit_length() - 1 for equation in equations)]
    data = np.setdiff1d(np.arange(matrix.bit_count), settled)
    if not data.size:
        raise ValueError("its checks settle every bit, and leave none for data")
    edges = [
        (-step, bit, 0)
        for step, (check, pivot) in enumerate(pivots.items(), 1 - len(pivots))
        for bit in (pivot, *(other for other in rows[check] if other != pivot))
    ]
    return _Encoder(equations, Graph.of(1, matrix.bit_count, np.array(edges)), data)


def _peel(rows: list[list[int]], columns: list[list[int]]) -> tuple[dict[int, int], list[int]]:
    """The bit that each check settles, the last to be settled first; and the gap.

    A bit that is in only one check can be settled by it, after all the rest. When there is no such
    bit, one is made, by moving checks to the gap. Late bits are preferred, as parity usually is.
    """
    pivots: dict[int, int] = {}
    gap: list[int] = []
    removed, degrees = [False] * len(rows), [len(checks) for checks in columns]
    waiting = [(degree, -bit) for bit, degree in enumerate(degrees)]
    heapq.heapify(waiting)
    while waiting:
        bit = -heapq.heappop(waiting)[1]
        if not degrees[bit]:
            continue
        checks = [check for check in columns[bit] if not removed[check]]
        pivots[checks[0]] = bit
        gap += checks[1:]
        for check in checks:
            removed[check] = True
            for other in rows[check]:
                degrees[other] -= 1
                if degrees[other]:
                    heapq.heappush(waiting, (degrees[other], -other))
    return pivots, gap


def _equations(
    rows: list[list[int]], pivots: dict[int, int], gap: list[int], size: int
) -> list[int]:
    """The gap's checks without the bits that the others settle, in echelon form."""
    masks = [0] * size  # for each bit, the equations that it is in
    for index, check in enumerate(gap):
        for bit in rows[check]:
            masks[bit] |= 1 << index
    for check, pivot in pivots.items():
        mask = masks[pivot]
        for bit in rows[check] if mask else ():
            masks[bit] ^= mask
    width = len(gap) // 8 + 1
    packed = np.frombuffer(b"".join(mask.to_bytes(width, "little") for mask in masks), np.uint8)
    by_highest: dict[int, int] = {}
    for index in range(len(gap)):
        equation = _as_integer(packed[index // 8 :: width] >> index % 8 & 1)
        while equation.bit_length() in by_highest:
            equation ^= by_highest[equation.bit_length()]
        if equation:
            by_highest[equation.bit_length()] = equation
    return sorted(by_highest.values())
