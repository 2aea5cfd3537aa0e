# SPDX-License-Identifier: GPL-3.0-or-later
"""Our rate-compatible family: for any number of data bits, one long mother codeword.

It is the data, and then one parity column for each row of a stored base graph, so every prefix of
it is a good code. A row either splits an earlier one, its parent, or adds checks of its own.

With lifting Z and m rows, H is (m Z, (24 + m) Z), and each edge is a Z by Z identity, shifted
cyclically. docs/simulate/ldpc.md gives the construction step by step.
"""

from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..types import Bits, Indices, Reals, frozen
from .graph import Graph

DATA_COLUMNS = 24
LEAST_ROWS = 3  # with fewer, the edges of the first parity column would cancel
NO_PARENT = -1
# A lifting is one of these times a power of two, and each has its own shifts.
LIFTING_SETS = range(8, 16)
LEAST_LIFTING, LEAST_LONG_LIFTING = 2, 128  # from the second on, the graph is long.txt
_CACHED = 16


class BaseGraph(NamedTuple):
    """Parity column DATA_COLUMNS + r belongs to row r."""

    parents: Indices  # by row
    rows: Indices  # by edge
    columns: Indices
    shifts: Indices  # (edges, lifting sets)

    def rows_at(self, count: int) -> Indices:
        """Each edge's row while only `count` parity columns are sent, or -1 if it has none.

        A row whose parity is not sent is added to its parent, where that parity cancels.
        """
        homes = np.append(np.arange(self.parents.size), NO_PARENT)
        homes[count:-1] = self.parents[count:]
        while homes.max() >= count:
            homes = homes[homes]
        return np.where(self.columns < DATA_COLUMNS + count, homes[self.rows], -1)

    def edges(self, count: int, lifting: int) -> Indices:
        """(row, column, shift) for `count` parity columns. Equal edges cancel in pairs."""
        shifts = self.shifts[:, lifting_set(lifting)] % lifting
        edges = np.column_stack((self.rows_at(count), self.columns, shifts))
        edges = edges[edges[:, 0] >= 0]
        keys = np.ravel_multi_index(tuple(edges.T), (count, DATA_COLUMNS + count, lifting))
        _, firsts, repeats = np.unique(keys, return_index=True, return_counts=True)
        return edges[firsts[repeats % 2 == 1]]


def read_base_graph(path: Path) -> BaseGraph:
    table = frozen(np.loadtxt(path, np.int64))
    parents = np.empty(table[:, 0].max() + 1, np.int64)
    parents[table[:, 0]] = table[:, 1]
    return BaseGraph(parents, table[:, 0], table[:, 2], table[:, 3:])


@cache
def base_graph(name: str) -> BaseGraph:
    """Loads the stored base graph called short or long."""
    return read_base_graph(Path(__file__).with_name(f"{name}.txt"))


def lifting_for(data_bits: int) -> int:
    """The least lifting that holds so many bits. It has at most four significant bits."""
    least = max(-(-data_bits // DATA_COLUMNS), LEAST_LIFTING)
    step = 1 << max(least.bit_length() - 4, 0)
    return -(-least // step) * step


def lifting_set(lifting: int) -> int:
    """The lifting's index in LIFTING_SETS, which is the three bits after its first."""
    return (lifting << 4 >> lifting.bit_length()) - LIFTING_SETS.start


class MotherCode:
    """The family's Codebook for `data_bits`."""

    def __init__(self, data_bits: int, base: BaseGraph | None = None) -> None:
        self.data_bits, self.lifting = data_bits, lifting_for(data_bits)
        self.base = base or base_graph("long" if self.lifting >= LEAST_LONG_LIFTING else "short")
        self.length = data_bits + self.base.parents.size * self.lifting
        # The data columns are filled evenly, one after another, and each ends in zeros.
        sizes = (data_bits + np.arange(DATA_COLUMNS)[::-1]) // DATA_COLUMNS
        self.holds_data = np.arange(self.lifting) < sizes[:, None]

    def _rows(self, count: int) -> int:
        return max(LEAST_ROWS, -(-(count - self.data_bits) // self.lifting))

    def graph(self, count: int) -> Graph:
        return _decoding_graph(self, self._rows(count))

    def blank(self, count: int) -> Reals:
        llrs = np.zeros((DATA_COLUMNS + self._rows(count), self.lifting), np.float32)
        llrs[:DATA_COLUMNS][~self.holds_data] = np.inf
        return llrs.ravel()

    def places(self, count: int) -> Indices:
        return _places(self, self._rows(count))[:count]

    def encode(self, bits: Bits, count: int) -> Bits:
        encoder, places = _encoding_graph(self, self._rows(count)), self.places(count)
        word = np.zeros(encoder.size, np.uint8)
        word[places[: self.data_bits]] = bits
        return encoder.solve(word).take(places)


mother_code = lru_cache(maxsize=_CACHED)(MotherCode)


@lru_cache(maxsize=_CACHED)
def _places(code: MotherCode, rows: int) -> Indices:
    parity = np.arange(DATA_COLUMNS * code.lifting, (DATA_COLUMNS + rows) * code.lifting)
    return frozen(np.append(np.flatnonzero(code.holds_data), parity))


@lru_cache(maxsize=_CACHED)
def _decoding_graph(code: MotherCode, rows: int) -> Graph:
    return Graph.of(code.lifting, DATA_COLUMNS + rows, code.base.edges(rows, code.lifting))


@lru_cache(maxsize=_CACHED)
def _encoding_graph(code: MotherCode, rows: int) -> Graph:
    """Each row as it is before any later one splits it, when it ends in its own parity column."""
    base, parts = code.base, []
    last_split = np.flatnonzero(base.parents != NO_PARENT).max()
    for row in range(min(rows, last_split + 1)):
        edges = base.edges(row + 1 if row < last_split else rows, code.lifting)
        parts.append(edges[edges[:, 0] >= row][::-1])
    return Graph.of(code.lifting, DATA_COLUMNS + rows, np.concatenate(parts))
