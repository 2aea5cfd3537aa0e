# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ftn tx into gr_ftn rx, through recordings."""

import itertools
import json
import os
import re
import subprocess
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from apps.commands import GR_FTN, random_bytes
from gnuradio.ftn.air import MOST_PAYLOAD_BYTES, Transmitter
from gnuradio.ftn.cli import status_line
from matplotlib.image import imread
from recordings.recording_tools import PUBLIC, kiwi_wav, needs_public_recordings
from scipy.signal import welch


def received():
    return Path("out").read_bytes()


@pytest.mark.parametrize(
    ("name", "sending", "receiving"),
    [
        ("a.cf32", "", ""),
        ("a.cs16", "--rate 48k --mode FTN-16-QAM", "--rate 4.8e4"),
        ("a.cu8", "--rate 250k --carrier -20k", "--rate 250k --carrier -20k"),
        ("a.sigmf-meta", "--rate 4M --baud 1M --mode nyquist-bpsk", "--baud 1M"),
        ("a.sigmf-meta", "--audio --sample-type s16 --code-rate 1/2", ""),
        ("a.wav", "", ""),
        ("a.cf32", "--bandwidth 2750", ""),
        ("a.wav", "--bandwidth 2300 --rate 6k", "--bandwidth 2.3k"),
        ("a.WAV", "--rate 8k --mode ftn-64qam", ""),
        ("a.wav", "--rate 12k --iq --mode ftn-bpsk --preset fast-fading", ""),
        ("a.flac", "--rate 11025 --interleaver 0.5", ""),
        ("a.raw", "--format s16 --rate 22050", "--format s16 --rate 22050"),
    ],
)
def test_a_file_crosses(gr_ftn, message, name, sending, receiving):
    sent = gr_ftn(f"tx message {name} {sending} --json")
    outcome = gr_ftn(f"rx {name} out {receiving} --json")
    expected = {
        "bursts": 1,
        "complete": True,
        "bytes": 700,
        "missing": [],
        "mode": sent.json["mode"],
    }
    assert outcome.json.items() >= expected.items()
    assert (outcome.status, received()) == (0, message)


@pytest.mark.parametrize(
    ("command", "datatype"),
    [
        ("tx message b.sigmf-meta --frequency 7.1M --format ci8", "ci8"),
        ("tx message b.sigmf-data --format s16", "ri16_le"),
        ("channel a.wav b.sigmf-meta --profile awgn --out-format cs16", "ci16_le"),
        ("bert tx b.sigmf-meta --superframes 1 --frames 8 --format cu8", "cu8"),
    ],
)
def test_a_raw_format_chooses_the_type_within_sigmf(gr_ftn, message, command, datatype):
    gr_ftn("tx message a.wav --rate 8k")
    assert gr_ftn(command).status == 0
    assert json.loads(Path("b.sigmf-meta").read_text())["global"]["core:datatype"] == datatype
    if not command.startswith("bert"):
        assert gr_ftn(f"rx b.sigmf-meta out --format {command.split()[-1]}").status == 0
        assert Path("out").read_bytes() == message


@pytest.mark.parametrize(
    ("name", "sending", "receiving", "hertz"),
    [
        ("20260101T120000Z_7099000_iq.wav", "--iq --carrier 1k", "--frequency 7.1M", 7.1e6),
        ("20260101T120000Z_7100000_usb.wav", "", "", 7_101_800),
        ("a.cf32", "", "--rate 12k --frequency 7.1M", 7.1e6),
    ],
)
def test_the_frequency_on_the_air_is_told(gr_ftn, message, name, sending, receiving, hertz):
    gr_ftn(f"tx message {name} --rate 12k {sending}")
    (burst,) = gr_ftn(f"rx {name} out {receiving} --json").json["details"]
    assert burst["frequency_hz"] == pytest.approx(hertz, abs=2)


def test_a_name_in_a_note_stays_text(gr_ftn, message):
    gr_ftn(["tx", "message", "\x1b[2J.cf32"])
    Path("\x1b[2J.cf32").write_bytes(Path("\x1b[2J.cf32").read_bytes() + b"odd")
    for command in (["rx"], ["channel", "--rate", "9600"]):
        said = gr_ftn([*command, "\x1b[2J.cf32", "\a.cf32"]).err
        assert r"\x1b[2J.cf32 is cut short" in said and said.replace("\n", "").isprintable()


@pytest.mark.parametrize("size", [0, 1])
def test_tiny_files_and_awkward_names(gr_ftn, size):
    Path("un été.txt").write_bytes(b"x" * size)
    assert gr_ftn(["tx", "un été.txt", "l'été 100%.sigmf-meta"]).status == 0
    assert gr_ftn(["rx", "l'été 100%.sigmf-data", "reçu $1"]).status == 0
    assert Path("reçu $1").read_bytes() == b"x" * size


