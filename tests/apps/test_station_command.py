# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ftn station as a whole: on pipes and radios, and every way in which its key is released."""

import os
import select
import signal
import socket
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from apps.commands import random_bytes, wait_until
from apps.dummy_rig import DummyRig
from apps.impatient import impatient
from gnuradio.ftn.cli.main import main
from gnuradio.ftn.radios.conversion import Converter, Wiring
from gnuradio.ftn.recordings.baseband import Placement
from gnuradio.ftn.stations import RunningStation
from gnuradio.ftn.stations.ports.kiss import frame

SILENCE = "station N0CALL /dev/zero /dev/null --ptt 4532"


def client(namespace, port):
    made = namespace.socket(socket.SOCK_STREAM)
    wait_until(lambda: made.connect_ex(("127.0.0.1", port)) == 0)
    return made


def keyed_for_long(namespace, command):
    """A packet of 20 s is on the air."""
    rig, job = DummyRig(namespace), namespace.start(impatient(f"{command} --kiss"))
    with client(namespace, 8001) as kiss:
        kiss.sendall(frame(bytes(1800)))
    wait_until(rig.is_keyed)
    return rig, job


def test_a_file_crosses_a_channel_in_audio_and_resumes_after_a_restart(namespace):
    Path("photo").write_bytes(random_bytes(7000))
    for name in ("sent", "heard", "back"):
        os.mkfifo(name)
    audio, results = "--format f32 --rate 8k", []
    path = f"{audio} --out-format f32 --profile good --snr 22 --signal-level -7 --clock-ppm 100"
    for limit in (16, 99):
        namespace.start(f"gr_ftn channel sent heard {path}")
        both = f"{audio} --fast --json"
        far = namespace.start(
            f"gr_ftn station N0CALL heard back --inbox in --duration {limit} {both}"
        )
        near = namespace.run(f"gr_ftn station n1call back sent --to N0CALL --send photo {both}")
        results.append((near.status, near.json["sent"][0], far.wait(), near.json["links"]))
    (status, sent, far, cut_short), (next_status, resent, next_far, links) = results
    assert (status, sent["delivered"], far.status, far.json["received"]) == (1, False, 0, [])
    assert (next_status, resent["delivered"]) == (0, True)
    assert sent["arrived"] > 1000 and "resuming after" in next_far.err
    assert [each["reason"] for each in cut_short + links] == ["aborted", "closed"]
    assert far.json["links"][0]["received"] >= cut_short[0]["delivered"] >= sent["arrived"]
    assert Path(next_far.json["received"][0]["file"]).read_bytes() == random_bytes(7000)


def test_a_kiss_packet_goes_from_one_usrp_to_another_under_the_key(namespace, virtual_usrp):
    radio = f"uhd:{virtual_usrp},loss=70 --freq 7.1M --rate 20k"
    rig = DummyRig(namespace)
    namespace.start(f"gr_ftn station N1CALL {radio} --kiss 8002").wait_for("RX, idle")
    job = namespace.start(f"gr_ftn station N0CALL {radio} --kiss --ptt 4532 --json")
    with client(namespace, 8001) as near, client(namespace, 8002) as far:
        near.sendall(frame(b"\xc0hello"))
        wait_until(rig.is_keyed)
        assert far.recv(99) == frame(b"\xc0hello")
    wait_until(lambda: not rig.is_keyed())
    job.signal(signal.SIGTERM)
    assert (job.wait().status, job.wait().json["underflows"]) == (0, 0)


@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP"])
def test_a_signal_releases_the_key(namespace, name):
    rig, job = keyed_for_long(namespace, SILENCE)
    job.signal(getattr(signal, name))
    job.wait()
    wait_until(lambda: not rig.is_keyed())


def on_terminal(terminal, command):
    os.dup2(os.open(terminal, os.O_WRONLY | os.O_NOCTTY), 2)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    return main(command.split())


@pytest.mark.parametrize("is_radio", [False, True])
def test_a_detached_station_goes_on_when_its_terminal_closes(namespace, virtual_usrp, is_radio):
    ends = f"uhd:{virtual_usrp} --freq 7M --rate 20k" if is_radio else "/dev/zero /dev/null"
    screen, terminal = os.openpty()
    job = namespace.start(
        partial(on_terminal, os.ttyname(terminal), f"station N0CALL {ends} --kiss --json")
    )
    shown = b""
    while b"RX, idle" not in shown:
        assert select.select([screen], [], [], 60)[0]
        shown += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    job.signal(signal.SIGHUP)
    with client(namespace, 8001) as kiss:
        kiss.sendall(frame(bytes(3000)))  # which is too long, and is refused with a note
        time.sleep(0.8)
    assert job.process.is_alive()
    job.signal(signal.SIGTERM)
    assert (job.wait().status, job.wait().json["links"]) == (0, [])


