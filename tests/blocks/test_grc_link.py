# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess
import sys
from pathlib import Path

import yaml

EXAMPLE = Path(__file__).parents[2] / "examples" / "headless_link.grc"


def test_the_link_block_takes_a_constellation_object_and_a_pilot_array(tmp_path):
    flowgraph = yaml.safe_load(EXAMPLE.read_text())
    link = next(block for block in flowgraph["blocks"] if block["id"] == "ftn_link")
    link["parameters"] |= {"modulation": "custom", "points": "own", "code_rate": "1"}
    link["parameters"] |= {
        "pilot": "custom",
        "pilot_symbols": "[1j ** (n * n / 9) for n in range(36)]",
    }
    own = {"name": "own", "id": "variable_constellation", "parameters": {"type": "8psk"}}
    flowgraph["blocks"].append(own | {"states": link["states"]})
    (tmp_path / "own.grc").write_text(yaml.safe_dump(flowgraph))
    subprocess.run(["grcc", "-o", tmp_path, tmp_path / "own.grc"], check=True, timeout=600)
    name = flowgraph["options"]["parameters"]["id"]
    script = f"from {name} import {name}; link = {name}().link; "
    script += "print(link.data_bits / link.frames, link.pilot_length)"
    made = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, timeout=600)
    assert made.split() == [b"768.0", b"36"]
