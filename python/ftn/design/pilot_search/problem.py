# SPDX-License-Identifier: GPL-3.0-or-later
"""What every method searches for, and the threads that they search with."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, TypeVar

from ..pilots import noise_gain, pilot_symbols
from ..types import Bits, Reals

Result = TypeVar("Result")


class Problem(NamedTuple):
    isi: Reals
    length: int
    taps: int

    def noise_gain(self, bits: Bits) -> float:
        return noise_gain(pilot_symbols(bits), self.isi, self.taps)

    def best(self, candidates: Iterable[Bits]) -> Bits:
        """The first of those that tie, so that rounding does not choose."""
        scored = [(self.noise_gain(bits), bits) for bits in candidates]
        least = min(gain for gain, _ in scored)
        return next(bits for gain, bits in scored if gain <= least * (1 + 1e-9))


def in_threads(
    work: Callable[[int], Result], items: Iterable[int], threads: int
) -> Iterator[Result]:
    """Like Executor.map, but it takes items only as it needs them, so Ctrl-C leaves few to do."""
    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 4 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
