# SPDX-License-Identifier: GPL-3.0-or-later
"""rx says why data was lost, and which mode to use."""

from pathlib import Path

import numpy as np
import pytest
from apps.commands import random_bytes

RECEIVE = "rx heard.f32 out.bin --rate 8k --json"


@pytest.fixture
def audio(gr_ftn):
    Path("in.bin").write_bytes(random_bytes(3000))
    gr_ftn("tx in.bin sent.f32 --rate 8k --mode ftn-64qam")
    sent = np.fromfile("sent.f32", np.float32)
    return sent / sent.std() + np.random.default_rng(0).normal(0, 0.01, sent.size).astype("f4")


def test_a_clean_reception_names_no_cause(gr_ftn, audio):
    audio.tofile("heard.f32")
    outcome = gr_ftn(RECEIVE)
    for result in (outcome.json, *outcome.json["details"]):
        assert (result["causes"], result["best_mode"]) == ([], "ftn-64qam")
    assert "best mode: ftn-64qam" in outcome.err


def test_clipped_audio_is_named_with_its_cure(gr_ftn, audio):
    audio.clip(-0.8, 0.8).tofile("heard.f32")
    outcome = gr_ftn(RECEIVE)
    assert outcome.json["causes"] == outcome.json["details"][0]["causes"] == ["clipping"]
    assert "lower the receiver's gain" in outcome.err


def test_a_burst_without_its_ends_is_named(gr_ftn, audio):
    audio[5000:-5000].tofile("heard.f32")
    result = gr_ftn(RECEIVE).json
    assert (result["bursts"], result["causes"], result["best_mode"]) == (0, ["cut-short"], None)