def test_the_class_takes_the_commands_options_and_its_notes_are_plain_text():
    notes = []
    options = {"inbox": "a\x1b[2J\nb", "duration": 1, "fast": True}
    with RunningStation(
        "n0call", "/dev/zero", "/dev/null", on_note=lambda _, text: notes.append(text), **options
    ) as station:
        station.run()
    assert notes == [r"N0CALL answers calls, and puts their files in a\x1b[2J\nb"]
    assert 1 <= station.summary()["seconds"] < 1.3 and not station.step()
    for wrong, cause in (({"inbx": "in"}, "inbx"), ({"inbox": "in", "vara": 8300}, "only one")):
        with pytest.raises(ValueError, match=cause):
            RunningStation("N0CALL", "/dev/zero", "/dev/null", **wrong)


def test_a_transmission_that_lasts_too_long_is_cut(namespace):
    rig, job = keyed_for_long(namespace, SILENCE)
    assert "a transmission lasted over 3 s" in job.wait().err and not rig.is_keyed()


def test_a_pipe_that_stalls_releases_the_key(namespace):
    os.mkfifo("out")
    with open("out", "r+b", buffering=0) as pipe:
        rig = DummyRig(namespace)
        job = namespace.start(impatient(f"{SILENCE.replace('/dev/null', 'out')} --kiss"))
        with client(namespace, 8001) as kiss:
            kiss.sendall(frame(bytes(1800)))
        while not any(pipe.read(4096)):
            pass
        assert rig.is_keyed()
        assert job.wait().last_words.endswith("stopped taking samples") and not rig.is_keyed()


def test_a_radio_that_stalls_releases_the_key(namespace, virtual_usrp):
    radios = f"uhd:{virtual_usrp} uhd:{virtual_usrp},serial=2,stall=0 --freq 7M --rate 20k"
    rig, job = keyed_for_long(namespace, f"station N0CALL {radios} --ptt 4532 --ignore-busy")
    assert job.wait().last_words.endswith("stopped taking samples") and not rig.is_keyed()


def test_a_client_that_vanishes_ends_its_call_and_the_ports_are_on_loopback_alone(namespace):
    rig, job = DummyRig(namespace), namespace.start(f"gr_ftn {SILENCE} --vara --kiss")
    with client(namespace, 8300) as commands:
        commands.sendall(b"CONNECT N0CALL N1CALL\r")
        wait_until(rig.is_keyed)
    job.wait_for("disconnected from N1CALL: aborted")
    wait_until(lambda: not rig.is_keyed())
    tables = (Path(f"/proc/{job.process.pid}/net/tcp{v}") for v in ("", "6"))
    rows = [
        row.split() for each in tables if each.exists() for row in each.read_text().splitlines()
    ]
    listening = {row[1] for row in rows if row[3] == "0A"}
    assert listening == {f"0100007F:{port:04X}" for port in (4532, 8001, 8300, 8301)}


@pytest.mark.parametrize(("iq", "rate"), [(False, 44100), (False, 8000), (True, 250e3)])
def test_a_tone_comes_back_from_the_device_as_it_went(iq, rate):
    wiring = Wiring(rate, Placement(iq, 0, -20e3 if iq else 1500), is_standard=not iq)
    converter = Converter(wiring, wiring, 0.5)
    tone = np.exp(2j * np.pi * 900 * np.arange(4000) / converter.rate).astype(np.complex64)
    frames = converter.to_device(tone, 2750, last=True)
    spectrum = np.abs(np.fft.fft(wiring.placement.select(frames)))
    assert np.abs(frames).max() <= 0.5
    peak = np.fft.fftfreq(len(frames), 1 / rate)[spectrum.argmax()]
    assert (peak if iq else abs(peak)) == pytest.approx(-19100 if iq else 2450, abs=3)
    frames[:10] = np.nan
    assert np.allclose(converter.to_station(frames, 2750)[999:3000], tone[999:3000] / 2, atol=2e-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("N0CALL /dev/zero /dev/null", "say what it is for"),
        ("N0 /dev/zero /dev/null --kiss", "a call sign has"),
        ("N0CALL up down --kiss", "make it with mkfifo"),
        ("N0CALL pipe ./pipe --kiss", "both IN and OUT"),
        ("N0CALL /dev/zero message --kiss", "message is not a pipe"),
        ("N0CALL plughw:1 --kiss", "not a radio such as audio:default"),
        ("N0CALL audio:default message --kiss", "both radios or both pipes"),
        ("N0CALL /dev/zero /dev/null --send message", "go together"),
        ("N0CALL /dev/zero /dev/null --send . --to N1CALL", "not a plain file"),
        ("N0CALL /dev/zero /dev/null --inbox message", "Not a directory"),
        ("N0CALL /dev/zero /dev/null --inbox in --format s16 --rate 5k", "at least 5300 Hz"),
        ("N0CALL /dev/zero /dev/null --inbox in --fast --ptt 4532", "not go with --fast"),
        ("N0CALL /dev/zero /dev/null --inbox in --tx-gain 3", "is for radios"),
        ("N0CALL /dev/zero /dev/null --vara 65535", "from 1 to 65534"),
        ("N0CALL soapy:driver=hackrf --freq 7M --kiss", "name another as IN"),
    ],
)
def test_refusals(gr_ftn, message, arguments, cause):
    os.mkfifo("pipe")
    assert gr_ftn(f"station {arguments}").is_refusal(cause)
    assert Path("message").read_bytes() == message
