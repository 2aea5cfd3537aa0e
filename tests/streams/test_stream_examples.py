# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's chain from one USRP flowgraph to another, through gr-uhd and the virtual USRP."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).resolve().parents[2]
OWN_LINK = {"tau": "0.8", "modulation": "16qam", "frames": "16", "pilot": "5906e58c"}

# UHD would search the network for an empty name, so the name is taken away once the block is made.
WITHOUT_A_DEVICE = """
import usrp_stream_transmitter as example

def make(**options):
    flowgraph = example.usrp_stream_transmitter(**options)
    flowgraph.device = ""
    return flowgraph

example.main(make)
"""


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    for path in ROOT.glob("examples/usrp_stream_*.grc"):
        flowgraph = yaml.safe_load(path.read_text())
        (link,) = [block for block in flowgraph["blocks"] if block["name"] == "link"]
        link["parameters"] |= OWN_LINK
        (folder / path.name).write_text(yaml.safe_dump(flowgraph))
    subprocess.run(["grcc", "-o", folder, *folder.glob("*.grc")], check=True)
    return folder


@pytest.fixture
def start(compiled, namespace, virtual_usrp):
    def start_one(program, options):
        options = f"--samp-rate 20k --device {virtual_usrp}{options}".split()
        command = ["gr_ftn", "rehearse", "env", "-C", compiled, sys.executable, *program, *options]
        return namespace.start(command, QT_QPA_PLATFORM="offscreen")

    return start_one


def test_a_link_of_ones_own_is_received_and_its_ber_shown(start):
    sender = start(["usrp_stream_transmitter.py"], ",board=vhf,ppm=2 --frequency 2.4G")
    checker = [ROOT / "tests" / "blocks" / "run_example.py", "usrp_stream_receiver"]
    outcome = start(checker, ",board=vhf --frequency 2.4G").wait()
    assert outcome.status == 0, outcome.err
    sender.signal(signal.SIGINT)
    assert sender.wait().status == 0


def test_the_tutorials_commands_for_two_b200s(namespace, virtual_usrp, tmp_path):
    section = (ROOT / "docs/testbed/tutorial.md").read_text().partition("## 6. ")[2]
    script = "".join(re.findall(r"(?s)```sh\n(.*?)```", section)[:3])
    # A busy machine needs longer buffers, and may take any time to start the receiver.
    script = script.replace("type=virtual", "type=virtual,buffer=3")
    script = script.replace("--bursts 1 &", "--bursts 1 2>log &")
    script = script.replace("sleep 10", "until grep -qs searching log; do sleep 0.1; done")
    outcome = namespace.run(["env", "-C", tmp_path, "timeout", "100", "bash", "-ec", script])
    assert outcome.status == 0, outcome.err
    assert re.search(
        r"carrier \+(4799|4800)\.\d Hz, clock \+(1\.[5-9]|2)", outcome.out + outcome.err
    )


def test_nothing_is_sent_on_another_frequency(start):
    outcome = start(["usrp_stream_transmitter.py"], ",board=vhf --frequency 7.1M").wait()
    assert outcome.status == 1
    assert "it cannot tune to 7.1 MHz" in outcome.last_words


def test_nothing_is_sent_without_a_device(start):
    outcome = start(["-c", WITHOUT_A_DEVICE], " --frequency 7.1M").wait()
    assert outcome.status == 1
    assert "without --device" in outcome.last_words
