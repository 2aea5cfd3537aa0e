# SPDX-License-Identifier: GPL-3.0-or-later
"""The readers, against libsndfile and NumPy."""

import json
import os
import threading
import tracemalloc

import numpy as np
import pytest
import soundfile
from gnuradio.ftn.recordings.reading import open_recording
from recordings.recording_tools import (
    PUBLIC,
    chunk,
    kiwi_wav,
    needs_public_recordings,
    noise,
    read,
)

PLAIN = ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"]
SOUND_FILES = [
    *[(kind, subtype, "FILE") for kind in ("WAV", "WAVEX", "RF64") for subtype in PLAIN],
    *[("WAV", subtype, "BIG") for subtype in PLAIN],
    *[("WAV", subtype, "FILE") for subtype in ("ULAW", "ALAW", "IMA_ADPCM", "MS_ADPCM")],
    *[("FLAC", subtype, "FILE") for subtype in ("PCM_S8", "PCM_16", "PCM_24")],
    *[(kind, "PCM_16", "FILE") for kind in ("AIFF", "W64", "CAF", "AU")],
]


@pytest.mark.parametrize("columns", [1, 2])
@pytest.mark.parametrize(("kind", "subtype", "endian"), SOUND_FILES)
def test_sound_files_read_as_in_libsndfile(tmp_path, kind, subtype, endian, columns):
    path = tmp_path / "prise de son é.dat"
    soundfile.write(path, noise(30_001, columns), 11025, subtype, endian, kind)
    frames, recording = read(path)
    assert np.array_equal(frames, soundfile.read(path, dtype="float32", always_2d=True)[0])
    assert (recording.layout.rate, recording.notes) == (11025, [])


@pytest.mark.parametrize(
    ("name", "codes", "values"),
    [
        ("a.cf32", np.array([0.25, -3], "<f4"), [0.25, -3]),
        ("a.CFILE", np.array([0.25, -3], "<f4"), [0.25, -3]),
        ("a.cs16", np.array([-32768, 16384], "<i2"), [-1, 0.5]),
        ("a.cs8", np.array([-128, 64], "i1"), [-1, 0.5]),
        ("a.cu8", np.array([0, 255], "u1"), [-127.5 / 128, 127.5 / 128]),
    ],
)
def test_raw_iq_has_a_full_scale_of_one(tmp_path, name, codes, values):
    codes.tofile(tmp_path / name)
    assert read(tmp_path / name)[0].tolist() == [values]


def test_kiwi_chunks_are_joined(tmp_path):
    codes = (noise(5000, 2) * 32768).astype(np.int16)
    (tmp_path / "a.wav").write_bytes(kiwi_wav(codes))
    frames, recording = read(tmp_path / "a.wav")
    assert np.array_equal(frames * 32768, codes)
    assert (recording.layout.iq, recording.notes) == (True, [])


