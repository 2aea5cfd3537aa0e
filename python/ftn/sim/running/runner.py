# SPDX-License-Identifier: GPL-3.0-or-later
"""Hands trials to workers, and counts them in order, so that the workers' pace changes nothing."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from ...design.checks import job_count
from ...progress import Report, notify, progress_bar
from ..points import Point
from ..scenario import Tally
from ..statistics import Totals
from .checkpoints import Checkpoints
from .cluster import ClusterWorkers
from .plan import Plan
from .workers import Batch, LocalWorkers, Outcome, Workers

_BATCH_SECONDS = 0.1  # long beside a message to a worker, and little to waste when a point ends


class _Progress:
    """One point's trials: counted, waiting for an earlier one, or still to be handed out."""

    def __init__(self, plan: Plan, saved: dict[int, Tally]) -> None:
        self.plan = plan
        self.totals = Totals(plan.scenario.passes)
        self.share = 0.0
        self.batches_out = 0
        self._waiting = saved
        self._batch_size = 1
        self._count_in_order()
        skipped = set(self._waiting)
        trials = range(self.totals.trials, plan.most_trials)
        self._unassigned = (index for index in trials if index not in skipped)

    @property
    def done(self) -> bool:
        return self.share == 1

    def assign(self) -> list[int]:
        """Returns the next trials: few at first, so that little is run beyond an early stop."""
        size = min(self._batch_size, 1 + self.totals.trials // 2)
        trials = list(itertools.islice(self._unassigned, size))
        self.batches_out += bool(trials)
        return trials

    def accept(self, outcome: Outcome) -> None:
        self.batches_out -= 1
        pace = len(outcome.tallies) / max(outcome.seconds, 1e-3)
        self._batch_size = max(1, round(_BATCH_SECONDS * pace))
        self._waiting |= outcome.tallies
        self._count_in_order()

    def _count_in_order(self) -> None:
        while not self.done and self.totals.trials in self._waiting:
            self.totals.add(self._waiting.pop(self.totals.trials))
            self.share = min(self.plan.share_done(self.totals), 1)
        if self.done:
            self._waiting.clear()


@contextmanager
def measured(
    plans: Sequence[Plan],
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: bool = True,
    progress: bool = False,
    round_name: str | None = None,
) -> Iterator[list[Point]]:
    """Yields a point for each plan. Checkpoints go only once the caller has stored the points.

    A named round reuses the trials of earlier rounds, so it does not say that it is resuming.
    """
    count = job_count(jobs)
    checkpoints = Checkpoints(resume)
    points = [_Progress(plan, checkpoints.load(plan)) for plan in plans]
    resumed = sum(point.totals.superframes for point in points)
    if resumed and progress and not round_name:
        notify(f"resuming after {resumed} superframes")
    workers = LocalWorkers(count) if scheduler is None else ClusterWorkers(scheduler)
    with closing(workers), progress_bar(round_name or "simulating", progress) as report:
        _run(points, workers, checkpoints, report)
    yield [Point.from_totals(point.plan, point.totals) for point in points]
    checkpoints.discard(plans)


def _run(
    points: list[_Progress], workers: Workers, checkpoints: Checkpoints, report: Report
) -> None:
    unfinished = {index: point for index, point in enumerate(points) if not point.done}
    share = sum(point.share for point in points)
    while unfinished:
        while workers.has_room() and (batch := _next_batch(unfinished)):
            workers.submit(batch)
        for outcome in workers.collect():
            point = points[outcome.point]
            checkpoints.save(point.plan, outcome.tallies)
            share -= point.share
            point.accept(outcome)
            share += point.share
            if point.done:
                unfinished.pop(outcome.point, None)
        report(share / len(points), f"{len(points) - len(unfinished)} of {len(points)} points")


def _next_batch(unfinished: dict[int, _Progress]) -> Batch | None:
    """A second batch of one point may prove needless, so idle points come first."""
    idle = (index for index, point in unfinished.items() if not point.batches_out)
    order = list(itertools.islice(idle, 1))
    for index in order or sorted(unfinished, key=lambda index: unfinished[index].batches_out):
        if trials := unfinished[index].assign():
            return Batch(index, unfinished[index].plan, trials)
    return None
