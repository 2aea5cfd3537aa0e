# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that GNU Radio's own File Meta Sink has written."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.ftn.recordings.reading import open_recording
from recordings.recording_tools import META_SINK_FILE, noise, read

RATE = 8000
either_way = pytest.mark.parametrize("detached", [False, True])


def record(frames, detached, kind="FLOAT", is_complex=True, tags=()):
    """To the file a.cf32, in segments of 100 frames. A tag is a place, a key and a value."""
    blocks, gr, pmt = map(pytest.importorskip, ("gnuradio.blocks", "gnuradio.gr", "pmt"))

    def tag(place, key, value):
        if key == "rx_time":
            value = pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
        value = value if key == "rx_time" else pmt.to_pmt(value)
        return gr.tag_utils.python_to_tag((place, pmt.intern(key), value, pmt.PMT_F))

    size, number = frames[0].nbytes, getattr(blocks, f"GR_FILE_{kind}")
    stored = list(frames.tobytes())
    source = blocks.vector_source_b(stored, False, size, [tag(*each) for each in tags])
    sink = blocks.file_meta_sink(
        size, "a.cf32", RATE, 1, number, is_complex, 100, detached_header=detached
    )
    flowgraph = gr.top_block()
    flowgraph.connect(source, sink)
    flowgraph.run()
    sink.close()


@either_way
@pytest.mark.parametrize(
    ("kind", "dtype", "scale", "columns", "is_complex", "iq"),
    [
        ("FLOAT", "f4", 1, 2, True, True),
        ("FLOAT", "f4", 1, 1, False, False),
        ("DOUBLE", "f8", 1, 2, True, True),
        ("SHORT", "i2", 2**15, 2, True, True),
        ("SHORT", "i2", 2**15, 2, False, None),
        ("BYTE", "i1", 2**7, 2, True, True),
    ],
)
def test_the_header_gives_the_type_and_the_rate(
    detached, kind, dtype, scale, columns, is_complex, iq
):
    stored = (noise(250, columns) * scale).astype(dtype)
    record(stored, detached, kind, is_complex)
    for name in ["a.cf32", "a.cf32.hdr"][: 1 + detached]:
        frames, recording = read(name)
        assert np.array_equal(frames, stored / scale)
        assert (recording.layout.rate, recording.layout.iq, recording.notes) == (RATE, iq, [])


@either_way
def test_a_radios_tags_give_the_frequency_and_what_was_lost(detached):
    tags = [
        (0, "rx_time", (1_800_000_000, 0.75)),
        (0, "rx_freq", 7.1e6),
        (30, "any other", [1, "rx_freq", np.zeros(3, "f4")]),
        (240, "rx_time", (1_800_000_001, 0.75)),
    ]
    record(noise(300, 2), detached, tags=tags)
    with open_recording("a.cf32") as recording:
        items = list(recording.items())
    gap = next(n for n, item in enumerate(items) if isinstance(item, int))
    assert (sum(map(len, items[:gap])), items.pop(gap)) == (240, RATE - 240)
    assert np.array_equal(np.concatenate(items), noise(300, 2))
    assert recording.layout.frequency == 7.1e6


@either_way
def test_a_recorder_that_was_killed_loses_nothing(detached):
    record(noise(250, 2), detached)
    headers = Path("a.cf32" + ".hdr" * detached)
    before, key, rest = headers.read_bytes().rpartition(b"bytes\x0b")
    headers.write_bytes(before + key + bytes(8) + rest[8:])
    assert np.array_equal(read("a.cf32")[0], noise(250, 2))


@either_way
def test_what_cannot_be_read_is_named(detached):
    record(noise(250, 2), detached, tags=[(120, "rx_rate", 2.0 * RATE)])
    frames, recording = read("a.cf32")
    assert len(frames) == 120 and "changes its rate" in recording.notes[0]
    Path("a.cf32").write_bytes(Path("a.cf32").read_bytes()[:400])
    assert read("a.cf32")[1].notes == ["is cut short"]


def test_it_opens_from_a_pipe_and_needs_no_gnu_radio():
    program = """
import sys
sys.modules["pmt"] = sys.modules["gnuradio.gr"] = None
from gnuradio.ftn.recordings.reading import open_recording
with open_recording("-") as recording:
    print(recording.layout.frequency, sum(map(len, recording.blocks())))
"""
    command, stored = [sys.executable, "-c", program], META_SINK_FILE.read_bytes()
    assert subprocess.check_output(command, input=stored) == b"7100000.0 70\n"
