# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks give what the models on arrays give."""

import runpy
import subprocess
from itertools import pairwise

import numpy as np
import pytest
import yaml
from flowgraphs import noise, through
from gnuradio import ftn

RATE = 9600


@pytest.mark.parametrize("most_items", [77, 10_000_000])
def test_impairments_with_changed_settings(most_items):
    samples, block = noise(20_000), ftn.impairments(RATE, 3, 2.5, 50)
    block.set_offset(-40)
    block.set_clock_ppm(300)
    block.set_delay(0.0101)
    with pytest.raises(ValueError, match="delay must be"):
        block.set_delay(-1)
    expected = ftn.air.Impairments(RATE, -40, 2.5, 50, 300, 0.0101).process(samples)
    np.testing.assert_allclose(through(samples, block, most_items=most_items), expected, atol=1e-4)


def test_the_rig_blocks():
    samples, rig = noise(20_000), ftn.Rig.named("ordinary", crashes=20)
    sending, receiving = ftn.sending_rig(RATE, rig, 5), ftn.receiving_rig(RATE, "ideal", 5)
    receiving.set_rig(rig)
    sent = ftn.air.SendingRig(RATE, rig, 5).process(samples)
    expected = ftn.air.ReceivingRig(RATE, rig, 5).process(sent)
    np.testing.assert_allclose(through(samples, sending, receiving), expected, atol=1e-4)


def test_in_grc_the_rig_is_the_ordinary_one_and_follows_a_variable(tmp_path):
    def block(name, kind, **parameters):
        return {"name": name, "id": kind, "parameters": parameters, "states": {"state": "enabled"}}

    chain = ["blocks_null_source", "ftn_impairments", "ftn_sending_rig", "ftn_receiving_rig"]
    chain.append("blocks_null_sink")
    flowgraph = {
        "options": {"parameters": {"id": "rigged", "generate_options": "no_gui"}, "states": {}},
        "blocks": [
            block("samp_rate", "variable", value="9600"),
            block("crashes", "variable", value="0"),
            block("rig", "ftn_rig", crashes="crashes"),
            *(block(f"{kind}_0", kind) for kind in chain),
        ],
        "connections": [[f"{a}_0", "0", f"{b}_0", "0"] for a, b in pairwise(chain)],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "rigged.grc").write_text(yaml.safe_dump(flowgraph))
    subprocess.run(["grcc", "-o", tmp_path, tmp_path / "rigged.grc"], check=True, timeout=600)
    made = runpy.run_path(str(tmp_path / "rigged.py"))["rigged"]()
    assert made.rig == ftn.Rig.named("ordinary")
    made.set_crashes(3)
    assert made.ftn_receiving_rig_0._settings["rig"] == ftn.Rig.named("ordinary", crashes=3)