@pytest.mark.parametrize("suffix", ["wav", "flac"])
def test_a_sound_file_cut_short_keeps_its_start(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    soundfile.write(path, noise(50_000, 2), 8000)
    whole = read(path)[0]
    os.truncate(path, path.stat().st_size // 2 + 1)
    frames, recording = read(path)
    assert len(frames) > 20_000
    assert np.array_equal(frames, whole[: len(frames)])
    assert "cut short" in recording.notes[0]


def test_flac_of_unstated_length_is_read_to_its_end(tmp_path):
    path = tmp_path / "a.flac"
    soundfile.write(path, noise(10_000, 1), 8000)
    whole, data = read(path)[0], bytearray(path.read_bytes())
    data[22:26] = bytes(4)
    path.write_bytes(data)
    frames, recording = read(path)
    assert np.array_equal(frames, whole)
    assert recording.notes == []


@pytest.mark.parametrize("size", [0, 1000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_an_unfinished_wav_header_hides_nothing(tmp_path, size):
    path = tmp_path / "a.wav"
    soundfile.write(path, noise(9000, 1), 8000)
    whole, data = read(path)[0], path.read_bytes()
    path.write_bytes(data[:40] + size.to_bytes(4, "little") + data[44:])
    assert np.array_equal(read(path)[0], whole)


@pytest.mark.parametrize("tail", [chunk(b"LIST", b"INFOabc"), b"TAG" + b"x" * 125])
def test_tags_after_the_samples_are_not_samples(tmp_path, tail):
    path = tmp_path / "a.wav"
    soundfile.write(path, noise(999, 1), 8000, "PCM_24")
    path.write_bytes(path.read_bytes() + tail)
    frames, recording = read(path)
    assert (len(frames), recording.notes) == (999, [])


@pytest.mark.parametrize("suffix", ["wav", "flac", "cf32"])
def test_a_pipe_reads_as_the_file_does(tmp_path, suffix):
    path, pipe = tmp_path / f"a.{suffix}", tmp_path / "pipe"
    if suffix == "cf32":
        noise(999, 2).tofile(path)
    else:
        soundfile.write(path, noise(999, 2), 8000, "PCM_24")
    os.mkfifo(pipe)

    def dribble():
        with open(pipe, "wb", buffering=0) as stream:
            stream.writelines(np.array_split(np.fromfile(path, np.uint8), 1100))

    threading.Thread(target=dribble, daemon=True).start()
    assert np.array_equal(read(pipe)[0], read(path)[0])


def test_samples_that_are_not_numbers_become_silence(tmp_path):
    np.array([1, np.nan, -np.inf, 1e30], "<f4").tofile(tmp_path / "a.cf32")
    frames, recording = read(tmp_path / "a.cf32")
    assert frames.tolist() == [[1, 0], [0, 0]]
    assert "NaN" in recording.notes[0]


def test_memory_does_not_follow_the_length(tmp_path):
    with open(tmp_path / "a.cs16", "wb") as stream:
        stream.truncate(64 << 20)
    tracemalloc.start()
    with open_recording(tmp_path / "a.cs16") as recording:
        count = sum(map(len, recording.blocks()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 16 << 20
    assert peak < 3 << 20


def sigmf(folder, data, top, captures=({"core:sample_start": 0},), encode=str.encode):
    top = {"core:version": "1.2.0", "core:sample_rate": 9600, "core:author": "Zoë"} | top
    text = json.dumps({"global": top, "captures": captures}, indent=1, ensure_ascii=False)
    (folder / "a.sigmf-meta").write_bytes(encode(text))
    (folder / "a.sigmf-data").write_bytes(data)
    return folder / "a.sigmf-meta"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_sigmf_metadata_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    def encode(text):
        return text.replace("\n", line_end).encode(encoding)

    path = sigmf(tmp_path, b"\x40\0\xc0\0", {"core:datatype": "ci16_be"}, encode=encode)
    for name in (path, path.with_suffix(".sigmf-data")):
        frames, recording = read(name)
        assert (frames.tolist(), recording.layout.rate) == ([[0.5, -0.5]], 9600)


def test_sigmf_headers_and_trailers_are_left_out(tmp_path):
    top = {"core:datatype": "ri8", "core:dataset": "other.bin", "core:trailing_bytes": 2}
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 3},
        {"core:sample_start": 2, "core:header_bytes": 1},
    ]
    (tmp_path / "other.bin").write_bytes(b"hhh\1\2h\3tt")
    assert (read(sigmf(tmp_path, b"", top, captures))[0] * 128).tolist() == [[1], [2], [3]]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("core:datatype", "cf16"),
        ("core:sample_rate", "fast"),
        ("core:sample_rate", 10**400),
        ("core:dataset", "../a.bin"),
        ("core:trailing_bytes", -1),
    ],
)
def test_bad_sigmf_metadata_is_named(tmp_path, key, value):
    with pytest.raises(ValueError, match=f"a.sigmf-meta: {key}"):
        read(sigmf(tmp_path, b"", {"core:datatype": "cf32_le", key: value}))


@needs_public_recordings
def test_public_recordings():
    paths = [*PUBLIC.glob("wav-formats/*.wav"), *PUBLIC.glob("ft8/*.wav")]
    assert len(paths) == 8
    for path in paths:
        expected = soundfile.read(path, dtype="float32", always_2d=True)[0]
        assert np.array_equal(read(path)[0], expected), path.name
    frames, kiwi = read(next(PUBLIC.glob("kiwi/*.wav")))
    assert (frames.shape, kiwi.layout.rate, kiwi.notes) == ((351_744, 2), 12001, [])
    frames, logo = read(PUBLIC / "sigmf" / "sigmf_logo.sigmf-meta")
    assert (frames.shape, logo.layout.rate, logo.layout.iq) == ((288_000, 2), 48000, False)
