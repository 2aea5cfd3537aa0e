# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C, a full disk and a closed pipe."""

import array
import fcntl
import json
import os
import resource
import signal
import termios
from contextlib import contextmanager
from pathlib import Path

import pytest
from apps.commands import random_bytes, started, wait_until


def is_drained(pipe):
    count = array.array("i", [0])
    fcntl.ioctl(pipe, termios.FIONREAD, count)
    return count[0] == 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_stopping_rx_saves_what_has_arrived(gr_ftn, number):
    data = random_bytes(3000)
    Path("long").write_bytes(data)
    gr_ftn("tx long a.cf32 --interleaver 1")
    with started("rx - out --rate 9600 --json") as process:
        process.stdin.write(Path("a.cf32").read_bytes()[:300_000])
        process.stdin.flush()
        wait_until(lambda: is_drained(process.stdin))
        process.send_signal(number)
        assert process.wait(30) == 1
        ((start, end),) = json.load(process.stdout)["missing"]
    assert start >= 1000
    assert Path("out").read_bytes() == data[:start] + bytes(end - start)


@pytest.mark.parametrize("command", ["channel - old.wav --rate 8k", "tx long old.wav"])
def test_ctrl_c_leaves_the_old_output(gr_ftn, command):
    Path("old.wav").write_bytes(b"precious")
    Path("long").write_bytes(bytes(10**7))
    with started(command) as process:
        process.stdin.write(bytes(800))
        process.stdin.flush()
        wait_until(lambda: any(path.stat().st_size for path in Path().glob(".gr_ftn*")))
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
        assert b"Traceback" not in process.stderr.read()
    assert sorted(os.listdir()) == ["long", "old.wav"]
    assert Path("old.wav").read_bytes() == b"precious"


@contextmanager
def room_for(size):
    """Writing fails beyond this size, as it does on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("share", [0.5, 0.9999])
@pytest.mark.parametrize(
    "command",
    ["tx message b.flac", "tx message b.sigmf-meta", "channel a.wav b.wav", "rx a.wav b.bin"],
)
def test_a_full_disk_damages_nothing(gr_ftn, message, command, share):
    gr_ftn("tx message a.wav --rate 8k")
    gr_ftn(command)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with room_for(int(share * max(path.stat().st_size for path in Path().glob("b.*")))):
        outcome = gr_ftn(command)
    assert outcome.is_refusal(": b.")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("command", ["tx message -", "rx a.wav -"])
def test_a_closed_pipe_gives_one_line(gr_ftn, message, command):
    gr_ftn("tx message a.wav --rate 8k")
    with started(command) as process:
        process.stdout.close()
        assert process.wait(60) == 2
        lines = process.stderr.read().decode().splitlines()
    assert [line for line in lines if " s  " not in line] == [f"gr_ftn {command[:2]}: Broken pipe"]
