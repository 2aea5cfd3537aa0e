# SPDX-License-Identifier: GPL-3.0-or-later
"""Each release's names, defaults, options, blocks and samples are still there.

The files were recorded by surface.py from the releases themselves, and must never be made again.
"""

import json
from pathlib import Path

import pytest
from promises.surface import surface

RECORDS = sorted(Path(__file__).parent.glob("surface-*.json"))


def is_kept(key, promised, found):
    if found is None:
        return "(_" in key  # an argument whose name has an underscore was never promised
    if key.startswith("samples of"):
        return found == pytest.approx(promised, rel=0, abs=1e-4)
    if key.endswith(" requires"):
        return set(found) <= set(promised)
    return found == promised


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)
def test_nothing_that_was_released_has_changed(record):
    today = surface()
    broken = [
        f"{key}: was {promised}, is {today.get(key)}"
        for key, promised in json.loads(record.read_text()).items()
        if not is_kept(key, promised, today.get(key))
    ]
    assert not broken, "\n".join(broken)
