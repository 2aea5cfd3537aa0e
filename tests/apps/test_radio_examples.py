# SPDX-License-Identifier: GPL-3.0-or-later
"""The example flowgraphs that need hardware, on stand-ins for it."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from apps.commands import wait_until
from apps.sound_card import file_card_environment

HERE = Path(__file__).resolve().parent
NAMES = ("usrp_transmitter", "usrp_receiver", "sound_card_modem")
LOOPBACK = "127.0.0.1"


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """Starts an example, with the stand-ins in place of gr-uhd's blocks."""
    folder = tmp_path_factory.mktemp("examples")
    sources = [HERE.parents[1] / "examples" / f"{name}.grc" for name in NAMES]
    subprocess.run(["grcc", "-o", folder, *sources], check=True)

    @contextmanager
    def start(name, options, env=os.environ):
        command = [sys.executable, HERE / "usrp_stand_in.py", folder / f"{name}.py"]
        env = {**env, "QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder)}
        with subprocess.Popen(command + options.split(), env=env) as process:
            try:
                yield process
            finally:
                process.kill()

    return start


@pytest.fixture
def listener():
    """On a free port, whose neighbour below is for the flowgraph to listen on."""
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind((LOOPBACK, 0))
        udp.settimeout(60)
        yield udp


def test_usrp_transmitter_into_usrp_receiver(gr_ftn, message, example, listener):
    port, air = listener.getsockname()[1], Path("air.cf32")
    length = gr_ftn("tx message /dev/null --rate 250k --json").json["samples"]
    options = f"--device serial=1 --frequency 7.1M --port {port - 1}"
    with example("usrp_transmitter", options) as process:
        wait_until(air.exists)  # a datagram that comes before the start is dropped
        listener.sendto(message, (LOOPBACK, port - 1))
        wait_until(lambda: air.stat().st_size == 8 * length)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0  # or the stand-in saw a breach of the tag contract
    with example("usrp_receiver", f"--port {port}"):
        assert listener.recv(9999) == message


def test_the_usrp_transmitter_needs_a_frequency(gr_ftn, example, listener, capfd):
    with example(
        "usrp_transmitter", f"--device a=1 --port {listener.getsockname()[1] - 1}"
    ) as process:
        assert process.wait(60) == 1
    assert "Nothing is sent without" in capfd.readouterr().err
    assert not Path("air.cf32").exists()


def test_the_sound_card_modem_sends_and_receives(gr_ftn, message, example, listener):
    port = listener.getsockname()[1]
    length = gr_ftn("tx message a.f32 --json").json["samples"]
    (np.append(np.fromfile("a.f32", "f4"), np.zeros(48000)) * 2**30).astype("i4").tofile("recorded")
    env = file_card_environment()
    with example("sound_card_modem", f"--card default --port {port - 1}", env):
        assert listener.recv(9999) == message
        for _ in range(2):  # the file lags by a buffer, so a second burst pushes the first out
            listener.sendto(message, (LOOPBACK, port - 1))
        wait_until(lambda: Path("played").stat().st_size > 4 * length)
    (np.fromfile("played", "i4") / 2**31).astype("f4").tofile("b.f32")
    assert gr_ftn("rx b.f32 out --rate 48k --bursts 1").status == 0
    assert Path("out").read_bytes() == message
