# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses a base graph's edges by annealing, for the least SNR summed over its rates.

The core is a repeat-accumulate code, whose rows split as the rate falls. After it, each row adds a
parity column of degree 1.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from gnuradio.ftn.design.ldpc.family import DATA_COLUMNS, LEAST_ROWS, NO_PARENT, BaseGraph
from light_codewords import error_floor
from thresholds import Equalizer

_BLOCK = 12  # rows that are added, and then annealed together
_HOPE_DB = 0.05  # that the goals not yet tried may gain, when a change has lost on the others
_HIGHEST_FLOOR, _DB_A_DECADE = 1e-5, 0.3


class Limits(NamedTuple):
    """What keeps the error floor low, which thresholds do not show."""

    core_rows: int
    weak_columns: int  # data columns of degree 2 in the core; the others have 3 or more
    least_degree: int  # of those others
    most_core_degree: int
    most_degree: int


class Goal(NamedTuple):
    rows: int
    equalizer: Equalizer
    weight: float

    @property
    def limit_db(self) -> float:
        return self.equalizer.limit_db(DATA_COLUMNS / (DATA_COLUMNS + self.rows))


class Search:
    def __init__(self, limits: Limits, seed: int) -> None:
        self._limits, self._rng = limits, np.random.default_rng(seed)
        self._parents, self._fixed = _accumulator(limits.core_rows)
        core = BaseGraph(
            np.array(self._parents), np.arange(limits.core_rows), np.array(0), np.array(0)
        )
        self._thirds = core.rows_at(LEAST_ROWS)  # each core row's ancestor among the first three
        self._free = [
            (int(self._rng.choice(np.flatnonzero(self._thirds == edge % LEAST_ROWS))), column)
            for column in range(DATA_COLUMNS)
            for edge in range(column, column + limits.least_degree)
        ]

    def base(self, free: list[tuple[int, int]] | None = None) -> BaseGraph:
        """Without shifts. The parity's own edges come first."""
        rows, columns = np.array(self._fixed + (free or self._free)).T.copy()
        return BaseGraph(np.array(self._parents), rows, columns, np.zeros((rows.size, 0), int))

    @property
    def fixed_edges(self) -> int:
        return len(self._fixed)

    def extend(self, rows: int, goals: Callable[[int, int], list[Goal]], steps: int) -> None:
        """Up to `rows`, a block at a time. `goals` gives those for a range of rows."""
        while (first := len(self._parents)) < rows:
            block = range(first, min(first + max(_BLOCK, first // 4), rows))
            for row in block:
                self._parents.append(NO_PARENT)
                self._fixed.append((row, DATA_COLUMNS + row))
                # Like a recent row, which is a better start than chance.
                like = [column for r, column in self._free if r == row - _BLOCK // 2]
                for column in like if row >= self._limits.core_rows + _BLOCK else range(4):
                    while not self._allowed([*self._free, (row, column)], row, column):
                        column = self._some_column(row)
                    self._free.append((row, column))
            self.anneal(block, goals(block.start, block.stop), steps, 0.002)

    def anneal(self, rows: range, goals: list[Goal], steps: int, heat_db: float) -> None:
        """Changes only those rows."""
        weights = np.array([goal.weight for goal in goals]) / sum(goal.weight for goal in goals)
        base = self.base()
        now = np.array([g.equalizer.threshold_db(base, g.rows, g.limit_db) for g in goals])
        floor = self._floor_penalty_db(base, goals)
        for step in range(steps):
            free, first_row = self._changed(rows)
            base, new = self.base(free), now.copy()
            new_floor = self._floor_penalty_db(base, goals)
            room = self._rng.exponential(heat_db * (1 - step / steps) ** 2) + floor - new_floor
            for index, goal in enumerate(goals):
                if goal.rows > first_row and room > -np.inf:
                    hope = _HOPE_DB * weights[index + 1 :].sum()
                    ceiling = now[index] + (room + hope) / weights[index]
                    new[index] = goal.equalizer.threshold_db(base, goal.rows, now[index], ceiling)
                    room -= weights[index] * (new[index] - now[index])
            if room >= 0:
                self._free, now, floor = free, new, new_floor

    def _floor_penalty_db(self, base: BaseGraph, goals: list[Goal]) -> float:
        stages = {goal.rows for goal in goals}
        floors = np.array([error_floor(base, self._limits.core_rows, rows) for rows in stages])
        return float(_DB_A_DECADE * np.log10(np.maximum(floors / _HIGHEST_FLOOR, 1)).mean())

    def _some_column(self, row: int) -> int:
        if row < self._limits.core_rows:
            return int(self._rng.integers(DATA_COLUMNS))
        if self._rng.random() < 0.5:  # in proportion to its degree
            return self._free[self._rng.integers(len(self._free))][1]
        reach = row if self._rng.random() < 0.2 else self._limits.core_rows
        return int(self._rng.integers(DATA_COLUMNS + reach))

    def _changed(self, rows: range) -> tuple[list[tuple[int, int]], int]:
        """With an edge added, removed or moved; and the first row count that this affects."""
        movable = [index for index, (row, _) in enumerate(self._free) if row in rows]
        while True:
            free = list(self._free)
            old = free.pop(self._rng.choice(movable))
            row = int(self._rng.choice(rows))
            other = free[self._rng.choice(movable[:-1])]
            moves = (
                [],
                [old, (row, self._some_column(row))],
                [(row, old[1])],
                [(old[0], self._some_column(old[0]))],
                [(old[0], other[1]), (other[0], old[1])],
            )
            kind = self._rng.integers(len(moves))
            if kind == len(moves) - 1:
                free.remove(other)
            free += moves[kind]
            touched = [old, *moves[kind]]
            if all(self._allowed(free, *edge) for edge in touched):
                first = min(row for row, _ in touched)
                return free, first if first >= self._limits.core_rows else 0

    def _allowed(self, free: list[tuple[int, int]], row: int, column: int) -> bool:
        limits = self._limits
        rows, columns = np.array(free).T
        own = rows[columns == column]
        if own.size > min(np.unique(own).size, limits.most_degree):
            return False
        if row >= limits.core_rows:
            return bool(row in rows and np.all(DATA_COLUMNS + own > column))
        if column >= DATA_COLUMNS or row not in rows:
            return False
        # Edges that are spread along the accumulator make light data words into heavy codewords.
        spread = np.bincount(self._thirds[own[own < limits.core_rows]], minlength=LEAST_ROWS)
        degrees = np.bincount(columns[rows < limits.core_rows], minlength=DATA_COLUMNS)
        return bool(
            np.ptp(spread) <= 1
            and 2 <= spread.sum() <= limits.most_core_degree
            and np.sum(degrees < limits.least_degree) <= limits.weak_columns
        )


def _accumulator(count: int) -> tuple[list[int], list[tuple[int, int]]]:
    """Each row's parent, and the parity's edges. The rows form a chain, split evenly."""
    parents, chain, shares = [NO_PARENT, 0, 1], [0, 1, 2], [1.0, 1.0, 1.0]
    for row in range(LEAST_ROWS, count):
        parent = int(np.argmax(shares))
        parents.append(parent)
        chain.insert(chain.index(parent) + 1, row)
        shares[parent] /= 2
        shares.append(shares[parent])
    # The first parity column closes the chain. Its edges at the ends cancel in the rows' sum.
    middle = chain[(chain.index(1) + chain.index(2)) // 2]
    edges = [(row, DATA_COLUMNS) for row in (chain[0], chain[-1], middle)]
    for before, row in pairwise(chain):
        edges += [(before, DATA_COLUMNS + row), (row, DATA_COLUMNS + row)]
    return parents, edges
