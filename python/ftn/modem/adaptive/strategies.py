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
    robust: bool

    def iterate(self, estimate: Model, refine: Refine[Model] | None) -> Attempt[Model]:
        """The plain passes, from that estimate."""
        link = self.estimator.link
        decoder = SoftDecoder(link, self.harq, guarded=True)
        passes = plain_passes(
            link, self.segment, estimate, refine, self.equalizer, decoder, self.most_passes
        )
        return run_passes(link, passes, self.accept)


def plain(task: Task) -> Attempt[Estimate]:
    """Takes the channel for fading paths in white noise."""
    estimator, segment = task.estimator, task.segment
    return task.iterate(
        estimator.from_pilots(segment, task.prior), partial(estimator.from_symbols, segment)
    )


def robust(task: Task, failed: Attempt[Estimate]) -> AnyAttempt | None:
    """Also learns interference, the radios' filters and a fast gain, if that was too simple."""
    link, segment, estimate = task.estimator.link, task.segment, failed.model
    if not task.robust:
        return None
    means, _ = symbol_means(link, segment, failed.best)
    if not estimate.is_smeared and check_fit(task.estimator, segment, estimate, means).holds:
        return None
    passes = robust_passes(link, segment, SoftDecoder(link, task.harq, guarded=True))
    return run_passes(link, islice(passes, task.most_passes), task.accept, trust_first=False)


def afresh(task: Task, failed: Attempt[Estimate]) -> AnyAttempt | None:
    """Whatever spoilt the superframe before may have spoilt the prior that it gave.

    Only a check of the bits can tell whether this does better.
    """
    if task.prior.confirmed or not task.accept:
        return None
    attempt = plain(replace(task, prior=ChannelPrior()))
    return attempt if attempt.succeeded else None


_LATER_STRATEGIES = (robust, afresh)


def run_strategies(task: Task) -> tuple[Attempt[Estimate], AnyAttempt]:
    """The plain attempt, and the one whose bits count."""
    first = plain(task)
    chosen: AnyAttempt = first
    for strategy in _LATER_STRATEGIES:
        attempt = None if chosen.succeeded else strategy(task, first)
        if attempt and (attempt.succeeded or attempt.expected_errors < chosen.expected_errors):
            chosen = attempt
    return first, chosen
