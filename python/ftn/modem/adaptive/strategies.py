# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways to decode a superframe, in the order in which they are tried.

Each later one is given the plain attempt that failed, and returns None if it has nothing to add.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

from ...design.types import Reals
from ..equalizers import Equalizer
from ..priors import ChannelPrior
from ..turbo import SoftDecoder
from .attempt import Accept, Attempt, run_passes
from .estimator import Estimate, Estimator
from .fit import check_fit
from .plain_passes import Model, Refine, plain_passes, symbol_means
from .robust import ImpairmentModel, robust_passes
from .segment import Segment

AnyAttempt = Attempt[Estimate | ImpairmentModel]

# As profiled on the portable kernels: so many bits take as long to decode as a symbol to equalize,
# and the robust passes' start and each of them take as long as so many plain passes.
_BITS_AS_A_SYMBOL, _ROBUST_COST = 6, 3
_FEWEST_PASSES = 2  # that a limit on the work leaves
# If both fail about as badly, the robust passes count, since their model tells better why.
_NEARLY = 1.3


@dataclass(frozen=True)
class Task:
    """One superframe, and the settings for decoding it."""

    estimator: Estimator
    equalizer: Equalizer
    segment: Segment
    prior: ChannelPrior
    harq: Reals | None
    accept: Accept | None
    most_passes: int  # in each attempt
    work_limit: float
    robust: bool

    def affordable_passes(self) -> float:
        """Plain ones, in all."""
        link = self.estimator.link
        bits = link.coded_bits + (0 if self.harq is None else self.harq.size)
        work = link.superframe_length + bits / _BITS_AS_A_SYMBOL
        return max(self.work_limit / work, _FEWEST_PASSES)

    def iterate(self, estimate: Model, refine: Refine[Model] | None) -> Attempt[Model]:
        """The plain passes, from that estimate."""
        link, count = self.estimator.link, int(min(self.most_passes, self.affordable_passes()))
        decoder = SoftDecoder(link, self.harq, guarded=True)
        passes = plain_passes(link, self.segment, estimate, refine, self.equalizer, decoder, count)
        return run_passes(link, passes, self.accept)


def plain(task: Task) -> Attempt[Estimate]:
    """Takes the channel for fading paths in white noise."""
    estimator, segment = task.estimator, task.segment
    estimate = estimator.from_pilots(segment, task.prior)
    refine = partial(estimator.from_symbols, segment) if estimator.refines else None
    return task.iterate(estimate, refine)


def robust(task: Task, failed: Attempt[Estimate]) -> AnyAttempt | None:
    """Also fits interference, the radios' filters and a fast gain, if there is a sign of any."""
    link, segment, prior = task.estimator.link, task.segment, task.prior
    spare = (task.affordable_passes() - len(failed.passes)) / _ROBUST_COST - 1
    # Where nothing else gets through, a late result is better than none. One success by the
    # robust passes does not show that: they also rescue a superframe that only just failed.
    count = task.most_passes if prior.robust_streak > 1 else int(min(task.most_passes, spare))
    if not task.robust or count < 1:
        return None
    if not (prior.impaired or failed.model.is_smeared):
        means, _ = symbol_means(link, segment, failed.best)
        if check_fit(task.estimator, segment, failed.model, means).holds:
            return None
    passes = robust_passes(link, segment, SoftDecoder(link, task.harq, guarded=True))
    return run_passes(link, islice(passes, count), task.accept, trust_first=False)


def afresh(task: Task, failed: Attempt[Estimate]) -> AnyAttempt | None:
    """Whatever spoilt the superframe before may have spoilt the prior that it gave.

    Only a check of the bits can tell whether this does better.
    """
    if task.prior.confirmed or not task.accept or task.affordable_passes() < 2 * task.most_passes:
        return None
    attempt = plain(replace(task, prior=ChannelPrior()))
    return attempt if attempt.succeeded else None


def run_strategies(task: Task) -> tuple[Attempt[Estimate], AnyAttempt]:
    """The plain attempt, and the one whose bits count."""
    first = plain(task)
    chosen: AnyAttempt = first
    for strategy in (robust, afresh):
        attempt = None if chosen.succeeded else strategy(task, first)
        if attempt and (
            attempt.succeeded or attempt.expected_errors < _NEARLY * chosen.expected_errors
        ):
            chosen = attempt
    return first, chosen
