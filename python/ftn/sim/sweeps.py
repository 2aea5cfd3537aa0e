# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep, from its settings to its results."""

import functools
import itertools
import os
from collections.abc import Callable, Iterable
from typing import Any

from ..air.stream.stream_format import needs_carrier
from ..design.checks import check_number, check_seed
from .analysis.waveforms import measure_waveform
from .caveats import note_caveats, note_spills
from .measurement import check_destination
from .results import Results
from .running.plan import Plan, Stop
from .running.runner import measured
from .running.serialised_parts import serialise
from .scenario import Scenario

MOST_POINTS = 10_000
Levels = float | Iterable[float]
Output = str | os.PathLike[str] | Callable[[Results], object]


def sweep(
    scenarios: Scenario | Iterable[Scenario],
    *,
    ebn0_db: Levels | None = None,
    snr_db: Levels | None = None,
    superframes: int | None = None,
    bits: int | None = None,
    errors: int | None = None,
    seed: int = 0,
    consecutive: int | None = None,
    out: Output | Iterable[Output] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: bool = True,
    progress: bool = False,
) -> Results:
    """Measures each scenario at each Eb/N0, or at each SNR. All see the same channel draws.

    Args:
        snr_db: In each link's noise_bandwidth, 3 kHz at 2400 Bd; by the scenario's `power`.
        superframes: A point ends after this many,
        bits: or after this many data bits (10**7 if neither is given),
        errors: or at this many bit errors in the last pass, from at least 10 trials (1000 if no
            limit is given at all).
        consecutive: Superframes in a trial, which share a channel and a receiver. By default,
            enough for 25,000 symbols.
        out: Files to write, as by Results.save, or functions that store the Results. If one fails,
            the sweep can still be resumed.
        jobs: Worker processes; by default one for each core. The results do not depend on it.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        resume: Keep finished trials in the user's cache folder until the sweep ends, and use those
            that an interrupted sweep left.
        progress: Show a progress bar on standard error.
    """
    stop, seed = Stop(superframes, bits, errors).checked(), check_seed(seed)
    outputs = _listed(out)
    for output in outputs:
        if not callable(output):
            check_destination(output)
    plans = make_plans(scenarios, ebn0_db, snr_db, seed=seed, stop=stop, consecutive=consecutive)
    note_caveats(dict.fromkeys(plan.scenario for plan in plans))
    note_spills({plan.scenario.link: plan.waveform.occupied_hz for plan in plans if plan.waveform})
    with measured(plans, jobs, scheduler, resume, progress) as points:
        results = Results(points, seed, stop._asdict(), "ebn0_db" if snr_db is None else "snr_db")
        for output in outputs:
            if callable(output):
                output(results)
            else:
                results.save(output)
    return results


def make_plans(
    scenarios: Scenario | Iterable[Scenario],
    ebn0_db: Levels | None,
    snr_db: Levels | None,
    **common: Any,
) -> list[Plan]:
    """Each scenario at each level, which changes fastest."""
    levels, chosen = checked_levels(ebn0_db, snr_db), checked_scenarios(scenarios)
    if not 0 < len(chosen) * len(levels) <= MOST_POINTS:
        raise ValueError(
            f"a sweep has from 1 to {MOST_POINTS} points, not {len(chosen) * len(levels)}"
        )
    compared = any(needs_carrier(each.link) or each.power == "peak" for each in chosen)
    plans, measure = [], functools.cache(measure_waveform)
    for scenario, serialised in zip(chosen, serialise(chosen), strict=True):
        link = scenario.link
        waveform, reference_db = measure(link) if compared else None, 0.0
        if waveform and scenario.power == "peak":
            reference_db = waveform.mean_db + waveform.peak_to_average_db
        elif waveform and snr_db is not None:  # Eb/N0 is of the data symbols alone
            reference_db = waveform.mean_db
        common |= {"serialised": serialised, "waveform": waveform, "reference_db": reference_db}
        for level in levels:
            ebn0, snr = (
                (level, link.snr_db(level)) if snr_db is None else (link.ebn0_db(level), level)
            )
            plans.append(Plan(scenario, ebn0, snr, **common))
    return plans


def checked_levels(ebn0_db: Any, snr_db: Any) -> list[float]:
    """Returns whichever of the two was given, as a list."""
    if (ebn0_db is None) == (snr_db is None):
        raise ValueError("give either ebn0_db or snr_db")
    name, given = ("Eb/N0", ebn0_db) if snr_db is None else ("SNR", snr_db)
    if not (levels := _listed(given)):
        raise ValueError(f"there are no points: {name} is an empty list")
    return [check_number(f"{name} in dB", level, -80, 150) for level in levels]


def checked_scenarios(given: Scenario | Iterable[Scenario]) -> list[Scenario]:
    chosen = _listed(given)
    if not chosen or not all(isinstance(each, Scenario) for each in chosen):
        raise ValueError("scenarios must be a Scenario or a list of them; see sim.scenarios()")
    return chosen


def _listed(value: Any) -> list[Any]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    return list(itertools.islice(value, MOST_POINTS + 1))
