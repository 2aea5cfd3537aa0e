# SPDX-License-Identifier: GPL-3.0-or-later
"""The example flowgraphs that need hardware, on the virtual USRP and on a card made of files."""

import contextlib
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from apps.commands import wait_until
from apps.sound_card import file_card_environment

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
NAMES = ("usrp_transmitter", "usrp_receiver", "sound_card_modem")
SENDING_PORT, HEARING_PORT = ("127.0.0.1", 52001), ("127.0.0.1", 52002)


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    for name in NAMES:
        # Left to itself, GRC would make a block of this name before the USRP that it guards.
        text = (EXAMPLES / f"{name}.grc").read_text().replace("name: guard", "name: zguard")
        (folder / f"{name}.grc").write_text(text.replace("guard, '0'", "zguard, '0'"))
    subprocess.run(["grcc", "-o", folder, *folder.glob("*.grc")], check=True)
    return folder


@pytest.fixture
def example(compiled, namespace):
    def start(name, options, **variables):
        prefix = ["gr_ftn", "rehearse"] if "type=virtual" in options else []
        command = [*prefix, sys.executable, compiled / f"{name}.py", *options.split()]
        return namespace.start(command, QT_QPA_PLATFORM="offscreen", **variables)

    return start


@pytest.fixture
def udp(namespace):
    with namespace.socket() as udp:
        udp.bind(HEARING_PORT)
        yield udp


def test_usrp_transmitter_into_usrp_receiver(example, udp, virtual_usrp):
    # The usual HF boards, which have no antenna named TX/RX or RX2.
    options = f"--device {virtual_usrp},board=lf --frequency 3.6M --baud 4800"
    jobs = example("usrp_receiver", options), example("usrp_transmitter", f"{options} --antenna ab")
    udp.settimeout(2)

    def is_heard(message):
        udp.sendto(message, SENDING_PORT)  # a datagram that comes before the start is dropped
        with contextlib.suppress(TimeoutError):
            while udp.recv(99) != message:
                pass
            return True
        return False

    wait_until(lambda: is_heard(b"hello"))
    wait_until(lambda: is_heard(b"again"))  # the first may be heard before its end is reported
    jobs[1].signal(signal.SIGINT)
    assert jobs[1].wait().status == 0
    assert "burst_ack" in jobs[1].printed()  # which GNU Radio 3.10.12 flushes only as it ends


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "it needs a frequency"),
        (",board=vhf --frequency 7.1M", "it cannot tune to 7.1 MHz"),
        (",master_clock_rate=61.44e6 --frequency 7.1M", "sample rate is 249756.0976 Hz"),
    ],
)
def test_the_usrp_transmitter_sends_only_what_was_asked(example, virtual_usrp, options, cause):
    outcome = example("usrp_transmitter", f"--device {virtual_usrp}{options}").wait()
    assert outcome.status == 1
    assert cause in outcome.err and "Traceback" not in outcome.err  # UHD's log may follow it


def test_the_sound_card_modem_sends_and_receives(gr_ftn, message, example, udp):
    length = gr_ftn("tx message a.f32 --json").json["samples"]
    (np.append(np.fromfile("a.f32", "f4"), np.zeros(48000)) * 2**30).astype("i4").tofile("recorded")
    job = example("sound_card_modem", "--card default", **file_card_environment())
    assert udp.recv(9999) == message
    for _ in range(2):  # the file lags by a buffer, so a second burst pushes the first out
        udp.sendto(message, SENDING_PORT)
    wait_until(lambda: Path("played").stat().st_size > 4 * length)
    job.signal(signal.SIGKILL)
    job.wait()
    (np.fromfile("played", "i4") / 2**31).astype("f4").tofile("b.f32")
    assert gr_ftn("rx b.f32 out --rate 48k --bursts 1").status == 0
    assert Path("out").read_bytes() == message
