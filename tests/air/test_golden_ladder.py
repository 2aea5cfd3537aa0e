# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 2 of the format, as first recorded. The recording must never be made again."""

import zlib
from dataclasses import astuple
from pathlib import Path

import numpy as np
from air.bursts import controls
from gnuradio.ftn import air
from gnuradio.ftn.air import packets
from gnuradio.ftn.air.formats.modcods import MODCODS
from gnuradio.ftn.air.formats.payload import first_header

RECORDING = Path(__file__).parent / "golden" / "version2.cu8"
RATE = 3600
RELEASED, DIGEST = (*range(20), *range(32, 39)), 2120223928
FILES = [
    (air.Mode(name, interleaver=seconds), (name.encode() * 200)[:size])
    for name, seconds, size in (
        ("hf-550", 0.2, 12),
        ("echo-6000", 0.1, 200),
        ("hf-8000", 0.5, 450),
        ("hf-15000", 0.7, 1100),
    )
]
MESSAGE, PAYLOAD = b"0123456789", b"a packet"
# Its first piece is too short to decode alone.
_FIRST = packets.more_parity(packets.first_packet("polar-200", PAYLOAD, label=5), [0], 2)
PIECES = [_FIRST, packets.more_parity(_FIRST, [0], 1, "hf-1000", repetitions=8)]


def recorded():
    return ((np.fromfile(RECORDING, np.uint8) - 127.5) / 127.5).view(complex)


def transmitted():
    bursts = [(first_header(mode, payload), payload) for mode, payload in FILES]
    bursts += [(packets.control(MESSAGE), b""), *((each, PAYLOAD) for each in PIECES)]
    render = air.Transmitter(RATE, mode="hf-100").render
    return np.concatenate([chunk for burst in bursts for chunk in render(*burst)])


def test_the_recording_still_decodes():
    receiver = air.Receiver(RATE)
    *files, first, second = receiver.push(recorded()) + receiver.finish()
    assert [(burst.mode, burst.data) for burst in files] == FILES
    assert [message for message, *_ in controls(recorded(), RATE, 2400)] == [MESSAGE]
    assert (first.complete, second.data) == (False, PAYLOAD)


def test_the_transmitter_still_sends_it():
    np.testing.assert_allclose(transmitted(), recorded(), atol=0.008)


def test_the_released_modes_are_unchanged():
    released = (row for row in MODCODS.values() if row.version == 2 and row.number in RELEASED)
    rows = [(*row[:2], *row[2], *row[3:-1]) for row in map(astuple, released)]
    assert zlib.crc32(repr(rows).encode()) == DIGEST
