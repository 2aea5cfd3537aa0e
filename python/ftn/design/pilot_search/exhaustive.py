# SPDX-License-Identifier: GPL-3.0-or-later
"""The proven optimum, by branch and bound.

Split the columns of TV into the first k and the rest. A diagonal block of an inverse is no less
than the inverse of that block, so J >= J(first k) + J(rest). The first term needs only the pilot's
first symbols. The second is the J of a shorter pilot for fewer taps, which is no less than the
optimum of that smaller problem; so the problems are solved for 1, 2, 3... taps in turn.
"""

import time
from typing import NoReturn

import numpy as np

from ... import _kernels
from ...progress import Report
from ..pilot_optimal import random_start, tabu_search, unpack_bits
from ..sequences import random_words
from ..types import Bits
from .problem import Problem, in_threads

_LONGEST = 64
_MOST_SECONDS = 24 * 3600
_SLACK = 1e-3  # by which every bound is loosened, for the kernel's single precision
_FINALISTS = 1000  # whose J is computed again, in double precision
_CHUNK_SYMBOLS = 17  # left free in one call to the kernel, which then takes milliseconds
_SAMPLE_SYMBOLS, _SAMPLES = 12, 48  # small parts of the tree, which are timed to foretell the whole
_STAGE_EFFORT = 0.02  # of a full tabu search: a smaller problem's guess only has to start its bound
_UNITS = {"years": 365.25 * 86400, "days": 86400, "hours": 3600, "seconds": 1}


def exhaustive_search(problem: Problem, threads: int, report: Report) -> Bits:
    """Raises ValueError if the search would take more than a day."""
    if problem.length > _LONGEST:
        # The kernel cannot sample these trees, so go by its pace on one of 32 symbols.
        pace = _Tree(Problem(np.ones(2), 32, 1), [], 0).estimate_seconds() / 2**32
        _refuse(problem, "at least", pace * 2.0 ** (problem.length - problem.taps), threads)
    # The three largest of the smaller problems would cost more than their bounds save.
    stages = [
        Problem(problem.isi, problem.length - problem.taps + taps, taps)
        for taps in (*range(1, problem.taps - 3), problem.taps)
    ]
    guesses = [
        tabu_search(problem.isi, random_start(0, stage.length), stage.taps, 0, effort)
        for stage, effort in zip(stages, [_STAGE_EFFORT] * (len(stages) - 1) + [1], strict=True)
    ]
    # Each stage's guess gives way to its optimum before a later stage relies on it.
    gains = [stage.noise_gain(bits) for stage, bits in zip(stages, guesses, strict=True)]
    costs = [_Tree(stage, gains[:i], gains[i]).estimate_seconds() for i, stage in enumerate(stages)]
    if sum(costs) > _MOST_SECONDS * threads:
        _refuse(problem, "about", sum(costs), threads)

    for index, stage in enumerate(stages):
        tree = _Tree(stage, gains[:index], gains[index])
        rivals: dict[float, int] = {}
        for done, kept in enumerate(in_threads(tree.search, range(tree.chunks), threads)):
            for gain, pilot in kept.items():
                rivals.setdefault(gain, pilot)
            report((sum(costs[:index]) + costs[index] * done / tree.chunks) / sum(costs), "")
        closest = [rivals[gain] for gain in sorted(rivals)[:_FINALISTS]]
        finalists = (unpack_bits(pilot, stage.length)[:, None] for pilot in closest)
        best = stage.best([guesses[index], *finalists])
        gains[index] = stage.noise_gain(best)
    return best ^ best[0, 0]


class _Tree:
    """All pilots but for symmetry. `optima` are those for 1, 2, 3... taps, as far as known."""

    def __init__(self, problem: Problem, optima: list[float], to_beat: float) -> None:
        self._problem = problem
        rests = [0, *optima]
        while len(rests) < problem.taps:
            rests.append(rests[-1] + (optima[0] if optima else 0))
        self._limits = to_beat * (1 + _SLACK) - np.array(rests[::-1])
        # Negation keeps J. Without ISI, so does negating every other symbol.
        self._symbols = max(0, problem.length - _kernels.sieve_lane_symbols)
        self._fixed = min(self._symbols, 2 if problem.isi.size == 1 else 1)
        self.chunks = self._parts(_CHUNK_SYMBOLS)

    def search(self, chunk: int) -> dict[float, int]:
        """For each single-precision J that could be the least, one pilot of the chunk."""
        return self._sieve(chunk, self.chunks)

    def estimate_seconds(self) -> float:
        """One thread's time for the whole tree, extrapolated from a sample of it."""
        parts = self._parts(_SAMPLE_SYMBOLS)
        sample = [word % parts for word in random_words(0, min(parts, _SAMPLES)).tolist()]
        start = time.thread_time()
        for part in sample:
            self._sieve(part, parts)
        return max(time.thread_time() - start, 1e-6) * parts / len(sample)

    def _parts(self, free_symbols: int) -> int:
        return 1 << max(0, self._symbols - self._fixed - free_symbols)

    def _sieve(self, part: int, parts: int) -> dict[float, int]:
        isi, length, _ = self._problem
        given = self._fixed + parts.bit_length() - 1
        return _kernels.sieve_pilots(isi, length, self._limits, part, given)


def _refuse(problem: Problem, roughly: str, thread_seconds: float, threads: int) -> NoReturn:
    seconds = thread_seconds / threads
    unit = next((name for name, size in _UNITS.items() if seconds > 2 * size), "seconds")
    raise ValueError(
        f"an exhaustive search of {problem.length} symbols would take {roughly} "
        f"{float(f'{seconds / _UNITS[unit]:.2g}'):g} {unit} with {threads} "
        f"thread{'s' * (threads > 1)}"
        + (f", and {_LONGEST} symbols is its limit" if problem.length > _LONGEST else "")
        + ": use method local, which takes about a second"
    )