@pytest.mark.parametrize(
    ("option", "centre", "width"),
    [("", 1800, 3240), ("--bandwidth 2750", 1550, 2700), ("--bandwidth 2300", 1500, 2300)],
)
def test_audio_fits_its_band_and_does_not_clip(gr_ftn, message, option, centre, width):
    gr_ftn(f"tx message a.wav {option}")
    audio, rate = soundfile.read("a.wav")
    frequencies, density = welch(audio, rate, nperseg=4096)
    assert np.average(frequencies, weights=density) == pytest.approx(centre, abs=30)
    assert density[np.abs(frequencies - centre) > width / 2 + 50].sum() < 1e-4 * density.sum()
    assert rate == 48000
    assert 0.3 < np.abs(audio).max() < 0.99


def test_the_snr_that_the_channel_sets_is_the_one_reported(gr_ftn, message):
    gr_ftn("tx message a.wav --rate 12k")
    gr_ftn("channel a.wav b.wav --profile awgn --snr 14 --offset 60 --clock-ppm -100")
    result = gr_ftn("rx b.wav out --json --plot a.png").json
    assert result["snr_db"] == pytest.approx(14, abs=1)
    assert result["details"][0]["offset_hz"] == pytest.approx(60, abs=2)
    assert received() == message
    assert imread("a.png").shape[:2] == (400, 1100)


def test_three_commands_in_a_pipe(gr_ftn, message):
    script = '"$@" tx - - --format wav | "$@" channel - - --out-format wav --snr 25 | "$@" rx - -'
    done = subprocess.run(["sh", "-c", script, "sh", *GR_FTN], input=message, capture_output=True)
    assert (done.returncode, done.stdout) == (0, message)


@pytest.mark.parametrize("column", [0, 1])
def test_the_channel_of_a_stereo_file_that_holds_the_signal_is_found(gr_ftn, message, column):
    gr_ftn("tx message a.wav --rate 8k")
    audio = soundfile.read("a.wav")[0]
    stereo = np.random.default_rng(0).normal(0, 0.002, (audio.size, 2)) + 0.03 * audio[:, None]
    stereo[:, column] += audio / 2
    soundfile.write("b.wav", stereo, 8000)
    assert f"audio in the {('left', 'right')[column]} channel" in gr_ftn("rx b.wav out").err
    assert received() == message


def test_swapped_iq_in_a_kiwi_file_is_decoded_and_named(gr_ftn, message):
    gr_ftn("tx message a.cs16 --rate 12001")
    Path("a.wav").write_bytes(kiwi_wav(np.fromfile("a.cs16", "<i2").reshape(-1, 2)[:, ::-1]))
    assert "I and Q are swapped" in gr_ftn("rx a.wav out").err
    assert received() == message


def test_the_other_sideband_is_decoded_and_named(gr_ftn, message):
    gr_ftn("tx message a.cf32")
    signal = np.fromfile("a.cf32", "c8")
    carrier = np.exp(2j * np.pi * 1800 / 9600 * np.arange(signal.size))
    soundfile.write("a.wav", (signal.conj() * carrier).real, 9600)
    assert "other sideband" in gr_ftn("rx a.wav out").err
    assert received() == message


def with_zeros(data, ranges):
    data = bytearray(data)
    for start, end in ranges:
        data[start:end] = bytes(end - start)
    return data


