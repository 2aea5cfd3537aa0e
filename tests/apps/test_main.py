# SPDX-License-Identifier: GPL-3.0-or-later
import shlex
import socket
import subprocess
from argparse import ArgumentTypeError
from pathlib import Path

import pytest
from apps.commands import GR_FTN, run_here
from gnuradio.ftn.cli import options, pilot
from gnuradio.ftn.files import replacing


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("48k,7.1M, 1e6,48KHz,350m", [48e3, 7.1e6, 1e6, 48e3, 0.35]),
        ("-75,\N{MINUS SIGN}2.5", [-75, -2.5]),
        ("0.1:0.1:0.3", [0.1, 0.2, 0.3]),
        ("-1:1,5:-2:2", [-1, 0, 1, 5, 3]),
    ],
)
def test_numbers_are_read_as_users_type_them(text, values):
    assert options.numbers(text) == values


@pytest.mark.parametrize("text", ["", "nan", "1e999", "3:1", "1:0:2", "1:2:3:4", "0:1e-9:1", "5x"])
def test_other_text_is_refused(text):
    with pytest.raises(ArgumentTypeError):
        options.numbers(text)


def test_an_interrupted_import_is_an_interrupt(capfd, monkeypatch):
    def run(_):
        raise ImportError("initialization failed") from KeyboardInterrupt()

    monkeypatch.setattr(pilot, "run", run)
    assert run_here(capfd, "pilot") == (130, "", "gr_ftn pilot: interrupted\n")


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    kept = tmp_path / "kept.txt"
    kept.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(kept) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept.txt", "old")]


@pytest.mark.parametrize(
    ("command", "status", "complaint"),
    [
        ("--help >/dev/full", 2, "gr_ftn: No space left on device\n"),
        ("rx sent.wav out >&- 2>/dev/full", 0, ""),
        ("rx sent.wav out <&- 2>&-", 0, ""),
    ],
)
def test_broken_standard_streams_lose_nothing(capfd, command, status, complaint):
    Path("message").write_bytes(b"hello")
    run_here(capfd, "tx message sent.wav")
    done = subprocess.run(
        f"{shlex.join(GR_FTN)} {command}", shell=True, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (status, complaint)
    assert status or Path("out").read_bytes() == b"hello"


def test_a_rate_that_flac_cannot_hold_is_named(capfd):
    Path("message").write_bytes(b"hello")
    assert run_here(capfd, "tx message sent.flac --rate 96001").is_refusal("multiple of 10")


def test_a_refusal_is_one_write_which_no_driver_can_interrupt():
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with ours, theirs:
        subprocess.run([*GR_FTN, "tx", "absent", "out.wav"], stderr=theirs, check=False)
        assert ours.recv(1000) == b"gr_ftn tx: absent: No such file or directory\n"


@pytest.mark.parametrize("command", [["rx", "{}.wav", "out"], ["modes", "{}"]])
def test_a_name_cannot_steer_the_terminal(capfd, command):
    name = "\N{CYRILLIC SMALL LETTER YA}\x1b[2J\n\N{RIGHT-TO-LEFT OVERRIDE}"
    outcome = run_here(capfd, [word.format(name) for word in command])
    assert outcome.is_refusal("\N{CYRILLIC SMALL LETTER YA}" + r"\x1b[2J\n\u202e")
