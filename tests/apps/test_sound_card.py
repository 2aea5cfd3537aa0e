# SPDX-License-Identifier: GPL-3.0-or-later
"""tx and rx through GNU Radio's real ALSA blocks."""

from pathlib import Path

import numpy as np
from apps.commands import run_apart
from apps.sound_card import file_card_environment


def test_tx_into_rx(gr_ftn, message):
    env = file_card_environment()
    assert run_apart("tx message audio:default", env=env).status == 0
    played = np.fromfile("played", "i4") / 2**31
    gr_ftn("tx message a.f32")
    burst = np.fromfile("a.f32", "f4")
    assert np.allclose(played[4800 : 4800 + burst.size], burst, atol=1e-6)
    # ALSA drops what it has not played when it is closed, which must be silence.
    assert played.size - burst.size - 4800 > 0.32 * 48000

    Path("played").rename("recorded")
    heard = run_apart("rx audio: out --bursts 1 --duration 9 --json", env=env)
    assert (heard.status, heard.json["overflows"]) == (0, 0)
    assert Path("out").read_bytes() == message


def test_a_card_that_is_not_there_is_named(gr_ftn):
    outcome = run_apart("rx audio:absent out --json", env=file_card_environment())
    assert (outcome.status, outcome.out) == (2, "")
    assert "audio:absent: the sound card cannot be opened" in outcome.err.splitlines()[-1]
