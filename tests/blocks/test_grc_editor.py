# SPDX-License-Identifier: GPL-3.0-or-later
"""What GRC's editor shows: tidy examples, and an error on a block with a mistyped name."""

import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
EXAMPLES = sorted(ROOT.glob("examples/*.grc"))
CANVAS_WIDTH = 1320  # what the tree of blocks leaves of a screen of 1600 pixels
HOOK = 40  # pixels at each end of a wire, which may bend back over its own port
DEFINITIONS = [yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.block.yml"))]
MENUS = [
    (definition["id"], parameter)
    for definition in DEFINITIONS
    for parameter in definition.get("parameters", ())
    if "options" in parameter and parameter["dtype"] in ("string", "raw")
]
OWN_PARTS = {"estimator": "lambda *_: None", "equalizer": "print", "receiver": "print"}
OTHER_SPELLINGS = {"equalizer": "'BCJR:64'", "profile": "Low Quiet", "mode": "FTN_QPSK"}


def choices(parameter):
    """Its menu, and what else it must take."""
    more = [
        each[parameter["id"]] for each in (OWN_PARTS, OTHER_SPELLINGS) if parameter["id"] in each
    ]
    return [*map(str, parameter["options"]), *more]


def names_flowgraph():
    """A block for each choice in each menu that can be typed in, and one for a mistake."""
    flowgraph = yaml.safe_load((ROOT / "examples" / "headless_link.grc").read_text())
    blocks = [each for each in flowgraph["blocks"] if each["name"] in ("link", "samp_rate")]
    for kind, parameter in MENUS:
        mistake = "'mistake'" if parameter["dtype"] == "raw" else "mistake"
        good = choices(parameter) if kind != "ftn_link" else []  # each would design a pilot
        for index, value in enumerate([mistake, *good]):
            block = {"name": f"{kind}_{parameter['id']}_{index}", "id": kind}
            blocks.append(block | {"parameters": {parameter["id"]: value}, "states": {}})
    return flowgraph | {"blocks": blocks, "connections": []}


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    folder = tmp_path_factory.mktemp("editor")
    (folder / "names.grc").write_text(yaml.safe_dump(names_flowgraph()))
    command = ["xvfb-run", "-a", sys.executable, HERE / "grc_editor.py", *EXAMPLES, "names.grc"]
    environment = os.environ | {"GRC_PREFS_PATH": str(folder / "grc.conf"), "NO_AT_BRIDGE": "1"}
    output = subprocess.check_output(command, cwd=folder, env=environment, timeout=600)
    return json.loads(output.splitlines()[-1])


def test_a_mistyped_name_is_an_error_on_its_block_and_no_other_name_is(shown):
    faulty = {
        name
        for name, errors in shown["names"]["errors"].items()
        if any("not connected" not in error for error in errors)
    }
    assert faulty == {f"{kind}_{parameter['id']}_0" for kind, parameter in MENUS}


def along(wire):
    """Its points as complex numbers, about a pixel apart."""
    points = np.array(wire["points"]) @ [1, 1j]
    distances = np.cumsum(abs(np.diff(points, prepend=points[0])))
    return np.interp(np.arange(distances[-1]), distances, points)


def faults(flowgraph):
    boxes, wires = flowgraph["boxes"], [(w["ports"], along(w)) for w in flowgraph["wires"]]
    for name, (left, top, right, bottom) in boxes.items():
        if min(left, top) < 0 or right > CANVAS_WIDTH:
            yield f"{name} is off the screen"
        for ports, points in wires:
            is_own = name in (port.partition(":")[0] for port in ports)
            inner = points[HOOK:-HOOK] if is_own else points
            x, y = inner.real, inner.imag
            if ((left < x) & (x < right) & (top < y) & (y < bottom)).any():
                yield f"{ports} runs through {name}"
    for (name, one), (other, two) in itertools.combinations(boxes.items(), 2):
        if (np.maximum(one[:2], two[:2]) < np.minimum(one[2:], two[2:])).all():
            yield f"{name} lies on {other}"
    for ports, points in wires:
        if points.real.min() < 0 or points.real.max() > CANVAS_WIDTH:
            yield f"{ports} is off the screen"
    for (ports, one), (others, two) in itertools.combinations(wires, 2):
        touches = abs(one[:, None] - two).min(axis=1) < 1
        if ports[0] == others[0]:  # wires of one port run together until they part
            touches = touches[touches.argmin() :]
        if ports[1] == others[1]:
            touches = touches[: touches.size - touches[::-1].argmin()]
        if touches.any():
            yield f"{ports} crosses {others}"


@pytest.mark.parametrize("name", [path.stem for path in EXAMPLES])
def test_an_example_fits_the_screen_with_no_crossed_wires(name, shown):
    assert shown[name]["errors"] == {}
    assert list(faults(shown[name])) == []
