# SPDX-License-Identifier: GPL-3.0-or-later
"""Fuzzing: a damaged file gives bounded, finite samples or an error that names it.

GR_FTN_FUZZ_EXAMPLES lengthens the run.
"""

import io
import json
import os

import numpy as np
import pytest
import soundfile
from hypothesis import example, given, settings
from hypothesis import strategies as st
from recordings.recording_tools import kiwi_wav, noise, read

EXAMPLES = int(os.environ.get("GR_FTN_FUZZ_EXAMPLES", "250"))
fuzz = settings(max_examples=EXAMPLES, derandomize=True, deadline=None, database=None)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def sound_file(kind, subtype, endian="FILE"):
    stream = io.BytesIO()
    soundfile.write(stream, noise(40, 2), 8000, subtype, endian, kind)
    return stream.getvalue()


SEEDS = [
    sound_file("WAV", "PCM_16"),
    sound_file("WAV", "DOUBLE", "BIG"),
    sound_file("WAVEX", "PCM_24"),
    sound_file("RF64", "FLOAT"),
    kiwi_wav(noise(1100, 2) * 1000),
]
patches = st.binary(min_size=1, max_size=4) | st.sampled_from(
    [b"\0\0", bytes(4), b"\xff" * 4, b"\xff\xff\xff\x7f", b"data", b"fmt ", b"ds64", b"\1", b"\3"]
)
edits = st.lists(st.tuples(st.integers(0, 130) | st.integers(2100, 2135), patches), max_size=4)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("a"), inner),
    max_leaves=3,
)


def damaged(data, edits, length):
    data = bytearray(data)
    for place, patch in edits:
        data[place : place + len(patch)] = patch
    return data[:length]


def check(path, stored_bytes):
    try:
        frames = read(path)[0]
    except (ValueError, FileNotFoundError) as error:
        assert str(path.parent) in str(error)
    else:
        assert np.isfinite(frames).all()
        assert frames.size <= stored_bytes


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@fuzz
@given(st.sampled_from(SEEDS), edits, st.none() | st.integers(0, 2200))
def test_wav(folder, seed, edits, length):
    (folder / "a.wav").write_bytes(damaged(seed, edits, length))
    check(folder / "a.wav", len(seed))


@fuzz
@given(edits, st.none() | st.integers(0, 300))
@example([(25, b"\1"), (2100, b"\0\0")], None)  # it states fewer frames than it holds
def test_flac(folder, edits, length):
    (folder / "a.flac").write_bytes(damaged(sound_file("FLAC", "PCM_16"), edits, length))
    check(folder / "a.flac", 80)


def fields(*names):
    keys = st.sampled_from([f"core:{name}" for name in names])
    return st.dictionaries(keys, st.integers(0, 9) | json_values, max_size=2)


@fuzz
@given(
    fields("datatype", "sample_rate", "num_channels", "dataset", "offset", "trailing_bytes"),
    st.lists(fields("sample_start", "header_bytes", "frequency", "global_index"), max_size=3)
    | json_values,
    st.just([]) | edits,
)
def test_sigmf(folder, top, captures, edits):
    document = {"global": {"core:datatype": "ci16_le"} | top, "captures": captures}
    (folder / "a.sigmf-meta").write_bytes(damaged(json.dumps(document).encode(), edits, None))
    (folder / "a.sigmf-data").write_bytes(bytes(100))
    check(folder / "a.sigmf-meta", 100)


def test_deeply_nested_metadata(folder):
    (folder / "a.sigmf-meta").write_text("[" * 100_000)
    with pytest.raises(ValueError, match="not JSON"):
        read(folder / "a.sigmf-meta")
