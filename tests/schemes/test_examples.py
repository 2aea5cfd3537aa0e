# SPDX-License-Identifier: GPL-3.0-or-later
"""Quick versions of examples/schemes."""

import ast
import runpy
from pathlib import Path

import pytest
from gnuradio.ftn import modem, sim
from gnuradio.ftn.sim.trials.trial import run_trial

FOLDER = Path(__file__).parents[2] / "examples" / "schemes"


def example(name):
    return runpy.run_path(FOLDER / f"{name}.py")


@pytest.mark.parametrize(
    ("name", "arguments", "snr_db"), [("ofdm", ["mean"], 5), ("superimposed_pilots", [], 4.5)]
)
def test_a_scheme_has_our_rate_and_band_and_its_decoder_helps(name, arguments, snr_db):
    ours, theirs = example(name)["scenarios"](*arguments)
    assert theirs.link.bit_rate == pytest.approx(ours.link.bit_rate, rel=1e-3)
    assert sim.spectrum(theirs.link, symbols=10_000).curves[0].figures["outside_db"] < -25
    errors = run_trial(theirs, snr_db, 1, 2).errors.sum(axis=0)
    assert errors[0] > 100 and errors[-1] == 0


def test_the_learned_estimator_beats_lsse(tmp_path, capsys):
    _, *papers = example("learned_estimator")["scenarios"]()
    lsse, learned = (run_trial(each, each.link.snr_db(8), 1, 2).mse.mean() for each in papers)
    assert learned < lsse / 4
    example("comparison")["compare"]([tmp_path / "a.png", 1], ["LSSE"], (papers[:1], [5]))
    assert (tmp_path / "a.png").stat().st_size and "bit/s" in capsys.readouterr().out


def test_they_use_only_public_names():
    for node in (n for file in FOLDER.glob("*.py") for n in ast.walk(ast.parse(file.read_text()))):
        if isinstance(node, ast.ImportFrom):
            assert not node.module.startswith("gnuradio.ftn.")
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("modem", "sim"):
            assert node.attr in {"modem": modem, "sim": sim}[node.value.id].__all__
