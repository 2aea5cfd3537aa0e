# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots for a paper, and the files for MATLAB and spreadsheets."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from apps.commands import run_here
from gnuradio.ftn import sim
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from scipy.io import loadmat


@pytest.fixture(scope="module")
def results():
    chosen = sim.scenarios(channel="awgn", frames=2, tau=[0.8, 1], receiver=["paper", "adaptive"])
    return sim.sweep(chosen, ebn0_db=[20, 0, 2], superframes=3, consecutive=1, jobs=1, resume=False)


def changed(results, **settings):
    """With the adaptive receiver's points under other settings."""
    points = [
        replace(p, settings=p.settings | settings) if p.settings["receiver"] == "adaptive" else p
        for p in results.points
    ]
    return replace(results, points=points)


def test_names_have_only_what_differs(results):
    names = [f"{receiver}, tau {tau}" for tau in (0.8, 1) for receiver in ("paper", "adaptive")]
    assert list(results.curves()) == names
    paths = [{"delay": 0.001, "gain_db": -3.0, "spread": 1.0, "shift": 0.0}] * 2
    other = changed(results, channel=paths, baud=1e6)
    assert list(other.curves())[1] == "channel 2, adaptive, tau 0.8, 1 MBd"
    rig = changed(results, rig={"amplifier": "saleh", "backoff_db": 3.0})
    assert "adaptive, tau 1, amplifier saleh, back-off 3 dB" in rig.curves()


@pytest.mark.parametrize("quantity", ["ber", "sfer", "mse"])
def test_one_quantity_goes_on_the_users_axes(results, quantity):
    figure = Figure()
    other, axes = figure.subplots(2)
    assert results.plot(quantity, axes, curves=[3], labels=["ours"], ls="--") is figure
    points = results.curves()["adaptive, tau 1"]
    values = [point.ber[-1] if quantity == "ber" else getattr(point, quantity) for point in points]
    (line,) = axes.lines
    np.testing.assert_array_equal(line.get_xydata().T, [[0, 2, 20], [v or np.nan for v in values]])
    assert (line.get_linestyle(), axes.get_legend().texts[0].get_text()) == ("--", "ours")
    assert not other.has_data()


def test_a_point_without_errors_is_an_upper_bound(results):
    points = results.curves()["paper, tau 0.8"]
    assert [point.errors[-1] > 0 for point in points] == [True, True, False]
    axes = results.plot(curves=0).axes[0]
    bound = min(point.ber_high[-1] for point in points)
    assert axes.collections[-1].get_offsets().tolist() == [[20, bound]]
    assert axes.get_ylim()[0] < bound < axes.get_ylim()[1]


def test_a_setting_can_be_the_x_axis_in_its_own_unit(results):
    points = [
        replace(p, settings=p.settings | {"tau": 1, "baud": p.settings["tau"] * 2e6})
        for p in results.points
    ]
    axes = replace(results, points=points).plot(against="baud").axes[0]
    assert axes.get_xlabel() == "baud (MBd)"
    assert [line.get_xdata().tolist() for line in axes.lines] == [[1.6, 2]] * 6


def test_a_level_by_peak_power_says_so(results):
    mixed = changed(results, power="peak")
    assert mixed.plot(curves=1).axes[0].get_xlabel().endswith("by peak power (dB)")
    axes = mixed.plot(curves=[0, 1]).axes[0]
    assert "by peak power" in axes.lines[1].get_label()


@pytest.mark.parametrize("is_own", [False, True])
def test_fonts_are_truetype_and_global_settings_stay(results, is_own):
    before = dict(mpl.rcParams)
    figure = results.plot("ber", Figure((3.5, 3)).subplots() if is_own else None)
    figure.savefig("a.pdf")
    figure.savefig("a.eps")
    pdf, eps = Path("a.pdf").read_bytes(), Path("a.eps").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert eps.count(b"/sfnts") == eps.count(b"/FontType 42") > 0
    assert re.search(rb"/MediaBox \[ 0 0 252 ", pdf)
    assert dict(mpl.rcParams) == before


def test_a_file_of_many_pages_keeps_one_type_of_font(results):
    with PdfPages("a.pdf") as pages:
        pages.savefig(results.plot("ber"))
    assert b"/FontFile2" not in Path("a.pdf").read_bytes()


def test_matlab_gets_each_curve_as_a_structure(results):
    results = replace(changed(results, estimator="größe'"), seed=2**64 - 1)
    results.save("a.MAT")
    loaded = loadmat("a.MAT", simplify_cells=True)
    assert (loaded["about"]["format_version"], loaded["about"]["seed"]) == (1, 2**64 - 1)
    for curve, (name, points) in zip(loaded["curves"], results.curves().items(), strict=True):
        assert (curve["name"], curve["settings"]["tau"]) == (name, points[0].settings["tau"])
        assert curve["ebn0_db"].tolist() == [0, 2, 20] and curve["bits"].dtype == float
        assert curve["ber_by_pass"].tolist() == [point.ber for point in points]
        assert curve["ber_high"].tolist() == [point.ber_high[-1] for point in points]


def test_an_analysis_goes_to_matlab_too():
    chart = sim.spectrum(sim.scenarios(frames=2, tau=[0.8, 1]))
    chart.save("a.mat")
    loaded = loadmat("a.mat", simplify_cells=True)["curves"]
    assert [each["y"].tolist() for each in loaded] == [each.y.tolist() for each in chart.curves]


def test_csv_names_each_rows_curve_as_text(results):
    changed(results, channel="=1+1").save("a.csv")
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert [row["curve"] for row in rows[2:4]] == [
        "awgn, paper, tau 0.8",
        "'=1+1, adaptive, tau 0.8",
    ]


def test_the_command_draws_from_a_saved_file(results, capfd):
    results.save("a.json")
    options = "--plot sfer --width 7 --curves 1 4 --labels theirs ours --out a.svg a.mat"
    assert run_here(capfd, f"results a.json {options}").status == 0
    picture = Path("a.svg").read_text()
    assert all(each in picture for each in ('width="504pt"', "Superframe error", "theirs"))
    assert len(loadmat("a.mat", simplify_cells=True)["curves"]) == 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--plot ber", "name a file for the plot"),
        ("--width 0 --out a.pdf", "width in inches"),
        ("--labels one --out a.pdf", "one label for each of 4 curves"),
        ("--curves 1 --labels $x^$ --out a.pdf", "cannot be set as mathematics"),
        ("--curves 5 --out a.pdf", "from 1 to 4"),
        ("--against channel --out a.pdf", "against must be one of"),
        ("--gap 2", "the gap's BER"),
        ("--reference ours", "there is no curve 'ours'"),
    ],
)
def test_bad_options_are_named_and_write_nothing(results, options, cause, capfd):
    results.save("a.json")
    outcome = run_here(capfd, f"results a.json {options}")
    assert outcome.status == 2 and cause in outcome.err
    assert [path.name for path in Path().iterdir()] == ["a.json"]
