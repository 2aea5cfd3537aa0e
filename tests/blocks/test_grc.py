# SPDX-License-Identifier: GPL-3.0-or-later
"""Every example, and a flowgraph saved by release 1.0, compiles with grcc and runs.

run_example.py has what each window must show.
"""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import ftn
from gnuradio.ftn.channel.profiles import PROFILE_NAMES
from gnuradio.ftn.design.link import FRAME_PRESETS

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
SAVED = HERE / "data" / "saved_by_1_0.grc"
FLOWGRAPHS = [*sorted(ROOT.glob("examples/*.grc")), SAVED]
DEFINITIONS = {
    definition["id"]: definition
    for definition in (yaml.safe_load(path.read_text()) for path in ROOT.glob("grc/*.block.yml"))
}
GRC_OWN_PARAMETERS = {"alias", "affinity", "comment", "minoutbuf", "maxoutbuf"}
CATEGORIES = ("Link", "Link in Stages", "Channels and Rigs", "Bursts and Radios", "Measurement")
# Making one of these opens a device, and UHD's may broadcast on the network.
HARDWARE = ("uhd_", "soapy_", "audio_")


def compile_flowgraphs(paths, folder):
    return subprocess.run(
        ["grcc", "-o", folder, *paths], capture_output=True, text=True, timeout=600
    )


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    result = compile_flowgraphs(FLOWGRAPHS, folder)
    assert result.returncode == 0, result.stdout + result.stderr
    return folder


def run_python(folder, *arguments):
    environment = {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder)}
    result = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )
    output = result.stdout + result.stderr
    assert result.returncode == 0, output
    assert not re.search("Traceback|:error:|in its own width", output), output
    return result.stdout.splitlines()


@pytest.mark.parametrize("path", FLOWGRAPHS, ids=lambda path: path.stem)
def test_it_compiles_and_runs(path, compiled):
    flowgraph = yaml.safe_load(path.read_text())
    options, kinds = flowgraph["options"]["parameters"], [b["id"] for b in flowgraph["blocks"]]
    name = options["id"]
    compile((compiled / f"{name}.py").read_text(), name, "exec")
    if any(kind.startswith(HARDWARE) for kind in kinds):
        return
    if options["generate_options"] == "no_gui":
        lines = run_python(compiled, f"{name}.py")
        meters = [ast.literal_eval(line) for line in lines if line.startswith("{'bits'")]
        assert len(meters) == kinds.count("ftn_error_meter")
        assert all(meter["bits"] > 0 and meter["errors"] == 0 for meter in meters)
        return
    run_python(compiled, HERE / "run_example.py", name)


def test_saved_settings_are_still_understood():
    """GRC would silently drop a parameter that had been renamed."""
    saved = [b for b in yaml.safe_load(SAVED.read_text())["blocks"] if b["id"].startswith("ftn_")]
    assert len({block["id"] for block in saved}) == 15
    for block in saved:
        known = {parameter["id"] for parameter in DEFINITIONS[block["id"]]["parameters"]}
        assert set(block["parameters"]) <= known | GRC_OWN_PARAMETERS


def test_grc_gives_the_reason_for_an_impossible_link(tmp_path):
    broken = tmp_path / "broken.grc"
    broken.write_text(SAVED.read_text().replace("pilot_length: '32'", "pilot_length: '16'"))
    result = compile_flowgraphs([broken], tmp_path)
    assert result.returncode != 0
    assert "use a pilot length of at least" in result.stdout + result.stderr


def test_each_block_is_in_grc_with_its_documentation():
    names = {name for name in ftn.__all__ if hasattr(getattr(ftn, name), "to_basic_block")}
    names |= {"transmitter", "receiver", "link", "rig", "synchronizer", "usrp_guard"}
    assert set(DEFINITIONS) == {f"ftn_{name}" for name in names}
    for definition in DEFINITIONS.values():
        assert definition["category"] in {f"[FTN]/{name}" for name in CATEGORIES}
        assert definition["documentation"]


def test_the_menus_list_every_profile_and_preset():
    def menu(block, name):
        return next(p["options"] for p in DEFINITIONS[block]["parameters"] if p["id"] == name)

    assert set(menu("ftn_watterson_channel", "profile")) == {*PROFILE_NAMES, "custom"}
    width = DEFINITIONS["ftn_watterson_channel"]["outputs"][1]["vlen"].strip("${ }")
    for name in PROFILE_NAMES:
        assert eval(width, {"profile": name}) == len(ftn.modem.Watterson(1e6, name).paths)
    assert menu("ftn_link", "preset") == [*FRAME_PRESETS, "custom"]
