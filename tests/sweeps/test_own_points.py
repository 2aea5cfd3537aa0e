# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations and pilots given as arrays, through a sweep's options and files."""

import argparse
import io

import numpy as np
import pytest
from gnuradio import digital, ftn
from gnuradio.ftn import sim
from gnuradio.ftn.cli.options.scenario_options import add_scenario_arguments, scenario_settings

POINTS = np.array([1, 0.5 + 1j, -1j, -1])


def links(*arguments):
    parser = argparse.ArgumentParser(exit_on_error=False)
    add_scenario_arguments(parser)
    settings = scenario_settings(parser.parse_args(arguments))
    return [scenario.link for scenario in sim.scenarios(**settings)]


def saved(save):
    save(file := io.BytesIO(), POINTS)
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.npy", saved(np.save)),
        ("a.txt", saved(np.savetxt)),
        ("a.TXT", "# mine\r\n1\r\n0.5 + 1i\r\n\r\n\N{MINUS SIGN}1i\r\n-1".encode("utf-16")),
        ("a.txt", "1, 0.5+1j, -1j, -1\n".encode("utf-8-sig")),
    ],
)
def test_points_are_read_from_files_as_users_save_them(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert links("--modulation", str(tmp_path / name)) == [ftn.Link(modulation=POINTS)]


def test_two_columns_are_not_taken_for_twice_the_points(tmp_path):
    (tmp_path / "a.txt").write_text("1 2\n3 4\n")
    with pytest.raises(argparse.ArgumentError, match="one a line"):
        links("--modulation", str(tmp_path / "a.txt"))


def test_points_are_typed_with_spaces_or_commas():
    for text in ("1 0.5+1j -1j -1", "1,0.5+1j,-1j,-1"):
        assert links("--modulation", text) == [ftn.Link(modulation=POINTS)]
    assert [link.generators for link in links("--constraint-length", "3,7")] == [(7, 5), (91, 121)]


def test_a_results_file_gives_the_link_back(tmp_path):
    pilot = np.exp(1j * np.arange(32) ** 2)
    modulations = [POINTS, digital.constellation_16qam()]
    chosen = sim.scenarios(modulation=modulations, pilot=pilot, frames=2, receiver="paper")
    sim.sweep(chosen, snr_db=20, superframes=1, jobs=1, resume=False).save(tmp_path / "r.json")
    results = sim.Results.load(tmp_path / "r.json")
    assert [sim.scenarios(**point.settings)[0] for point in results.points] == chosen
    assert "modulation 16 points #" in str(results)
