# SPDX-License-Identifier: GPL-3.0-or-later
"""Fuzzing: a damaged file gives bounded, finite samples or an error that names it."""

import functools
import io
import json
import struct
import tarfile
import zipfile

import numpy as np
import pytest
import soundfile
from fuzz.damage import damaged, damaged_anywhere, edits_at, json_values
from gnuradio.ftn.recordings.names import read_name
from hypothesis import example, given, settings
from hypothesis import strategies as st
from recordings.recording_tools import META_SINK_FILE, chunk, kiwi_wav, noise, read

fuzz = settings(max_examples=100)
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
    sound_file("WAV", "PCM_16").replace(b"data", chunk(b"auxi", bytes(range(40))) + b"data", 1),
]
edits = edits_at(st.integers(0, 130) | st.integers(2100, 2135))


def check(path, stored_bytes):
    try:
        frames, recording = read(path)
    except (ValueError, FileNotFoundError) as error:
        assert str(path.parent) in str(error)
    else:
        assert np.isfinite(frames).all()
        assert frames.size <= stored_bytes
        assert 0 <= recording.layout.rate < np.inf


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@fuzz
@given(st.sampled_from(SEEDS), edits, st.none() | st.integers(0, 2200))
def test_wav(folder, seed, edits, length):
    (folder / "a.wav").write_bytes(damaged(seed, edits, length))
    check(folder / "a.wav", len(seed))


@fuzz
@given(edits_at(st.integers(0, 1000)), st.none() | st.integers(0, 1600), st.booleans())
def test_file_meta_sink(folder, edits, length, detached):
    stored = META_SINK_FILE.read_bytes()
    (folder / "meta.cf32").write_bytes(bytes(999) if detached else damaged(stored, edits, length))
    (folder / "meta.cf32.hdr").write_bytes(damaged(stored[:171] * 6, edits, length))
    check(folder / "meta.cf32", len(stored))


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


MEMBERS = {
    "a/a.sigmf-meta": json.dumps({"global": {"core:datatype": "ci16_le"}}).encode(),
    "a/a.sigmf-data": bytes(range(100)),
}


@functools.cache
def archive(compression):
    stream = io.BytesIO()
    if isinstance(compression, int):
        with zipfile.ZipFile(stream, "w", compression) as zipped:
            for name, data in MEMBERS.items():
                zipped.writestr(zipfile.ZipInfo(name), data, compression)
    else:
        with tarfile.open(fileobj=stream, mode=f"w:{compression}") as tar:
            for name, data in MEMBERS.items():
                member = tarfile.TarInfo(name)
                member.size = len(data)
                tar.addfile(member, io.BytesIO(data))
    return stream.getvalue()[:2600]


@pytest.mark.parametrize(
    ("suffix", "compression"),
    [("", ""), (".gz", "gz"), (".xz", "xz"), (".bz2", "bz2"), (".zip", zipfile.ZIP_DEFLATED)],
)
@given(data=st.data())
def test_sigmf_archive(folder, suffix, compression, data):
    path = folder / f"b.sigmf{suffix}"
    path.write_bytes(data.draw(damaged_anywhere(archive(compression))))
    check(path, 3000)


@given(damaged_anywhere(struct.pack("<IQQIII", 48000, 7100000, 0, 24, 0, 0) + bytes(range(64))))
def test_sdriq(folder, data):
    (folder / "a.sdriq").write_bytes(data)
    check(folder / "a.sdriq", 100)


NAME_PARTS = "gqrx _20260101_120000 _7100000 _192000 _0000 _fc _cs16 _cu9 12-00-00 Hz kHz MSps SPS"
NAME_PARTS += " -7_1MHz _7.1M _250k _0k _IQ _AF usrp_samples _ - . 0 7 ٣ ² İ 999999999999 G"


@fuzz
@given(
    st.lists(st.sampled_from(NAME_PARTS.split()) | st.text(max_size=2), max_size=9).map("".join),
    st.sampled_from(["raw", "s16", "f32", "cu8", "cf32", "dat", "complex16s", "wav"]),
)
def test_file_names(folder, stem, suffix):
    hints = read_name(name := f"x{stem}.{suffix}")
    assert all(each is None or 0 <= each < np.inf for each in (hints.rate, hints.frequency))
    if not {"/", "\0"} & set(name):
        (folder / name).write_bytes(bytes(64))
        check(folder / name, 64)
        (folder / name).unlink()
