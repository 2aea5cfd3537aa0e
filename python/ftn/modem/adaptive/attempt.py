# SPDX-License-Identifier: GPL-3.0-or-later
"""When a turbo loop stops, and which of its passes counts."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ...design.link import Link
from ...design.types import Bits
from ..turbo import TurboPass

_CONVERGED = 0.02  # expected wrong bits in a superframe, or in each _LONG symbols of a longer one
_LONG = 2**15
_PATIENCE, _PROGRESS = 3, 0.95  # so many passes must leave at most this share of the errors
# One pass that leaves more than this share is enough, if the BER is still hopeless. At the lowest
# SNR at which they decode, convolutional codes start from up to 0.37, and LDPC codes stall at 0.17.
_STALLED, _HOPELESS_BER, _HOPELESS_WITH_CHECKS = 0.97, 0.4, 0.19

Model = TypeVar("Model", covariant=True)  # of the channel, as one kind of pass has it
Accept = Callable[[Bits], bool]


@dataclass(frozen=True)
class Attempt(Generic[Model]):
    """What came of one turbo loop."""

    passes: list[Bits]  # the best bits so far, after each pass
    best: TurboPass  # the one that succeeded, or else that with the fewest expected errors
    model: Model  # behind it
    models: Sequence[Model]  # behind each pass
    expected_errors: float
    succeeded: bool


def run_passes(
    link: Link,
    passes: Iterable[tuple[TurboPass, Model]],
    accept: Accept | None,
    trust_first: bool = True,
) -> Attempt[Model]:
    """Takes passes until one succeeds or progress ends.

    Without `trust_first`, the first pass knows too little to judge its own errors, and so any later
    one replaces it.
    """
    converged = _CONVERGED * max(1, link.superframe_length / _LONG)
    history: list[Bits] = []
    models: list[Model] = []
    errors: list[float] = []  # the best pass's expected errors, after each
    for result, model in passes:
        bits, expected = result.bits(), result.expected_errors()
        sure = expected < converged if result.converged is None else result.converged
        succeeded = bool(accept(bits) if accept else sure)
        fewest = errors[-1] if errors else np.inf
        # The second pass may have had the first one's estimate, and so proves nothing.
        settled = len(history) > 1 and expected >= fewest / 2 and np.array_equal(bits, history[-1])
        if not history or succeeded or expected < fewest:
            best = Attempt(history, result, model, models, expected, succeeded)
        else:
            bits = history[-1]
        errors.append(best.expected_errors if history or trust_first else np.inf)
        history.append(bits)
        models.append(model)
        if succeeded or settled or _is_stuck(errors, result):
            break
    return best


def _is_stuck(errors: list[float], result: TurboPass) -> bool:
    *earlier, now = errors
    if len(earlier) >= _PATIENCE and now > _PROGRESS * earlier[-_PATIENCE]:
        return True
    hopeless = _HOPELESS_BER if result.converged is None else _HOPELESS_WITH_CHECKS
    is_stalled = bool(earlier) and now > _STALLED * earlier[-1]
    return is_stalled and now > hopeless * result.data_llrs.size
