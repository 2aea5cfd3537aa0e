# SPDX-License-Identifier: GPL-3.0-or-later
"""What rx does, from Python and as a block."""

import numpy as np
import pmt
import pytest
import soundfile
from air.test_finding import Band
from gnuradio import blocks, ftn, gr
from gnuradio.ftn import air

RATE = 24000
SENT = [(b"low" * 20, -7000, 1700), (b"high" * 20, 4321, 2400)]


@pytest.fixture(scope="module")
def band():
    made = Band(RATE, 2.2)
    made.burst(SENT[0][0], SENT[0][1], 0.1, 15, 2300)
    made.burst(SENT[1][0], SENT[1][1], 0.8, 15, 3240)
    return made.samples


def summary(bursts):
    return sorted(((b.data, round(b.frequency_hz), b.baud) for b in bursts), key=lambda b: b[1])


def test_a_scanner_finds_every_burst_and_can_be_used_again(band):
    scanner = air.Scanner(RATE)
    for _ in range(2):
        bursts = [b for chunk in np.array_split(band, 7) for b in scanner.push(chunk)]
        bursts += scanner.finish()
        assert summary(bursts) == SENT
        assert sorted(b.start for b in bursts) == pytest.approx([0.109, 0.807], abs=0.003)
    assert (scanner.status.findings, scanner.was_crowded) == ((), False)


def test_a_scanner_near_a_carrier_takes_audio_and_names_the_frequency_on_the_air(band):
    scanner = air.Scanner(RATE, carrier=4000, audio=True, frequency=7e6)
    (burst,) = scanner.push(band.real) + scanner.finish()
    assert summary([burst]) == [(SENT[1][0], 7_004_321, 2400)]
    assert burst.offset_hz == pytest.approx(321, abs=1)


def test_a_scanner_that_finds_nothing_says_why():
    scanner = air.Scanner(9600, carrier=0)
    assert scanner.push(np.full(20000, np.nan)) + scanner.finish() == []
    assert scanner.status.findings


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: air.Scanner(2000), "sample rate"),
        (lambda: air.Scanner("fast"), "sample_rate"),
        (lambda: air.Scanner(RATE, 0), "baud"),
        (lambda: air.Scanner(RATE, bandwidth=500.5), "bandwidth"),
        (lambda: air.Scanner(RATE, carrier=20000), "20000"),
        (lambda: air.Scanner(RATE, audio=True).push([1j]), "complex"),
        (lambda: air.Scanner(RATE).skip(-1), "count"),
        (lambda: air.receive_file("a.wav", channel=0), "channel"),
        (lambda: air.receive_file("a.wav", scan=True, carrier=1), "scan"),
    ],
)
def test_bad_settings_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_receive_file_scans_or_looks_again(band, tmp_path):
    band.tofile(path := tmp_path / "gqrx_20260101_120000_7100000_24000_fc.raw")
    on_the_air = [(data, 7_100_000 + frequency, baud) for data, frequency, baud in SENT]
    assert summary(air.receive_file(path, scan=True)) == on_the_air
    assert summary(air.receive_file(path, frequency=7_104_000)) == on_the_air[1:]
    with pytest.warns(UserWarning, match="read as by --scan"):
        assert len(air.receive_file(path, bursts=1)) == 1


def test_receive_file_names_a_wrong_rate_and_a_missing_file(tmp_path):
    audio = Band(12000, 1.6)
    audio.burst(b"at another rate", 1800, 0.1, 25)
    soundfile.write(path := tmp_path / "a.wav", audio.samples.real / 200, 11025)
    with pytest.warns(UserWarning, match="--rate 12000"):
        assert air.receive_file(path) == []
    with pytest.warns(UserWarning, match="was read at 12000 Hz"):
        assert [burst.data for burst in air.receive_file(path, 12000)] == [b"at another rate"]
    with pytest.raises(FileNotFoundError):
        air.receive_file(tmp_path / "none.wav")


@pytest.mark.parametrize("audio", [False, True])
def test_the_block_sends_each_burst_with_its_frequency(band, audio):
    graph, sink, scanner = gr.top_block(), blocks.message_debug(), ftn.scanner(RATE, audio=audio)
    graph.connect(
        blocks.vector_source_f(band.real) if audio else blocks.vector_source_c(band), scanner
    )
    graph.msg_connect(scanner, "pdus", sink, "store")
    graph.run()
    pdus = [pmt.to_python(sink.get_message(n)) for n in range(sink.num_messages())]
    found = {bytes(data): round(metadata["frequency_hz"]) for metadata, data in pdus}
    assert found == {data: abs(at) if audio else at for data, at, _ in SENT}
