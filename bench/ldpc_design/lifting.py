# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses each edge's shifts, to leave the fewest harmful cycles at every lifting and rate.

A closed walk in the base graph becomes a cycle if its shifts, with alternating signs, add up to 0.
A cycle is the more harmful the fewer bits it has, and the fewer other checks those have. A small
lifting cannot avoid them all, so it also weighs the light codewords that they make.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from chance_codewords import ChanceFloor
from gnuradio.ftn.design.ldpc.family import LEAST_ROWS, LIFTING_SETS, BaseGraph, lifting_set

_HARM_A_BIT, _DEGREE_POWER = 0.08, 1.5  # a bit of degree d multiplies the harm by 0.08/(d - 1)^1.5
_WALKS_KEPT = 1500  # the most harmful, which are followed further
_CORE_WALK, _WALK = 6, 3  # the longest, in bits
_CORE_SWEEPS, _EARLY_ROWS = 3, 30  # early rows get two sweeps, and the rest one
_SMALL = range(8, 128)  # the liftings whose light codewords are counted too: from 22 bytes
_FLOOR_A_COLUMN, _COST_OF_FLOOR = 2e-6, 3e3  # what is harmless, and the weight of any more


def lift(base: BaseGraph, fixed: int, core_rows: int, liftings: list[int], seed: int) -> BaseGraph:
    """The first `fixed` edges are the parity's own: two with shift 1, and the rest with 0."""
    rng = np.random.default_rng(seed)
    shifts = np.zeros((base.rows.size, len(LIFTING_SETS)), np.int64)
    shifts[:2] = 1
    base = base._replace(shifts=shifts)
    placed = np.arange(base.rows.size) < fixed
    edges = fixed + np.argsort(base.rows[fixed:], kind="stable")
    core, early, late = np.split(edges, np.searchsorted(base.rows[edges], (core_rows, _EARLY_ROWS)))
    floors = {size: ChanceFloor(base, core_rows, size) for size in liftings if size in _SMALL}
    sets = [[size for size in liftings if lifting_set(size) == i] for i in range(shifts.shape[1])]
    for step, edge in enumerate([*core] * _CORE_SWEEPS + [*early] * 2 + [*late]):
        row = base.rows[edge]
        longest = _CORE_WALK if row < core_rows else _WALK
        stages = (
            {LEAST_ROWS, LEAST_ROWS + 1, core_rows} if row < core_rows else {row + 1 + row // 2}
        )
        placed[edge] = False
        walks = [
            each
            for rows in stages
            for each in _closed_walks(base, min(rows, base.parents.size), placed, edge, longest)
        ]
        sums, harms = (np.concatenate(each) for each in zip(*walks, strict=True))
        has_codewords = row < core_rows and step >= core.size  # once every core edge has a shift
        for index, sizes in enumerate(sets):
            costs = 1e-15 * rng.random(max(sizes))
            for size in sizes:
                cost = np.bincount(sums[:, index] % size, harms, size)
                if size % 2 == 0:  # twice round
                    cost += np.bincount((sums[:, index] + size // 2) % size, harms**2, size)
                costs.reshape(-1, size)[:] += np.sqrt(size) * cost
            watched = {size: floors[size] for size in sizes if has_codewords and size in floors}
            shifts[edge, index] = _best_shift(costs, watched, edge)
        placed[edge] = True
    return base


def _best_shift(costs: np.ndarray, floors: dict[int, ChanceFloor], edge: int) -> int:
    """By the cycles' costs plus the codewords', which are slow, so found only if they matter."""

    @cache
    def excess(size: int, shift: int) -> float:
        return _COST_OF_FLOOR * max(floors[size].of_shift(edge, shift) - _FLOOR_A_COLUMN, 0)

    best, least = 0, np.inf
    for shift in np.argsort(costs):
        cost = costs[shift]
        for size in floors:
            cost += excess(size, shift % size) if cost < least else 0
        if cost < least:
            best, least = shift, cost
    return best


def _closed_walks(
    base: BaseGraph, rows: int, placed: np.ndarray, edge: int, longest: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each length: the shifts of `edge` that close the walks through it, and their harm."""
    edge_rows = base.rows_at(rows)
    present = edge_rows >= 0
    degrees = np.bincount(base.columns[present], minlength=base.columns.max() + 1)
    usable = np.flatnonzero(present & placed & (degrees[base.columns] > 1))
    harm = (_HARM_A_BIT / np.maximum(degrees - 1, 1) ** _DEGREE_POWER)[base.columns]
    last, sums, harms = np.array([edge]), np.zeros_like(base.shifts[:1]), np.ones(1)
    for length in range(1, longest + 1):
        walk, last = _neighbours(edge_rows, usable, last)
        harms = harms[walk] * harm[last]
        closed = base.columns[last] == base.columns[edge]
        yield sums[walk[closed]] + base.shifts[last[closed]], harms[closed]
        if length == longest:
            return
        kept = _greatest(harms)
        sums, harms = sums[walk[kept]] + base.shifts[last[kept]], harms[kept]
        walk, last = _neighbours(base.columns, usable, last[kept])
        kept = _greatest(harms[walk])
        walk, last = walk[kept], last[kept]
        sums, harms = sums[walk] - base.shifts[last], harms[walk]


def _greatest(harms: np.ndarray) -> np.ndarray:
    if harms.size <= _WALKS_KEPT:
        return np.arange(harms.size)
    return np.argpartition(-harms, _WALKS_KEPT)[:_WALKS_KEPT]


def _neighbours(
    nodes: np.ndarray, usable: np.ndarray, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each other usable edge at the same node as one of `edges`: that one's index, and itself."""
    ordered = usable[np.argsort(nodes[usable], kind="stable")]
    bounds = np.searchsorted(nodes[ordered], np.arange(nodes.max() + 2))
    firsts, counts = bounds[nodes[edges]], np.diff(bounds)[nodes[edges]]
    index = np.repeat(np.arange(edges.size), counts)
    others = ordered[np.arange(index.size) + (firsts - np.cumsum(counts) + counts)[index]]
    different = others != edges[index]
    return index[different], others[different]
