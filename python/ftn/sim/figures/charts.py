# SPDX-License-Identifier: GPL-3.0-or-later
"""What each of the paper's ten result figures shows."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ...design.link import Link
from ...design.pilot_search.exhaustive import exhaustive_search
from ...design.pilot_search.local import local_search
from ...design.pilot_search.problem import Problem
from ...design.pilot_search.relaxed import rounded_solutions
from ...design.pilots import format_pilot
from ...progress import progress_bar
from ..scenario import Scenario
from ..trials import baseline

_MODEL2_LEVELS = tuple(range(0, 31, 3))  # Eb/N0 in dB
_MODEL1_LEVELS = tuple(range(0, 52, 3))
_CLOSE_LEVELS = tuple(range(6, 13))  # for curves a fraction of a decibel apart
_MANY_STARTS = 10
_LONGEST_EXHAUSTIVE = 35  # symbols; each more doubles the seconds that 32 take


class Study(NamedTuple):
    """The settings that the figures share."""

    link: Link
    second_tau: float
    iterations: int
    relaxed_starts: int
    seed: int
    threads: int
    progress: bool


class Series(NamedTuple):
    """One curve's measurement. Without levels it is a BER curve, whose levels are searched for."""

    scenario: Scenario
    levels: tuple[float, ...] = ()


class PaperFigure(NamedTuple):
    title: str
    curves: dict[str, Series]  # by label; claims rely on their order
    theory: bool = False  # whether to draw N0 J

    @property
    def is_ber(self) -> bool:
        return not next(iter(self.curves.values())).levels


def _mse(link: Link, model: int, interpolation: str | None = None) -> Series:
    scenario = Scenario(
        link, f"model{model}", receiver="paper", iterations=0, interpolation=interpolation
    )
    return Series(scenario, _MODEL1_LEVELS if model == 1 else _MODEL2_LEVELS)


def _ber(study: Study, link: Link, model: int, csi: str = "estimated") -> Series:
    return Series(Scenario(link, f"model{model}", "symbol", "paper", csi, study.iterations))


def _pulse(link: Link) -> str:
    return f"$\\tau$ = {link.tau:g}, $\\beta$ = {link.rolloff:g}"


def _against_baseline(study: Study, is_ber: bool) -> PaperFigure:
    link = replace(study.link, tau=0.8, rolloff=0.5, pilot_length=32, channel_taps=8)
    levels, iterations = ((), study.iterations) if is_ber else (_MODEL2_LEVELS, 0)
    curves = {}
    for taps in (9, 8):
        for name, each, estimator in (
            ("LSSE", replace(link, channel_taps=taps), "lsse"),
            ("frequency domain", baseline.baseline_link(link), baseline.estimate_by_dft),
        ):
            scenario = baseline.comparison_scenario(each, taps, iterations, estimator)
            curves[f"{name}, {taps} taps"] = Series(scenario, levels)
    return PaperFigure(f"Model 3, {_pulse(link)}: against the frequency-domain method", curves)


def _mse_by_pilot(study: Study, model: int) -> PaperFigure:
    link = study.link
    links = [link, replace(link, pilot="nyquist"), replace(link, tau=study.second_tau)]
    curves = {
        f"{name}, tau {each.tau:g}": _mse(each, model)
        for name, each in zip(("F-F", "N-F", "F-F"), links, strict=True)
    }
    return PaperFigure(f"Model {model}, $\\beta$ = {link.rolloff:g}: pilots", curves, model == 2)


def _interpolations(study: Study) -> PaperFigure:
    link = replace(study.link, tau=study.second_tau)
    curves = {name: _mse(link, 1, name) for name in ("linear", "cubic", "spline")}
    return PaperFigure(f"Model 1, {_pulse(link)}: interpolations", curves)


def _relaxed_pilots(study: Study) -> PaperFigure:
    """One run of the relaxation is luck, so each curve is the median of many."""
    link = study.link
    problem = Problem(link.isi, link.pilot_length, link.tap_count)
    singles = []
    with progress_bar("designing pilots", study.progress) as report:
        for bits in rounded_solutions(problem, study.relaxed_starts, study.seed):
            singles.append(bits)
            report(len(singles) / study.relaxed_starts, "")
        if problem.length <= _LONGEST_EXHAUSTIVE:
            method, best = "exhaustive", exhaustive_search(problem, study.threads, report)
        else:
            method, best = "tabu search", local_search(problem, 1, 10, 0, study.threads, report)
    curves = {method: _mse(replace(link, pilot=format_pilot(best)), 2)}
    for starts in (1, _MANY_STARTS):
        runs = [problem.best(singles[i : i + starts]) for i in range(0, len(singles), starts)]
        median = sorted(runs, key=problem.noise_gain)[len(runs) // 2]
        label = f"relaxed, m = {starts} (median of {len(runs)})"
        curves[label] = _mse(replace(link, pilot=format_pilot(median)), 2)
    close_up = {label: series._replace(levels=_CLOSE_LEVELS) for label, series in curves.items()}
    return PaperFigure(f"Model 2, {_pulse(link)}: pilot searches", close_up)


def _ber_by_pilot(study: Study, model: int) -> PaperFigure:
    link = study.link
    curves = {
        "F-F": _ber(study, link, model),
        "N-F": _ber(study, replace(link, pilot="nyquist"), model),
        "N-N, channel known": _ber(study, replace(link, tau=1), model, "perfect"),
    }
    return PaperFigure(f"Model {model}, {_pulse(link)}: pilots", curves)


def _ber_by_knowledge(study: Study, model: int) -> PaperFigure:
    curves = {
        "F-F": _ber(study, study.link, model),
        "FTN, channel known": _ber(study, study.link, model, "perfect"),
    }
    return PaperFigure(f"Model {model}, {_pulse(study.link)}: estimated and known channel", curves)


# By file name, in the paper's order: its figures 5 to 14.
CHARTS: dict[str, Callable[[Study], PaperFigure]] = {
    "mse-model3": lambda study: _against_baseline(study, False),
    "mse-model2": lambda study: _mse_by_pilot(study, 2),
    "mse-model1": lambda study: _mse_by_pilot(study, 1),
    "mse-interpolation": _interpolations,
    "mse-relaxed": _relaxed_pilots,
    "ber-model3": lambda study: _against_baseline(study, True),
    "ber-model2-pilots": lambda study: _ber_by_pilot(study, 2),
    "ber-model2-known": lambda study: _ber_by_knowledge(study, 2),
    "ber-model1-pilots": lambda study: _ber_by_pilot(study, 1),
    "ber-model1-known": lambda study: _ber_by_knowledge(study, 1),
}
