# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import os
import pathlib

import numpy as np
import pytest
from gnuradio.ftn import Link, Path, sim
from gnuradio.ftn.sim.running import checkpoints as checkpoint_files
from gnuradio.ftn.sim.running import fingerprint
from gnuradio.ftn.sim.scenario import Tally
from gnuradio.ftn.sim.statistics import Totals, crossing
from scipy.stats import binomtest
from sweeps.shuffled_workers import use_shuffled_workers

SMALL = sim.Scenario(Link(frames=4), receiver="paper", iterations=1)
QUICK = {"ebn0_db": [7, 12], "superframes": 30, "consecutive": 1, "jobs": 3}


def test_scenarios_are_every_combination():
    found = sim.scenarios(tau=[0.72, 0.84], channel=["model3", "POOR", "poor"], frames=8)
    assert [(s.link.tau, s.channel, s.link.tap_count) for s in found] == [
        (0.72, "model3", 9),
        (0.72, "poor", 8),
        (0.84, "model3", 9),
        (0.84, "poor", 7),
    ]
    (single,) = sim.scenarios(
        channel=[Path(), Path(1e-3)], generators=(0x79, 0x5B), preset="Disturbed"
    )
    assert (len(single.channel), single.link.pilot_length) == (2, 48)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sim.scenarios(taus=1), "taus is not a setting"),
        (lambda: sim.scenarios(tau=[]), "empty"),
        (lambda: sim.scenarios(frames=range(1, 10**9)), "at most 1000"),
        (lambda: sim.sweep(SMALL), "either ebn0_db or snr_db"),
        (lambda: sim.sweep(SMALL, snr_db="9"), "SNR in dB"),
        (lambda: sim.sweep(SMALL, snr_db=np.nan), "SNR in dB"),
        (lambda: sim.sweep(SMALL, snr_db=[]), "points"),
        (lambda: sim.sweep(Link(), snr_db=9), "Scenario"),
        (lambda: sim.sweep(SMALL, snr_db=9, consecutive=10**6), "consecutive"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize(
    ("stop", "superframes"),
    [
        ({"superframes": 23}, 23),  # a trial holds 22
        ({"bits": 3 * SMALL.link.data_bits + 1}, 4),
        ({"bits": 10**9, "superframes": 2}, 2),
        ({"errors": 50, "consecutive": 1}, 10),
        ({"errors": 10**6, "superframes": 12}, 12),
    ],
)
def test_a_point_ends_where_it_is_told_to(monkeypatch, stop, superframes):
    use_shuffled_workers(monkeypatch)
    (point,) = sim.sweep(SMALL, ebn0_db=-5, **stop).points
    assert (point.superframes, point.bits) == (superframes, superframes * SMALL.link.data_bits)
    assert point.ber == pytest.approx([0.5, 0.5], abs=0.1)


def test_results_depend_on_the_seed_but_not_on_the_workers(monkeypatch):
    settings = QUICK | {"errors": 100, "superframes": 60}
    real = sim.sweep(SMALL, **settings | {"jobs": 2})
    assert 10 <= real.points[0].superframes < 60
    for jobs in (1, 7):
        use_shuffled_workers(monkeypatch, seed=jobs)
        assert sim.sweep(SMALL, **settings | {"jobs": jobs}) == real
    assert sim.sweep(SMALL, **settings, seed=1).points != real.points


def test_the_adaptive_receivers_mse_falls_with_the_snr_and_after_the_first_pass():
    scenario = sim.scenarios(frames=32, channel="model1", level="waveform")
    results = sim.sweep(scenario, ebn0_db=[8, 10, 12, 20], superframes=4, jobs=1)
    mse = np.array([point.mse_by_pass for point in results.points])
    assert mse.shape == (4, 12) and mse[:, -1].tolist() == [each.mse for each in results.points]
    assert np.all(mse[1:] < mse[:-1]) and np.all(mse[:, -1] < mse[:, 0] / 2)
    assert "MSE it.0" in str(results)


def test_receivers_see_the_same_draws(monkeypatch):
    use_shuffled_workers(monkeypatch)
    compared = sim.scenarios(frames=4, receiver="paper", iterations=[0, 2])
    short, long = sim.sweep(compared, ebn0_db=7, superframes=10).points
    assert short.errors[0] == long.errors[0] > 0
    assert short.mse == long.mse


def interrupt(monkeypatch, scenario=SMALL, **settings):
    done = use_shuffled_workers(monkeypatch, interrupt_after=35)
    with pytest.raises(KeyboardInterrupt):
        sim.sweep(scenario, **QUICK | settings)
    return done


def test_an_interrupted_sweep_runs_only_what_is_left(monkeypatch, checkpoints):
    before = interrupt(monkeypatch)
    after = use_shuffled_workers(monkeypatch)
    resumed = sim.sweep(SMALL, **QUICK)
    assert len(before + after) == len({*before, *after}) == 60
    assert not os.listdir(checkpoints) and not os.listdir()
    assert resumed == sim.sweep(SMALL, **QUICK)


@pytest.mark.parametrize("change", ["seed", "level", "link", "receiver", "code", "no resume"])
def test_other_sweeps_are_not_resumed(monkeypatch, change):
    interrupt(monkeypatch)
    trials = use_shuffled_workers(monkeypatch)
    if change == "code":
        monkeypatch.setattr(checkpoint_files, "build_fingerprint", lambda: "a later release")
    scenario = {
        "link": sim.Scenario(Link(frames=4, interleaver_seed=1), receiver="paper", iterations=1),
        "receiver": sim.Scenario(SMALL.link, receiver="paper", iterations=1, csi="perfect"),
    }.get(change, SMALL)
    settings = {
        "seed": {"seed": 1},
        "level": {"ebn0_db": [7.1, 11]},
        "no resume": {"resume": False},
    }
    sim.sweep(scenario, **QUICK | settings.get(change, {}))
    assert len(trials) == 60


@pytest.mark.parametrize("changed", ["lsse.py", "trial.py", "long.txt", "_kernels"])
def test_a_change_to_the_code_changes_its_fingerprint(monkeypatch, changed):
    monkeypatch.setattr(
        fingerprint, "source_fingerprint", fingerprint.source_fingerprint.__wrapped__
    )
    uncached, read = fingerprint.build_fingerprint.__wrapped__, pathlib.Path.read_bytes
    before = uncached()
    monkeypatch.setattr(
        pathlib.Path, "read_bytes", lambda file: read(file) + b"#" * file.name.startswith(changed)
    )
    assert uncached() != before


def test_damaged_checkpoints_are_run_again(monkeypatch, checkpoints):
    interrupt(monkeypatch)
    for file in checkpoints.iterdir():
        file.write_bytes(file.read_bytes().replace(b"[[", b"[[9", 2)[:-9] + b"\xff\0")
    use_shuffled_workers(monkeypatch)
    assert sim.sweep(SMALL, **QUICK) == sim.sweep(SMALL, **QUICK)


def test_work_survives_output_that_cannot_be_written(monkeypatch):
    os.symlink("/dev/full", "full.json")
    trials = use_shuffled_workers(monkeypatch)
    with pytest.raises(OSError, match="No space"):
        sim.sweep(SMALL, **QUICK, out="full.json")
    sim.sweep(SMALL, **QUICK, out="fine.json")
    assert len(trials) == 60


def test_a_sweep_goes_on_without_its_cache(monkeypatch, capfd):
    monkeypatch.setenv("XDG_CACHE_HOME", "/dev/null")
    use_shuffled_workers(monkeypatch)
    assert sim.sweep(SMALL, **QUICK).points[1].superframes == 30
    assert capfd.readouterr().err.count("cannot be resumed") == 1


def totals_of(errors, bits):
    totals = Totals(1)
    for count in errors:
        totals.add(Tally(np.array([bits]), np.array([[count]]), np.array([[np.nan]])))
    return totals


@pytest.mark.parametrize(
    ("draw", "mean"),
    [
        (lambda rng: rng.binomial(10**4, 1e-4, 60), 1),
        (lambda rng: (rng.random(60) < 0.2) * rng.geometric(1 / 300, 60), 60),
    ],
    ids=["scattered", "in clumps"],
)
def test_the_interval_covers_the_true_ber_and_is_not_idly_wide(draw, mean):
    rng = np.random.default_rng(0)
    low, high = np.array([totals_of(draw(rng), 10**4).interval(0) for _ in range(200)]).T * 10**4
    assert np.mean((low < mean) & (mean < high)) >= 0.93
    assert np.mean((low > mean / 5) & (high < 5 * mean)) > 0.75


def test_no_errors_is_not_certainty():
    totals = totals_of([0] * 100, 10**4)
    assert totals.interval(0) == pytest.approx((0, 0.0362 / 2), rel=0.01)  # Clopper-Pearson
    assert totals.mse is None


def superframe_totals(bad):
    totals = Totals(1)
    for trial in np.array(bad, int):
        totals.add(Tally(np.full(trial.size, 100), 7 * trial[:, None], np.zeros((trial.size, 1))))
    return totals


@pytest.mark.parametrize("bad", [0, 3, 40])
@pytest.mark.parametrize("together", [1, 5])
def test_the_superframe_interval_is_binomial_over_what_fails_independently(bad, together):
    totals = superframe_totals([[index < bad] * together for index in range(40)])
    exact = binomtest(bad, 40).proportion_ci(method="exact")
    assert totals.superframe_interval() == pytest.approx(tuple(exact), abs=1e-9)


def test_the_superframe_interval_covers_the_truth_when_failures_cluster():
    rng = np.random.default_rng(0)
    draws = (rng.random((30, 8)) < rng.beta(0.5, 2, (30, 1)) for _ in range(100))
    low, high = np.transpose([superframe_totals(bad).superframe_interval() for bad in draws])
    assert np.mean((low < 0.2) & (high > 0.2)) >= 0.9 and np.mean(high - low) < 0.25


def test_the_superframe_error_rate_is_in_table_files_and_plot(monkeypatch):
    use_shuffled_workers(monkeypatch)
    results = sim.sweep(SMALL, out=["r.json", "r.csv"], **QUICK | {"ebn0_db": 9})
    (point,) = results.points
    rate = point.bad_superframes / 30
    assert 0 < point.sfer_low < rate < point.sfer_high < 1
    assert sim.Results.load("r.json") == results and f"{rate:.2e}" in str(results)
    with open("r.json") as document, open("r.csv") as table:
        assert json.load(document)["points"][0]["sfer"] == rate
        assert float(next(csv.DictReader(table))["sfer"]) == rate
    assert results.plot().axes[1].lines[0].get_xydata().tolist() == [[9, rate]]


def test_crossing():
    assert crossing([1, 2, 3], [1e-1, 1e-2, 1e-4], 1e-3) == pytest.approx(2.5)
    assert np.isnan(crossing([1, 2], [1e-1, 0], 1e-3))
