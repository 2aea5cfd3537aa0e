# SPDX-License-Identifier: GPL-3.0-or-later
"""The user's parts in sweeps: workers, names, resuming, and results files."""

import functools
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from apps.commands import run_here
from gnuradio.ftn import modem, sim
from gnuradio.ftn.sim.running import serialised_parts
from sweeps.shuffled_workers import use_shuffled_workers

SMALL = {"receiver": "paper", "frames": 2, "iterations": 0}
RUN = {"ebn0_db": 6, "superframes": 6, "consecutive": 1}
SOURCE = """
import dataclasses, functools
import numpy as np
from gnuradio.ftn import modem
import beside

TABLE = np.array([1.0, 1.0])

@functools.cache
def helper(words=frozenset(["a", "b", "c"])):
    return 1.0 if "a" in {"a", "b", "c"} else 0

@dataclasses.dataclass
class Scale:
    by: float = 1.0
    def of(self, taps):
        return taps * self.by * 1

def make(factor):
    def mine(link, whitened):
        import later
        taps, noise = modem.estimate_lsse(link, whitened)
        return Scale().of(taps) * factor * helper() * TABLE[1] * beside.one() * later.ONE, noise
    return mine

mine = make(1.0)
"""
EDITS = [
    ("mine.py", "make(1.0)", "make(2.0)"),
    ("mine.py", "return 1.0 if", "return 2.0 if"),
    ("mine.py", "1.0, 1.0]", "1.0, 2.0]"),
    ("mine.py", "self.by * 1", "self.by * 2"),
    ("mine.py", "float = 1.0", "float = 2.0"),
    ("mine.py", "* factor", "/ factor"),
    ("beside.py", "1", "2"),
    ("far/later.py", "1", "2"),
]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("far").mkdir()
    Path("mine.py").write_text(SOURCE)
    Path("beside.py").write_text("def one():\n    return 1\n")
    Path("far/later.py").write_text("ONE = 1\n")
    monkeypatch.syspath_prepend(Path("far").resolve())
    monkeypatch.syspath_prepend(Path.cwd())
    yield
    for name in ("beside", "later"):
        sys.modules.pop(name, None)


def run_cell(number):
    """As a notebook does: in __main__, under a file name that is new each time."""
    sys.modules.pop("beside", None)
    cell = {"__name__": "__main__"}
    exec(compile("\n" * number + Path("mine.py").read_text(), f"<cell {number}>", "exec"), cell)
    return cell["mine"]


def numbers(point):
    return point.errors, point.ber_low, point.ber_high, point.sfer_high, point.mse


def test_a_cell_runs_in_a_real_worker_on_the_same_draws():
    mine = run_cell(0)
    Path("beside.py").unlink()  # as on a machine that does not have it
    scenarios = sim.scenarios(estimator=["lsse", mine], **SMALL)
    ours, own = sim.sweep(scenarios, jobs=1, **RUN).points
    assert ours.errors[0] and numbers(ours) == numbers(own)
    assert own.settings["estimator"] == "mine(factor=1.0)"


@pytest.mark.parametrize(("file", "old", "new"), [("mine.py", "", ""), *EDITS])
def test_only_an_unchanged_part_is_resumed(file, old, new, monkeypatch):
    use_shuffled_workers(monkeypatch, interrupt_after=3)
    with pytest.raises(KeyboardInterrupt):
        sim.sweep(sim.scenarios(estimator=run_cell(1), **SMALL), jobs=1, **RUN)
    Path(file).write_text(Path(file).read_text().replace(old, new))
    trials = use_shuffled_workers(monkeypatch)
    sim.sweep(sim.scenarios(estimator=run_cell(2), **SMALL), jobs=1, **RUN)
    assert (len(trials) == 6) == (old != new)


def test_the_digest_is_the_same_in_another_process():
    script = "from gnuradio.ftn import sim\n"
    script += (
        "print(sim.running.serialised_parts.serialise([sim.Scenario(estimator=mine)])[0].digests)"
    )
    Path("script.py").write_text(SOURCE + script)
    environment = os.environ | {"PYTHONPATH": os.environ.get("PYTHONPATH", "") + ":far"}
    first, second = (
        subprocess.check_output(
            [sys.executable, "script.py"], env=environment | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    )
    assert b"estimator" in first and first == second


def test_each_trial_gets_a_fresh_part_but_keeps_what_functools_caches(monkeypatch, capsys):
    calls = []

    @functools.cache
    def costly():
        print("computed")

    def forgetful(link, whitened):
        costly()
        calls.append(None)
        assert len(calls) == 1
        return modem.estimate_lsse(link, whitened)

    use_shuffled_workers(monkeypatch)
    monkeypatch.setattr(serialised_parts, "_caches", {})
    sim.sweep(sim.scenarios(estimator=forgetful, **SMALL), **RUN)
    assert capsys.readouterr().out == "computed\n"


def test_namesakes_are_told_apart_and_names_stay_text(monkeypatch):
    def scaled(by):
        def estimator(link, whitened):
            return modem.estimate_lsse(link, whitened)[0] * by, 0.1

        estimator.__name__ = r"=a<b>$\bad$"
        return estimator

    use_shuffled_workers(monkeypatch)
    both = sim.scenarios(estimator=[scaled(np.ones(8)), scaled(np.zeros(8))], **SMALL)
    results = sim.sweep(both, out="results.csv", **RUN)
    assert [p.settings["estimator"] for p in results.points] == [r"=a<b>$\bad$", r"=a<b>$\bad$ #2"]
    assert "'=a<b>" in Path("results.csv").read_text()
    page = results._repr_html_()
    assert page.count("<table>") == 2 and "<b>" not in page and "image/png;base64,iVBOR" in page


def test_the_command_line_takes_files_and_its_results_run_nothing(capfd, monkeypatch):
    use_shuffled_workers(monkeypatch)
    command = "simulate --frames 2 --ebn0 6 --superframes 2 --receiver paper,adaptive --out r.json"
    assert run_here(capfd, f"{command} --estimator lsse,mine.py:mine").status == 0
    points = sim.Results.load("r.json").points
    assert [numbers(p) for p in points[::2]] == [numbers(p) for p in points[1::2]]
    assert run_here(capfd, f"{command} --equalizer mine.py:mine").is_refusal(
        "equalizer mine raised"
    )
    Path("mine.py").write_text("open('ran', 'w')")
    Path("r.json").write_text(Path("r.json").read_text().replace('"mine"', '"mine.py:mine"'))
    results = sim.Results.load("r.json")
    with pytest.raises(ValueError, match="estimator must be one of"):
        sim.scenarios(**results.points[1].settings)
    assert "mine.py:mine" in str(results) and not Path("ran").exists()


def test_a_part_that_cannot_travel_or_kills_its_worker_is_named():
    lock = threading.Lock()
    with pytest.raises(ValueError, match=r"^estimator lambda cannot be sent to the workers"):
        sim.sweep(sim.scenarios(estimator=lambda *_: lock, **SMALL), **RUN)
    with pytest.raises(ChildProcessError, match="status 3, running equalizer lambda"):
        sim.sweep(sim.scenarios(equalizer=lambda *_: os._exit(3), **SMALL), jobs=1, **RUN)
