# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess
import sys
from pathlib import Path

import yaml

EXAMPLE = Path(__file__).parents[2] / "examples" / "headless_link.grc"


def test_blocks_take_a_constellation_object_a_pilot_array_and_a_doppler_shift(tmp_path):
    flowgraph = yaml.safe_load(EXAMPLE.read_text())
    link = next(block for block in flowgraph["blocks"] if block["id"] == "ftn_link")
    link["parameters"] |= {"modulation": "custom", "points": "own", "code_rate": "1"}
    link["parameters"] |= {
        "pilot": "custom",
        "pilot_symbols": "[1j ** (n * n / 9) for n in range(36)]",
    }
    channel = next(block for block in flowgraph["blocks"] if block["name"] == "channel")
    channel["parameters"] |= {"profile": "tdl-d", "max_doppler": "2", "delay_spread": "3e-7"}
    own = {"name": "own", "id": "variable_constellation", "parameters": {"type": "8psk"}}
    flowgraph["blocks"].append(own | {"states": link["states"]})
    (tmp_path / "own.grc").write_text(yaml.safe_dump(flowgraph))
    subprocess.run(["grcc", "-o", tmp_path, tmp_path / "own.grc"], check=True, timeout=600)
    name = flowgraph["options"]["parameters"]["id"]
    assert "ChannelProfile('tdl-d', None, 2, 3e-7)" in (tmp_path / f"{name}.py").read_text()
    script = f"from {name} import {name}; link = {name}().link; "
    script += "print(link.data_bits / link.frames, link.pilot_length)"
    made = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, timeout=600)
    assert made.split() == [b"768.0", b"36"]


def test_the_channels_snr_follows_the_flowgraphs_link_without_being_given_it(tmp_path):
    """In 3 kHz, 8 dB would be far too little for a signal 20 times as wide."""
    flowgraph = yaml.safe_load(EXAMPLE.read_text())
    settings = {block["name"]: block["parameters"] for block in flowgraph["blocks"]}
    settings["link"] |= {"baud": "48000", "frames": "8"}
    settings["samp_rate"]["value"], settings["length"]["value"] = "192000", "500"
    settings["channel"] |= {"profile": "awgn", "link": "None"}
    (tmp_path / "wide.grc").write_text(yaml.safe_dump(flowgraph))
    subprocess.run(["grcc", "-o", tmp_path, tmp_path / "wide.grc"], check=True, timeout=600)
    command = [sys.executable, tmp_path / "headless_link.py"]
    output = subprocess.check_output(command, stderr=subprocess.STDOUT, text=True, timeout=600)
    assert "'bits': 4000, 'errors': 0," in output and "in its own width" not in output
