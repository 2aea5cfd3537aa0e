# SPDX-License-Identifier: GPL-3.0-or-later
"""tx and rx through GNU Radio's real ALSA blocks."""

import os
from pathlib import Path

import numpy as np
import pytest
from apps.sound_card import file_card_environment
from gnuradio.ftn.radios.driver_output import watching_drivers


def test_tx_into_rx(gr_ftn, message, namespace):
    env = file_card_environment()
    assert namespace.run("gr_ftn tx message audio:default", **env).status == 0
    played = np.fromfile("played", "i4") / 2**31
    gr_ftn("tx message a.f32")
    burst = np.fromfile("a.f32", "f4")
    assert np.allclose(played[4800 : 4800 + burst.size], burst, atol=1e-6)
    # ALSA drops what it has not played when it is closed, which must be silence.
    assert played.size - burst.size - 4800 > 0.32 * 48000

    Path("played").rename("recorded")
    heard = namespace.run("gr_ftn rx audio: out --bursts 1 --duration 9 --json", **env)
    assert (heard.status, heard.json["overflows"]) == (0, 0)
    assert Path("out").read_bytes() == message


def test_a_card_that_takes_another_rate_is_followed(gr_ftn, namespace):
    Path("short").write_bytes(b"x")
    command = "gr_ftn tx short audio:limited --rate 3000 --baud 1400 --carrier 1000 --json"
    sent = namespace.run(command, GR_CONF_LOG_LOG_LEVEL="off", **file_card_environment())
    assert (sent.status, sent.json["rate"]) == (0, 4000)
    assert "runs at 4000 Hz, not 3000" in sent.err
    played = Path("played").stat().st_size / 2 / 8000
    assert played == pytest.approx(0.1 + sent.json["seconds"] + 0.5, abs=0.05)


def test_an_unfed_card_is_at_fault_only_within_the_signal():
    """CoreAudio and PortAudio complain from when they are opened until they are closed."""
    with watching_drivers() as output:
        for is_playing, printed in ((False, b"aUaUaU"), (True, b"aU"), (False, b"aUaUsU")):
            output.set_playing(is_playing)
            os.write(2, printed)
        output.catch_up()
    assert output.sent["underflows"] == 2


def test_a_card_that_is_not_there_is_named(namespace):
    outcome = namespace.run("gr_ftn rx audio:absent out --json", **file_card_environment())
    assert (outcome.status, outcome.out) == (2, "")
    assert "audio:absent: the sound card cannot be opened" in outcome.last_words
