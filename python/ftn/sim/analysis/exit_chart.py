# SPDX-License-Identifier: GPL-3.0-or-later
"""EXIT (extrinsic information transfer) charts of the equalizer and the decoder."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...design.checks import check_integer
from ...design.link import Link
from ...design.types import Reals
from ...progress import progress_bar
from ..grid import settings_of
from ..scenario import Scenario
from ..sweeps import checked_levels
from .chart import Chart, Curve
from .information import (
    Probe,
    analysable,
    gaussian_priors,
    information,
    trial_seeds,
)

_DECODER_LEVELS = np.linspace(0, 1, 41)  # its curve is steep, and cheap
_TUNNEL_END = 0.95  # both curves meet the right edge, so the gap is taken only up to here
_AXES = {
    "xlabel": "information from decoder to equalizer (bits)",
    "ylabel": "information from equalizer to decoder (bits)",
    "xlim": (0, 1),
    "ylim": (0, 1),
}


def exit_chart(
    scenarios: Scenario | Iterable[Scenario],
    *,
    ebn0_db: Any = None,
    snr_db: Any = None,
    superframes: int = 4,
    points: int = 11,
    seed: int = 0,
    progress: bool = False,
) -> Chart:
    """For each scenario at each level, the curves `equalizer`, `decoder` and `trajectory`.

    The equalizer's has the figure `tunnel`: its least height above the decoder's.

    Args:
        superframes: Each is a trial of its own, on a sweep's draws; the curves are their mean.
        points: On the equalizer's curve, evenly from 0 to 1.
    """
    chosen, levels = analysable(scenarios), checked_levels(ebn0_db, snr_db)
    seeds = trial_seeds(seed, superframes)
    given = np.linspace(0, 1, check_integer("points", points, 2, 21))
    curves: list[Curve] = []
    with progress_bar("EXIT chart", progress) as report:
        for scenario in chosen:
            decoder = decoder_curve(scenario.link, seeds[0])
            for level in levels:
                report(len(curves) / (3 * len(chosen) * len(levels)), "")
                snr = scenario.link.snr_db(level) if snr_db is None else level
                settings = settings_of(scenario) | {
                    "ebn0_db" if snr_db is None else "snr_db": level
                }
                equalizer = equalizer_curve(scenario, snr, given, seeds)
                curves += [
                    Curve(
                        "equalizer", given, equalizer, settings, _tunnel(given, equalizer, decoder)
                    ),
                    Curve("decoder", decoder, _DECODER_LEVELS.copy(), settings),
                    Curve("trajectory", *_trajectory(scenario, snr, seeds), settings),
                ]
    return Chart("exit", curves, f"superframes {len(seeds)}, seed {seed}", _AXES)


def equalizer_curve(scenario: Scenario, snr_db: float, given: Reals, seeds: list[int]) -> Reals:
    """Runs the whole receiver, one pass for each prior information, which rises from 0."""
    probe = Probe(scenario, lambda x, random: gaussian_priors(x, given[1:], random), given.size - 1)
    curves = []
    for seed in seeds:
        probe.run(snr_db, seed)
        curves.append([information(llrs, probe.bits) for llrs, _ in probe.passes])
    return np.mean(curves, axis=0)


def decoder_curve(link: Link, seed: int) -> Reals:
    """The extrinsic information in one codeword, for each of _DECODER_LEVELS.

    An iterative decoder keeps its memory as they rise, as it does in the turbo loop.
    """
    memory: dict[str, Any] = {}
    code, random = link.coder, np.random.default_rng(seed)
    codeword = code.encode(random.integers(0, 2, code.data_bits, np.uint8))
    signs = 1 - 2 * codeword.astype(np.float32)
    return np.array(
        [
            information(code.decode(llrs * code.sent, memory)[0][code.sent], codeword[code.sent])
            for llrs in gaussian_priors(signs, _DECODER_LEVELS, random)
        ]
    )


def _tunnel(given: Reals, equalizer: Reals, decoder: Reals) -> dict[str, float]:
    """Returns the least gap between the curves, unless the decoder's never reaches the end."""
    if decoder[-1] < _TUNNEL_END:
        return {}
    x = np.linspace(0, _TUNNEL_END, 96)
    needed = np.interp(x, np.maximum.accumulate(decoder), _DECODER_LEVELS)
    return {"tunnel": float(np.min(np.interp(x, given, equalizer) - needed))}


def _trajectory(scenario: Scenario, snr_db: float, seeds: list[int]) -> tuple[Reals, Reals]:
    """The corners of the staircase that the real receiver climbs. It stays where it stops early."""
    probe, runs = Probe(scenario), []
    for seed in seeds:
        probe.run(snr_db, seed)
        runs.append([[information(llrs, probe.bits) for llrs in both] for both in probe.passes])
    longest = max(map(len, runs))
    y, x = np.mean([run + run[-1:] * (longest - len(run)) for run in runs], axis=0).T
    return np.append([0, 0], x.repeat(2)[:-1]), np.append(0, y.repeat(2))
