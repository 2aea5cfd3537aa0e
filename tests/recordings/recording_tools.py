# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole recordings in and out of arrays."""

import struct
from pathlib import Path

import numpy as np
import pytest
from gnuradio.ftn.recordings.reading import open_recording

# From GNU Radio 3.10.5: 70 complex floats at 8 kHz and 7.1 MHz, in five segments, with tags.
META_SINK_FILE = Path(__file__).with_name("file-meta-sink.dat")
PUBLIC = Path(__file__).resolve().parents[3] / "shared" / "recordings"
needs_public_recordings = pytest.mark.skipif(
    not PUBLIC.is_dir(), reason="the public recordings are not beside the checkout"
)


def read(path, **options):
    """The frames, and the closed recording."""
    with open_recording(path, **options) as recording:
        empty = np.zeros((0, recording.layout.columns), np.float32)
        return np.concatenate([empty, *recording.blocks()]), recording


def noise(frames, columns):
    return np.random.default_rng(1).uniform(-0.9, 0.9, (frames, columns)).astype(np.float32)


def chunk(name, body):
    return struct.pack("<4sI", name, len(body)) + body + bytes(len(body) % 2)


def kiwi_wav(codes, rate=12001):
    """16-bit IQ as KiwiSDR records it: a time stamp before every 512 frames."""
    body = b"WAVE" + chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, rate, 4 * rate, 4, 16))
    for first in range(0, len(codes), 512):
        body += chunk(b"kiwi", struct.pack("<BBII", 4, 0, first, 0))
        body += chunk(b"data", codes[first : first + 512].astype("<i2").tobytes())
    return chunk(b"RIFF", body)
