# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures curves, and spends the time where a BER curve falls, wherever its settings put that."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np

from ..points import Point
from ..running.plan import Stop
from ..running.runner import measured
from ..sweeps import make_plans
from .charts import Series

Measurements = dict[Series, list[Point]]
LOWEST_BER = 1e-5  # that is drawn


class Effort(NamedTuple):
    """When each kind of point ends, and how many there are. A superframe is about 27,000 bits."""

    mse: Stop
    every_ber: Stop
    falling_ber: Stop
    step_db: float
    relaxed_starts: int


FULL = Effort(
    Stop(bits=2_700_000), Stop(None, 2_700_000, 400_000), Stop(None, 27_000_000, 400_000), 0.5, 300
)
QUICK = Effort(Stop(bits=200_000), Stop(bits=270_000), Stop(None, 1_600_000, 30_000), 1.0, 50)
_COARSE_STOP = Stop(bits=50_000)
_MARGIN_DB = 4  # each side of the level at which a short run first has no errors
_COARSE_LEVELS = range(0, 41, 2)


@contextmanager
def measured_curves(
    curves: list[Series],
    effort: Effort,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    resume: bool,
    progress: bool,
) -> Iterator[Measurements]:
    """Every round's checkpoints stay until the caller has stored the measurements."""
    with ExitStack() as rounds:

        def measure(
            levels: dict[Series, Iterable[float]], ber_stop: Stop, name: str | None = None
        ) -> Measurements:
            plans = {
                series: make_plans(
                    series.scenario,
                    each,
                    None,
                    seed=seed,
                    stop=effort.mse if series.levels else ber_stop,
                )
                for series, each in levels.items()
                if each
            }
            every = [plan for curve in plans.values() for plan in curve]
            points = iter(
                rounds.enter_context(measured(every, jobs, scheduler, resume, progress, name))
            )
            return {series: [next(points) for _ in plans.get(series, ())] for series in levels}

        coarse = measure({s: _COARSE_LEVELS for s in curves if not s.levels}, _COARSE_STOP)
        ranges = _ranges(coarse, effort.step_db)
        data = measure({s: s.levels or ranges[s] for s in curves}, effort.every_ber, "all points")
        refined = measure(
            {s: _falling(data[s]) for s in coarse}, effort.falling_ber, "falling curves"
        )
        for series, points in refined.items():
            by_level = {point.ebn0_db: point for point in data[series] + points}
            data[series] = list(by_level.values())
        yield data


def _ranges(coarse: Measurements, step_db: float) -> dict[Series, list[float]]:
    """From a common start to a little past the level at which a short run first had no errors."""
    clean = {
        series: next((point.ebn0_db for point in points if not point.errors[-1]), None)
        for series, points in coarse.items()
    }
    found = [level for level in clean.values() if level is not None] or [6, _COARSE_LEVELS[-1]]
    ends = {series: max(found) if end is None else end for series, end in clean.items()}
    return {
        series: np.arange(min(found) - _MARGIN_DB, end + _MARGIN_DB + 0.1, step_db).tolist()
        for series, end in ends.items()
    }


def _falling(points: list[Point]) -> list[float]:
    """The levels up to the one after the last at which the last pass would still be drawn."""
    drawn = [index for index, point in enumerate(points) if point.ber[-1] > LOWEST_BER]
    return [point.ebn0_db for point in points[: max(drawn, default=-1) + 2]]
