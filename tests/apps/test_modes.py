# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ftn modes, and format 2 through tx, channel and rx."""

import json
from pathlib import Path

import numpy as np
import yaml
from gnuradio.ftn import air
from gnuradio.ftn.cli.main import main


def run(capsys, line):
    status = main([*line.split(), "--json"])
    return status, json.loads(capsys.readouterr().out)


def test_every_mode_is_listed_by_the_command_and_in_the_block(capsys):
    modes = run(capsys, "modes")[1]["modes"]
    versions = {each["name"]: each["version"] for each in modes}
    assert versions == dict.fromkeys(air.MODES, 1) | dict.fromkeys(air.LADDER, 2)
    assert all(each["snr_db"] < each["peak_snr_db"] and each["bit_rate"] >= 100 for each in modes)
    block = yaml.safe_load(
        (Path(__file__).parents[2] / "grc/ftn_burst_transmitter.block.yml").read_text()
    )
    (menu,) = (each["options"] for each in block["parameters"] if each["id"] == "mode")
    assert set(menu) == set(versions)


def test_rx_finds_a_weak_burst_far_off_tune_with_no_option(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    payload = np.random.default_rng(0).bytes(60)
    Path("sent").write_bytes(payload)
    assert run(capsys, "tx sent a.wav --mode hf-100 --bandwidth 2300 --rate 8k")[0] == 0
    assert run(capsys, "channel a.wav b.wav --profile poor --snr -9 --offset 310")[0] == 0
    status, result = run(capsys, "rx b.wav got")
    assert (status, result["mode"], result["bursts"]) == (0, "hf-100", 1)
    # This is -7.5 dB at the full width, and usual fading is 1.5 dB kinder than the worst 5%.
    assert result["best_mode"] in ("hf-170", "hf-270", "hf-400")
    assert Path("got").read_bytes() == payload
