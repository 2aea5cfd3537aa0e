# SPDX-License-Identifier: GPL-3.0-or-later
"""Each notebook's code cells run in order, and its own assertions hold. Jupyter is not needed."""

import json
from pathlib import Path

import pytest
from sweeps.shuffled_workers import use_shuffled_workers

NOTEBOOKS = sorted(Path(__file__).parents[2].glob("examples/notebooks/*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs(path, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    use_shuffled_workers(monkeypatch)
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    sources = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    assert any("assert " in source for source in sources)
    variables = {"__name__": "__main__"}
    for number, source in enumerate(sources, 1):
        exec(compile(source, f"{path.name}, code cell {number}", "exec"), variables)
