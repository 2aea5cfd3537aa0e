# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import os
from pathlib import Path

import numpy as np
import pytest
from apps.commands import run_here
from gnuradio.ftn import Link
from gnuradio.ftn.sim import figures
from gnuradio.ftn.sim.figures import charts, measuring
from gnuradio.ftn.sim.running.plan import Stop
from gnuradio.ftn.sim.trials import baseline
from gnuradio.ftn.sim.trials.trial import run_trial
from sweeps.shuffled_workers import use_shuffled_workers

LINK = Link(tau=0.8, rolloff=0.5, channel_taps=8)


def measured_mse(estimator, link, taps, snr_db):
    return run_trial(
        baseline.comparison_scenario(link, taps, 0, estimator), snr_db, 0, 8
    ).mse.mean()


def test_both_methods_have_the_same_spectral_efficiency():
    for link in (LINK, baseline.baseline_link(LINK)):
        uncoded = link.bit_rate / 0.75
        assert uncoded / link.bandwidth == pytest.approx(0.7407, abs=1e-4)


def test_the_baseline_follows_the_theory_of_a_circular_mmse_estimate():
    link = baseline.baseline_link(LINK)
    steady = np.convolve(link.pilot_symbols, link.isi)[24:32]
    circulant = np.array([np.roll(steady, shift) for shift in range(8)]).T
    information = circulant.conj().T @ circulant / link.noise_variance(10) + 8 * np.eye(8)
    expected = np.trace(np.linalg.inv(information)).real
    assert measured_mse(baseline.estimate_by_dft, link, 8, 10) == pytest.approx(expected, rel=0.05)


def test_a_ninth_tap_folds_onto_the_first():
    link = baseline.baseline_link(LINK)
    assert measured_mse(baseline.estimate_by_dft, link, 9, 60) == pytest.approx(2 / 9, rel=0.1)
    assert measured_mse(baseline.estimate_by_dft, link, 8, 60) < 1e-4


def test_lsse_beside_it_follows_its_own_theory():
    expected = LINK.noise_variance(10) * LINK.noise_gain
    assert measured_mse("lsse", LINK, 8, 10) == pytest.approx(expected, rel=0.05)


def test_all_ten_figures_for_other_settings(capfd, monkeypatch):
    use_shuffled_workers(monkeypatch)
    few = Stop(superframes=1)
    monkeypatch.setattr(figures, "QUICK", measuring.Effort(few, few, Stop(superframes=2), 2, 10))
    monkeypatch.setattr(measuring, "_COARSE_STOP", few)
    monkeypatch.setattr(measuring, "_COARSE_LEVELS", range(4, 25, 4))
    options = "--quick --json --tau 0.84 --frames 12 --pilot-length 26 --iterations 1"
    claims = run_here(capfd, f"figures --out new/folder {options}").json["claims"]

    names = [f"{name}.{kind}" for name in charts.CHARTS for kind in ("csv", "png")]
    assert sorted(os.listdir("new/folder")) == sorted([*names, "figures.json"])
    assert len(names) == 20 and {claim["figure"] for claim in claims} == set(charts.CHARTS)
    with open("new/folder/mse-model2.csv") as file:
        rows = list(csv.DictReader(file))
    assert {row["curve"] for row in rows} == {"F-F, tau 0.84", "N-F, tau 0.84", "F-F, tau 0.72"}
    assert all(0.5 < float(row["mse"]) / float(row["theory"]) < 2 for row in rows)
    stored = json.loads(Path("new/folder/figures.json").read_text())["figures"]
    nyquist = stored["ber-model1-pilots"]["N-N, channel known"]
    assert (nyquist[0]["settings"]["tau"], nyquist[0]["settings"]["csi"]) == (1, "perfect")
    assert nyquist[-1]["ber"][-1] == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--out here --only fig7", "one of mse-model3"),
        ("--out here --tau 0.9 --second-tau 0.9", "another second_tau"),
        ("--out /dev/null/here", "Not a directory"),
    ],
)
def test_refusals(capfd, options, cause):
    assert run_here(capfd, f"figures {options}").is_refusal(cause)
    assert not os.listdir()
