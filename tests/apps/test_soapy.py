# SPDX-License-Identifier: GPL-3.0-or-later
"""tx and rx through GNU Radio's real SoapySDR blocks, on a driver that is a file."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from apps.commands import random_bytes, run_apart, started

RADIO = "soapy:driver=ftn_file,air=air.cf32"
# This looks at folders only: it loads no module.
LIST_MODULES = """
import ctypes
library, count = ctypes.CDLL("libSoapySDR.so"), ctypes.c_size_t()
library.SoapySDR_listModules.restype = ctypes.POINTER(ctypes.c_char_p)
print(*(path.decode() for path in library.SoapySDR_listModules(ctypes.byref(count))[: count.value]))
"""


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    """Hides every installed driver: some search the network when they are loaded or asked."""
    if subprocess.run(["pkg-config", "--exists", "SoapySDR"]).returncode:
        pytest.skip("SoapySDR's headers are not installed")
    folder = tmp_path_factory.mktemp("soapy")
    source, driver = Path(__file__).with_name("file_radio.cc"), folder / "file_radio.so"
    compile = ["c++", "-std=c++17", "-shared", "-fPIC", source, "-o", driver, "-lSoapySDR"]
    subprocess.run(compile, check=True)
    env = os.environ | {"SOAPY_SDR_ROOT": str(folder), "SOAPY_SDR_PLUGIN_PATH": str(folder)}
    visible = subprocess.check_output([sys.executable, "-c", LIST_MODULES], env=env, text=True)
    assert visible.strip() == str(driver)
    return env


def test_tx_into_rx_on_the_frequency_asked_for(gr_ftn, message, env):
    tuning = "--rate 47.5k --freq 7100030 --json"
    settings = "--gain 12 --antenna b --clock-source external"
    sent = run_apart(f"tx message {RADIO} {tuning} {settings} --lo-offset 10k", env=env)
    assert (sent.status, sent.json["rate"], sent.json["underflows"]) == (0, 48000, 0)
    assert Path("air.cf32.settings").read_text() == "12 B external"
    assert not np.fromfile("air.cf32", "c8")[-20_000:].any()
    on_air = gr_ftn("rx air.cf32 out --rate 48k --json").json["details"][0]
    assert on_air["offset_hz"] == pytest.approx(30, abs=1)

    heard = run_apart(f"rx {RADIO} heard {tuning} --lo-offset -5k --bursts 1", env=env)
    assert (heard.status, heard.json["overflows"]) == (0, 0)
    assert heard.json["details"][0]["offset_hz"] == pytest.approx(0, abs=1)
    assert Path("heard").read_bytes() == message


def test_an_underflow_is_counted(gr_ftn, message, env):
    sent = run_apart(f"tx message {RADIO},fault=9000 --rate 12k --freq 7.1M --json", env=env)
    assert (sent.status, sent.json["underflows"]) == (1, 1)
    assert "underflows: 1" in sent.err


def test_an_overflow_is_counted_and_ctrl_c_ends_the_listening(gr_ftn, env):
    Path("long").write_bytes(random_bytes(2000))
    gr_ftn("tx long air.cf32 --rate 12k --code-rate 1/2")
    with started(f"rx {RADIO},fault=30000 out --rate 12k --freq 7.1M --json", env=env) as process:
        assert any(line.startswith(b"burst 1") for line in process.stderr)
        process.send_signal(signal.SIGINT)
        process.wait(30)
        result = json.load(process.stdout)
    assert (result["bursts"], result["overflows"]) == (1, 1)


def test_a_frequency_out_of_range_sends_nothing(gr_ftn, message, env):
    assert run_apart(f"tx message {RADIO} --freq 71M", env=env).is_refusal("only to 30 MHz")
    assert not Path("air.cf32").exists()
