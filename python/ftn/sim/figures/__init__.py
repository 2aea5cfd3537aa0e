# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's result figures, measured with the paper's receiver at symbol level."""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import __version__
from ...design.checks import check_choice, check_integer, check_number, check_seed
from ...design.cores import job_count
from ...design.link import Link
from ...files import replacing
from ...modem.turbo import MOST_ITERATIONS
from ..plan import Plan, Stop
from ..results import Point, check_destination
from ..runner import measured
from ..sweeps import make_plans
from .charts import CHARTS, Series, Study
from .claims import claims_of
from .drawing import Measurements, save_chart

FORMAT = "gr-ftn figures"
FORMAT_VERSION = 1


class _Effort(NamedTuple):
    ber: Stop
    ber_step_db: float
    mse: Stop
    relaxed_starts: int


_FULL = _Effort(Stop(bits=28 * 10**6, errors=300_000), 0.5, Stop(bits=28 * 10**5), 100)
_QUICK = _Effort(Stop(bits=2 * 10**6, errors=50_000), 1.0, Stop(bits=3 * 10**5), 10)
_SCOUTING = Stop(bits=10**5)
_SCOUTED_LEVELS = tuple(range(0, 41, 2))
_LEVELS_OF_A_FLOOR = tuple(range(4, 21, 2))


def make_figures(
    out: str | os.PathLike[str],
    *,
    quick: bool = False,
    only: str | Iterable[str] | None = None,
    link: Link | None = None,
    second_tau: float | None = None,
    iterations: int = 2,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: bool = True,
    progress: bool = False,
) -> list[dict[str, str]]:
    """Writes each figure to the folder `out` as PNG and CSV, and all their data as figures.json.

    Returns the paper's claims, each with the keys figure, claim, paper and measured.

    Args:
        quick: Fewer superframes and fewer points.
        only: The names of the figures to make.
        link: In place of the paper's. The model 3 figures keep their own pulse and pilot length.
        second_tau: Of the MSE figures' other curve, and of the interpolation figure. By
            default 0.84, or 0.72 if that is the link's.

    The other arguments are as in sweep().
    """
    effort = _QUICK if quick else _FULL
    wanted = CHARTS if only is None else [only] if isinstance(only, str) else only
    names = [check_choice("a figure's name", name, CHARTS) for name in wanted]
    link = link or Link()
    if second_tau is None:
        second_tau = 0.72 if link.tau == 0.84 else 0.84
    study = Study(
        link,
        check_number("second_tau", second_tau, 0.5, 1),
        check_integer("iterations", iterations, 0, MOST_ITERATIONS),
        effort.relaxed_starts,
        check_seed(seed),
        progress,
    )
    if study.second_tau == study.link.tau:
        raise ValueError(f"tau and second_tau are both {second_tau:g}: choose another second_tau")
    running: dict[str, Any] = {
        "jobs": job_count(jobs),
        "scheduler": scheduler,
        "progress": progress,
    }
    folder = Path(out)
    folder.mkdir(parents=True, exist_ok=True)
    check_destination(folder / "figures.json")

    charts = {name: CHARTS[name](study) for name in names}
    every = dict.fromkeys(series for chart in charts.values() for series in chart.curves.values())
    scouts = {s: _plans(s, _SCOUTED_LEVELS, _SCOUTING, seed) for s in every if not s.levels}
    with measured(_flatten(scouts), resume=False, **running) as points:
        scouted = _regroup(scouts, points)
    plans = {
        series: _plans(series, series.levels, effort.mse, seed)
        if series.levels
        else _plans(series, _waterfall(scouted[series], effort.ber_step_db), effort.ber, seed)
        for series in every
    }
    with measured(_flatten(plans), resume=resume, **running) as points:
        data = _regroup(plans, points)
        claims, figures = [], {}
        for name, chart in charts.items():
            save_chart(chart, data, folder / name)
            claims += [claim._asdict() for claim in claims_of(name, chart, data)]
            figures[name] = {
                label: [asdict(point) for point in data[series]]
                for label, series in chart.curves.items()
            }
        document = {"format": FORMAT, "format_version": FORMAT_VERSION, "version": __version__}
        document |= {"seed": study.seed, "quick": bool(quick), "claims": claims, "figures": figures}
        with replacing(folder / "figures.json") as draft:
            draft.write_text(json.dumps(document) + "\n", encoding="utf-8")
    return claims


def _waterfall(scouted: list[Point], step_db: float) -> Iterable[float]:
    """Levels around the first at which a short run had no errors, wherever the settings put it."""
    clean = next((point.ebn0_db for point in scouted if not point.errors[-1]), None)
    if clean is None:
        return _LEVELS_OF_A_FLOOR
    return np.arange(clean - 6, clean + 3.1, step_db).tolist()


def _plans(series: Series, levels: Iterable[float], stop: Stop, seed: int) -> list[Plan]:
    return make_plans(series.scenario, levels, None, seed=int(seed), stop=stop, trial=series.trial)


def _flatten(plans: dict[Series, list[Plan]]) -> list[Plan]:
    return [plan for curve in plans.values() for plan in curve]


def _regroup(plans: dict[Series, list[Plan]], points: list[Point]) -> Measurements:
    remaining = iter(points)
    return {series: [next(remaining) for _ in curve] for series, curve in plans.items()}
