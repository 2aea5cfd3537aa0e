# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as SDR programs, phones and sound editors name and write them."""

import shlex
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio.ftn.recordings.formats import RAW_FORMATS
from gnuradio.ftn.recordings.sample_types import SAMPLE_TYPES
from recordings.recording_tools import chunk, noise, read


def gaussian(deviation):
    samples = np.random.default_rng(0).normal(0, deviation, (20_000, 2))
    samples[:9000] = 0
    return samples.astype(np.float32)


def stored(frames, format):
    return SAMPLE_TYPES[RAW_FORMATS[format].sample_types[0]].encode(frames)


@pytest.mark.parametrize(
    ("name", "format", "rate", "frequency"),
    [
        ("gqrx_20260101_120000_7100000_192000_fc.raw", "cf32", 192e3, 7.1e6),
        ("gqrx_20260101_120000_7100000_192000_fc (1).raw", "cf32", 192e3, 7.1e6),
        ("2026-01-01_12-00-00_250000SPS_14070000Hz.s16", "cs16", 250e3, 14.07e6),
        ("HackRF-20260101_120000-7_105MHz-2MSps-2MHz.complex16s", "cs8", 2e6, 7.105e6),
        ("USRP-20260101_120000-7_1MHz-12KSps-12KHz.complex32s", "cs16", 12e3, 7.1e6),
        ("USRP-20260101_120000-1_2965GHz-1MSps.complex32u", "cu16", 1e6, 1296.5e6),
        ("name-f7.100000e+06-s1.200000e+04-t20260101120000.cfile", "cf32", 12e3, 7.1e6),
        ("g001_28.1M_1024k.cu8", "cu8", 1024e3, 28.1e6),
        ("usrp_samples.dat", "cs16", 0, None),
        ("usrp_samples.00.dat", "cf32", 0, None),
        ("test_48kHz.cf32", "cf32", 0, None),
    ],
)
def test_the_name_gives_type_rate_and_frequency(name, format, rate, frequency):
    Path(name).write_bytes(stored(gaussian(0.1), format))
    frames, recording = read(name)
    assert np.allclose(frames, gaussian(0.1), atol=0.005)
    layout = recording.layout
    assert (layout.rate, layout.frequency, layout.iq) == (rate, frequency, True)
    assert recording.notes == []


BINARY_AUXI = bytes(32) + struct.pack("<I", 7_100_250) + bytes(128)
XML_AUXI = '<?xml version="1.0"?><Definition RadioCenterFreq="7100250"/>'.encode("utf-16-le")


@pytest.mark.parametrize(
    ("name", "auxi", "frequency", "likely_iq"),
    [
        ("SDRSharp_20260101_120000Z_7100000Hz_IQ.wav", None, 7.1e6, True),
        ("SDRconnect_IQ_20260101_120000_7100000HZ.wav", None, 7.1e6, True),
        ("baseband_7100000Hz_12-00-00_01-01-2026.wav", None, 7.1e6, True),
        ("20260101T120000Z_7100000_N0CALL_iq.wav", None, 7.1e6, True),
        ("20260101T120000Z_474200_iq.wav", None, 474.2e3, True),
        ("20260101T120000Z_7100000_my_kiwi_usb.wav", None, 7.1e6, False),
        ("20260101T120000Z_7100000_lsb.wav", None, None, False),
        ("audio_7100000Hz_12-00-00_01-01-2026.wav", None, None, False),
        ("SDRuno_20260101_120000Z_7100kHz.wav", BINARY_AUXI, 7_100_250, True),
        ("HDSDR_20260101_120000Z_7100kHz_AF.wav", bytes(164), None, False),
        ("01-Jan-2026 120000.000 7.100MHz.wav", XML_AUXI, 7_100_250, True),
    ],
)
def test_sdr_programs_wav_files(name, auxi, frequency, likely_iq):
    body = b"WAVE" + chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, 48000, 192000, 4, 16))
    body += (chunk(b"auxi", auxi) if auxi else b"") + chunk(b"data", bytes(40))
    Path(name).write_bytes(chunk(b"RIFF", body))
    layout = read(name)[1].layout
    assert (layout.frequency, layout.likely_iq, layout.iq) == (frequency, likely_iq, None)


@pytest.mark.parametrize(("bits", "dtype"), [(16, "<i2"), (24, "<i4")])
def test_sdrangel(bits, dtype):
    header = struct.pack("<IQQII", 96000, 7_100_000, 0, bits, 0)
    codes = np.array([1, -2], dtype) << bits - 2
    Path("a.sdriq").write_bytes(header + struct.pack("<I", zlib.crc32(header)) + codes.tobytes())
    frames, recording = read("a.sdriq")
    assert (frames.tolist(), recording.notes) == ([[0.5, -1]], [])
    assert (recording.layout.rate, recording.layout.frequency) == (96000, 7.1e6)


@pytest.mark.parametrize("deviation", [0.02, 0.25])
@pytest.mark.parametrize("format", ["cf32", "cf64", "cs16", "cs8", "cu8"])
def test_a_wrong_sample_type_is_named_and_the_right_one_is_not(format, deviation):
    Path("a.bin").write_bytes(stored(gaussian(deviation), format))
    for asked in ("cf32", "cs16", "cs8", "cu8"):
        doubt = read("a.bin", format=asked)[1].doubt
        assert f"give --format {format}" in doubt if asked != format else not doubt
    with pytest.raises(ValueError, match=f"--format {format}"):
        read("a.bin")


@pytest.mark.parametrize(
    ("name", "kind", "subtype"),
    [("a.mp3", "MP3", "MPEG_LAYER_III"), ("a.ogg", "OGG", "VORBIS"), ("a.opus", "OGG", "OPUS")],
)
def test_a_lossy_file_in_blocks_is_the_same_as_in_one_piece(name, kind, subtype):
    if subtype not in soundfile.available_subtypes():
        pytest.skip(f"this libsndfile lacks {subtype}")
    soundfile.write(name, noise(20_000, 1) / 2, 16000, subtype, format=kind)
    frames, recording = read(name)
    assert np.allclose(frames[:, 0], soundfile.read(name)[0], atol=1e-5)
    assert recording.notes == []


def test_what_cannot_be_opened_comes_with_a_command():
    Path("-it's $1.wav").write_bytes(b"\0\0\0\x1cftypM4A " + bytes(99))
    with pytest.raises(ValueError, match="ffmpeg") as refusal:
        read("-it's $1.wav")
    command = shlex.split(str(refusal.value).split("with: ")[1])
    assert command == ["ffmpeg", "-i", "./-it's $1.wav", "./-it's $1.wav.wav"]
