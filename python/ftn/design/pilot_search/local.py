# SPDX-License-Identifier: GPL-3.0-or-later
"""Tabu search from random starts."""

from ...progress import Report
from ..pilot_optimal import random_start, tabu_search
from ..sequences import random_words
from ..types import Bits
from .problem import Problem, in_threads


def local_search(
    problem: Problem, axes: int, starts: int, seed: int, threads: int, report: Report
) -> Bits:
    """Each start gets the work that pilot="optimal" gets; the first of seed 0 is that search."""

    def search(own_seed: int) -> Bits:
        start = random_start(own_seed, problem.length)
        bits = tabu_search(problem.isi, start, problem.taps, own_seed)
        if axes == 2:
            bits = tabu_search(problem.isi, bits.repeat(2, 1), problem.taps, own_seed)
        return bits

    found = []
    for bits in in_threads(search, [seed, *random_words(seed, starts - 1).tolist()], threads):
        found.append(bits)
        report(len(found) / starts, "")
    return problem.best(found)
