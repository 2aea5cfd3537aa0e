# SPDX-License-Identifier: GPL-3.0-or-later
"""The gap between two curves, against theory."""

import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from apps.commands import run_here
from gnuradio.ftn import sim
from gnuradio.ftn.sim.grid import settings_of
from gnuradio.ftn.sim.scenario import Tally
from gnuradio.ftn.sim.statistics import Totals
from scipy import optimize, special
from sweeps.shuffled_workers import use_shuffled_workers

SCENARIO = sim.Scenario()
SETTINGS = settings_of(SCENARIO)
BITS, LOSS_DB = 2000, 1.3


def point(level, errors, **settings):
    totals = Totals(1)
    for count in errors:
        totals.add(Tally(np.array([BITS]), np.array([[count]]), np.array([[np.nan]])))
    plan = SimpleNamespace(ebn0_db=level, snr_db=level, scenario=SCENARIO, trial_size=lambda _: 1)
    plan.settings, plan.waveform = SETTINGS | settings, None
    return sim.Point.from_totals(plan, totals)


def rayleigh_sweep(rng, trials, shared=True):
    """BPSK with one Rayleigh gain a trial. The second receiver loses LOSS_DB at every BER."""
    points = []
    for receiver, loss, count in zip(("adaptive", "paper"), (0, LOSS_DB), trials, strict=True):
        if not points or not shared:
            powers = rng.exponential(size=max(trials))
        for level in (0, 4, 8, 12):
            ber = special.erfc(np.sqrt(powers[:count] * 10 ** ((level - loss) / 10))) / 2
            points.append(point(level, rng.binomial(BITS, ber), receiver=receiver))
    return sim.Results(points, 0, {})


def gaps_of(count, *arguments, change=lambda point: point):
    rng = np.random.default_rng(1)
    sweeps = (rayleigh_sweep(rng, *arguments) for _ in range(count))
    gaps = [replace(each, points=list(map(change, each.points))).gap(0.06) for each in sweeps]
    covered = np.mean([gap.low < LOSS_DB < gap.high for gap in gaps])
    return covered, np.median([gap.high - gap.low for gap in gaps]), np.std([g.db for g in gaps])


@pytest.mark.parametrize(
    ("trials", "shared", "widest"),
    [((60, 60), True, 0.5), ((40, 80), True, 4), ((60, 60), False, 6)],
    ids=["paired", "paired in part", "other draws"],
)
def test_the_interval_covers_the_true_gap_and_is_not_idly_wide(trials, shared, widest):
    covered, width, deviation = gaps_of(100, trials, shared)
    assert covered >= 0.9
    assert width < min(widest, 1.4 * 3.92 * deviation)


def test_older_files_get_a_wider_interval():
    covered, width, _ = gaps_of(
        30, (60, 60), False, change=lambda p: replace(p, group_errors=None, group_bits=None)
    )
    assert covered >= 0.9 and width < 8


def test_uncoded_16qam_is_as_far_from_qpsk_as_theory_says(monkeypatch, capfd):
    use_shuffled_workers(monkeypatch)
    link = "--channel awgn --tau 1 --code-rate 1 --csi perfect --receiver paper --iterations 0"
    sweep = f"simulate {link} --frames 4 --consecutive 1 --superframes 24 --gap 0.02 --json"
    both = run_here(capfd, f"{sweep} --modulation qpsk,16qam --ebn0 3:8")
    (gap,) = json.loads(both.out)["gaps"]

    def needs(ber):
        return optimize.brentq(lambda db: ber(10 ** (db / 10)) - 0.02, 0, 20)

    theory = needs(lambda x: 3 / 8 * special.erfc((0.4 * x) ** 0.5))
    theory -= needs(lambda x: special.erfc(x**0.5) / 2)
    assert gap["low"] < theory < gap["high"] < gap["low"] + 0.5 and gap["paired"]

    run_here(capfd, f"{sweep} --modulation qpsk --ebn0 3:8 --out a.json")
    run_here(capfd, f"{sweep} --modulation 16qam --ebn0 3:8 --out b.json")
    assert json.loads(run_here(capfd, "results a.json b.json --gap 0.02 --json").out)["gaps"] == [
        gap
    ]
    back = run_here(capfd, "results a.json b.json --gap 0.02 --reference 16qam")
    assert f"'qpsk' needs {-gap['db']:+.2f} dB of Eb/N0 against '16qam'" in back.out
    short = run_here(capfd, "results a.json b.json --gap 0.005")
    assert short.status == 1 and "'16qam' does not reach BER 0.005" in short.out


def two_curves(*errors):
    good = [point(0, [400, 410] * 8), point(1, [4, 5] * 8)]
    other = [point(level, each, tau=1.0) for level, each in enumerate(errors)]
    return sim.Results(good + other, 0, {})


@pytest.mark.parametrize(
    ("errors", "cause"),
    [
        (([90], [80]), "'tau 1' does not reach BER 0.01: its least is 4.0e-02, at Eb/N0 1 dB"),
        (([9], [8]), "'tau 1' is already below BER 0.01 at Eb/N0 0 dB"),
        (([90], [0]), "'tau 1' passes BER 0.01, but has no errors at Eb/N0 1 dB"),
    ],
)
def test_a_curve_that_does_not_cross_is_named(errors, cause):
    with pytest.raises(ValueError, match=cause):
        two_curves(*errors).gap(0.01)


@pytest.mark.parametrize("errors", [([90], [8]), ([40, 2, 30, 10], [2, 40, 10, 25])])
def test_one_trial_or_a_flat_curve_gives_no_interval(errors):
    gap = two_curves(*errors).gap(0.01)
    assert gap.low is gap.high is None and "too few trials" in str(gap)


def test_files_of_other_seeds_and_releases_are_joined():
    old = Path(__file__).with_name("format-1.json")
    for seed in (5, 6):
        replace(two_curves([90, 80], [8, 9]), seed=seed).save(f"{seed}.json")
    joined = sim.Results.load("5.json", "6.json", "5.json")
    assert len(joined.points) == 8
    gap = joined.gap(0.01, "tau 0.72, seed 6", "tau 0.72, seed 5")
    assert gap.db == 0 and not gap.paired
    sim.Results.load(old, "5.json").save("all.json")
    assert len(sim.Results.load("all.json").curves()) == 4