def test_a_recording_cut_short_gives_a_partial_file(gr_ftn):
    data = random_bytes(3000)
    Path("long").write_bytes(data)
    gr_ftn("tx long a.wav --rate 8k --interleaver 1")
    os.truncate("a.wav", os.path.getsize("a.wav") // 2)
    outcome = gr_ftn("rx a.wav out --json")
    ((start, end),) = outcome.json["missing"]
    assert (outcome.status, outcome.json["complete"], end) == (1, False, 3000)
    assert 1000 <= start <= 2000
    assert received() == with_zeros(data, [(start, end)])
    assert "cut short" in outcome.err
    assert f"[{start}, 3000)" in outcome.err


@pytest.fixture
def three_bursts(gr_ftn):
    """In all.cf32. The second has a dropout."""
    payloads, signals = [random_bytes(size, size) for size in (300, 3000, 10)], []
    for payload, mode in zip(payloads, ("ftn-16qam", "ftn-qpsk", "nyquist-bpsk"), strict=True):
        Path("part").write_bytes(payload)
        gr_ftn(f"tx part a.cf32 --mode {mode} --interleaver 1")
        signals.append(np.fromfile("a.cf32", "c8"))
    signals[1][25_000:35_000] = 0
    np.concatenate(signals).tofile("all.cf32")
    return payloads


def test_bursts_are_joined_and_their_gaps_listed_in_place(gr_ftn, three_bursts):
    outcome = gr_ftn("rx all.cf32 out --json")
    result = outcome.json
    assert (outcome.status, result["bursts"], result["bytes"]) == (1, 3, 3310)
    assert [(each["position"], each["complete"]) for each in result["details"]] == [
        (0, True),
        (300, False),
        (3300, True),
    ]
    assert received() == with_zeros(b"".join(three_bursts), result["missing"])
    assert "3 bursts were joined" in outcome.err


def test_progress_is_shown_and_duration_ends_it(gr_ftn, three_bursts, monkeypatch):
    monkeypatch.setattr(
        status_line, "time", SimpleNamespace(monotonic=itertools.count(0, 2).__next__)
    )
    outcome = gr_ftn("rx all.cf32 out --duration 5.5")
    assert re.search(r" s  ftn-qpsk, SNR \S+ dB, offset \S+ Hz, \d+ of 3000 bytes", outcome.err)
    assert (outcome.status, len(received())) == (1, 3300)


def test_a_huge_burst_that_is_mostly_missing_takes_no_memory(gr_ftn):
    first_seconds = itertools.islice(Transmitter(9600).burst(bytes(50 << 20)), 3)
    np.concatenate(list(first_seconds)).tofile("a.cf32")
    tracemalloc.start()
    result = gr_ftn("rx a.cf32 out --json").json
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result["missing"][-1][1] == os.path.getsize("out") == 50 << 20
    assert peak < 50 << 20


def test_split_bursts_replace_nothing(gr_ftn, three_bursts):
    assert gr_ftn("rx all.cf32 inbox --split --bursts 1").status == 0
    assert gr_ftn("rx all.cf32 inbox --split").status == 1
    files = sorted(Path("inbox").iterdir())
    names = ["burst-0001.bin", "burst-0002.bin", "burst-0003.partial.bin", "burst-0004.bin"]
    assert [path.name for path in files] == names
    assert [files[k].read_bytes() for k in (0, 1, 3)] == [three_bursts[k] for k in (0, 0, 2)]


def test_without_a_burst_the_output_is_left_alone(gr_ftn):
    soundfile.write("a.wav", np.random.default_rng(0).normal(0, 0.1, 8000), 8000)
    Path("out").write_bytes(b"precious")
    outcome = gr_ftn("rx a.wav out --json --plot a.svg")
    nothing = {"bursts": 0, "complete": False, "bytes": 0, "missing": [], "mode": None}
    nothing |= {"snr_db": None, "details": [], "best_mode": None, "causes": ["weak"]}
    assert {key: outcome.json[key] for key in nothing} == nothing
    assert (outcome.status, received()) == (1, b"precious")
    assert sorted(os.listdir()) == ["a.svg", "a.wav", "out"]


def test_a_raw_file_at_another_rate_asks_for_it(gr_ftn, message):
    gr_ftn("tx message a.cf32 --rate 12k")
    outcome = gr_ftn("rx a.cf32 out")
    assert outcome.status == 2
    assert "--rate 12000" in outcome.err


@needs_public_recordings
def test_no_public_recording_holds_a_burst(gr_ftn):
    paths = [*PUBLIC.glob("*/*.wav"), *PUBLIC.glob("*/*.sigmf-meta")]
    assert len(paths) == 10
    for path in paths:
        outcome = gr_ftn(["rx", path, "out", "--json", "--duration", 10])
        assert (outcome.status, outcome.json["bursts"]) == (1, 0), path.name


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("tx huge b.wav", "at most 268435455 bytes"),
        ("tx absent b.wav", "absent: No such file"),
        ("tx message b.wav --rate 6k", "at least 6840 Hz"),
        ("tx message b.cf32 --rate 3k", "at least 3240 Hz"),
        ("tx message b.cf32 --rate 1G", "at most"),
        ("tx message b.sigmf-meta --format wav", "a name for SigMF"),
        ("tx message b.cf32 --audio", "only IQ"),
        ("tx message b.wav --carrier 1500", "at least 1620 Hz"),
        ("tx message b.wav --interleaver 60", "interleaver"),
        ("tx message b.wav --mode ftn-8psk", "ftn-qpsk"),
        ("tx message b.wav --amplitude 2", "--amplitude"),
        ("tx message b.wav --baud 0", "baud"),
        ("tx message b.wav --bandwidth 2400", "2300, 2750, 3240"),
        ("tx message b.wav --bandwidth 2300 --baud 1200", "not allowed with"),
        ("rx a.wav out --scan --carrier 2k", "looks everywhere"),
        ("tx message b.wav --gain 3", "for radios"),
        ("tx message b.flac --sample-type f32", "s16 or s24"),
        ("tx message nowhere/b.wav", "nowhere/b.wav: No such file"),
        ("tx a.wav a.wav", "also the input"),
        ("rx a.wav a.wav", "also the input"),
        ("rx a.wav nowhere/out", "nowhere/out: No such file"),
        ("rx a.wav .", "Is a directory"),
        ("rx a.wav out --iq", "two channels"),
        ("rx a.wav out --channel 2", "no channel 2"),
        ("rx a.wav out --plot a.doc", ".png"),
        ("rx a.wav a.png --plot ./a.png", "would replace OUT"),
        ("rx a.wav out --bursts 0", "--bursts"),
        ("rx message out", "does not tell the format"),
        ("rx message out --format wav", "not a WAV file"),
        ("rx message out --format flac", "not a readable"),
    ],
)
def test_refusals(gr_ftn, message, command, cause):
    soundfile.write("a.wav", np.zeros(9), 8000)
    with open("huge", "wb") as stream:
        stream.truncate(MOST_PAYLOAD_BYTES + 1)
    assert gr_ftn(command).is_refusal(cause)
    assert sorted(os.listdir()) == ["a.wav", "huge", "message"]
