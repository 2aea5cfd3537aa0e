# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
from dataclasses import replace
from functools import reduce
from operator import getitem
from pathlib import Path
from xml.etree import ElementTree

import pytest
from gnuradio.ftn import modem, sim
from sweeps.shuffled_workers import use_shuffled_workers

GOLDEN = Path(__file__).with_name("format-1.json")


def test_format_1_opens_and_is_written_back_unchanged():
    results = sim.Results.load(GOLDEN)
    assert [point.settings["pilot"] for point in results.points] == ["optimal", "30afccb0"]
    results.save("again.JSON")
    assert json.loads(Path("again.JSON").read_text()) == json.loads(GOLDEN.read_text())
    assert sim.scenarios(**results.points[1].settings)[0].link.pilot == "30afccb0"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(encoding):
    Path("saved.json").write_text(GOLDEN.read_text(), encoding=encoding, newline="\r\n")
    assert sim.Results.load("saved.json") == sim.Results.load(GOLDEN)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format_version": 1', '"format_version": 2', "needs a newer gr-ftn"),
        ("gr-ftn sweep", "something", "does not hold"),
        ('"bits"', '"bytes"', "does not hold"),
        ("}", "", "does not hold"),
    ],
)
def test_other_files_are_refused(old, new, cause):
    Path("other.json").write_text(GOLDEN.read_text().replace(old, new))
    with pytest.raises(ValueError, match=cause):
        sim.Results.load("other.json")


def places(value, path=()):
    inner = value.items() if isinstance(value, dict) else enumerate(value)
    for key, each in inner:
        yield (*path, key)
        if isinstance(each, dict | list):
            yield from places(each, (*path, key))


@pytest.mark.parametrize("wrong", [None, "7", [], float("nan"), "left out"])
def test_a_wrong_value_anywhere_is_refused_or_harmless(wrong):
    refusals = []
    for *parents, key in places(json.loads(GOLDEN.read_text())):
        document = json.loads(GOLDEN.read_text())
        holder = reduce(getitem, parents, document)
        holder[key] = wrong
        if wrong == "left out":
            del holder[key]
        Path("other.json").write_text(json.dumps(document))
        try:
            results = sim.Results.load("other.json")
        except ValueError as error:
            refusals.append(str(error))
        else:
            assert str(results)
            results.save("out.csv")
    assert all(each.startswith("other.json ") for each in refusals)
    if wrong is None:
        assert "other.json is damaged: ebn0_db of point 1 cannot be null" in refusals


def test_csv_has_the_numbers_and_nothing_that_a_spreadsheet_would_reread():
    results = replace(sim.Results.load(GOLDEN), version="=1+1")
    results.save("out.csv")
    row = list(csv.DictReader(Path("out.csv").read_text().splitlines()))[1]
    point = results.points[1]
    assert (float(row["ber"]), float(row["ber_0"])) == (point.ber[-1], point.ber[0])
    assert (row["code_rate"], row["pilot"], row["version"]) == ("0.75", "0x30afccb0", "'=1+1")


def test_the_plot_and_the_table_show_each_curve():
    results = sim.Results.load(GOLDEN)
    curves = results.plot().axes[0].lines
    assert [curve.get_label() for curve in curves] == ["pilot optimal", "pilot 30afccb0"]
    for curve, point in zip(curves, results.points, strict=True):
        assert curve.get_xydata().tolist() == [[point.ebn0_db, point.ber[-1]]]
        assert f"{point.ber[-1]:.2e}" in str(results)


def test_a_file_that_is_not_json_is_refused_with_its_line():
    Path("a.json").write_text('{\n "format": "gr-ftn sweep",\n "seed": 0,,\n}')
    with pytest.raises(ValueError, match="line 3, column 12"):
        sim.Results.load("a.json")


@pytest.mark.parametrize("origin", ["part", "file"])
def test_control_characters_in_a_name_stay_text(origin, monkeypatch):
    def estimator(link, whitened):
        return modem.estimate_lsse(link, whitened)

    estimator.__name__ = name = "=a\x1b[2J\x07\u202eb"
    use_shuffled_workers(monkeypatch)
    chosen = sim.scenarios(frames=2, receiver="paper", estimator=["lsse", estimator])
    results = sim.sweep(chosen, snr_db=0, superframes=1)
    outputs = [results, sim.exit_chart(chosen, snr_db=0, superframes=1, points=2)]
    if origin == "file":
        document = json.loads(results.to_json())
        document["points"][1]["settings"]["estimator"] = name
        Path("a.json").write_text(json.dumps(document))
        outputs = [sim.Results.load("a.json")]
    for output in outputs:
        output.save("a.csv")
        output.save("a.svg")
        ElementTree.parse("a.svg")
        for text in (str(output), Path("a.csv").read_text(), Path("a.svg").read_text()):
            assert "=a\\x1b[2J\\x07\\u202eb" in text and not set(text) & set("\x1b\x07\u202e")
        assert ",'=a" in Path("a.csv").read_text()
