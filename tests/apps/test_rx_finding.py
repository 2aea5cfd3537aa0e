# SPDX-License-Identifier: GPL-3.0-or-later
"""rx on files whose signal is not where, or not what, it seems."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio.ftn import air
from matplotlib.image import imread

RATE, GQRX = 48000, "gqrx_20260101_120000_7100000_48000_fc.raw"
PAYLOAD = bytes(range(200))


def burst(frequency, rate=RATE, bandwidth=3240, payload=PAYLOAD):
    mode = air.Mode("ftn-16qam", interleaver=0.3)
    signal = np.concatenate(
        list(air.Transmitter(rate, mode=mode, bandwidth=bandwidth).burst(payload))
    )
    signal = np.pad(signal, (rate // 10, int(1.6 * rate) - signal.size))
    noise = np.random.default_rng(0).normal(0, 0.01, 2 * signal.size).view(complex)
    turns = np.exp(2j * np.pi * frequency / rate * np.arange(signal.size))
    return (signal * turns + noise).astype(np.complex64)


def test_a_scan_gives_each_bursts_frequency_and_the_plot_marks_it(gr_ftn):
    (burst(15000) + burst(-9000, bandwidth=2300, payload=b"other")).tofile(GQRX)
    outcome = gr_ftn(f"rx {GQRX} inbox --scan --split --json --plot a.png")
    found = {
        Path(each["file"]).read_bytes(): (round(each["frequency_hz"]), round(each["offset_hz"]))
        for each in outcome.json["details"]
    }
    assert found == {PAYLOAD: (7_115_000, 15000), b"other": (7_091_000, -9000)}
    assert "on 7,091,000 Hz" in outcome.err
    assert imread("a.png").shape[:2] == (700, 1100)


@pytest.mark.parametrize(
    ("options", "note"), [("", "as by --scan"), ("--frequency 7115k", ""), ("--carrier -15k", "")]
)
def test_a_burst_far_from_the_centre_of_a_file_is_decoded(gr_ftn, options, note):
    is_swapped = "carrier" in options
    (burst(-15000).conj() if is_swapped else burst(15000)).tofile(GQRX)
    outcome = gr_ftn(f"rx {GQRX} out {options}")
    assert (outcome.status, Path("out").read_bytes()) == (0, PAYLOAD)
    assert note in outcome.err
    assert ("swapped" in outcome.err) == is_swapped


def test_a_burst_that_is_not_where_it_was_said_to_be_is_only_named(gr_ftn):
    burst(15000).tofile(GQRX)
    outcome = gr_ftn(f"rx {GQRX} out --frequency 7090k")
    assert (outcome.status, Path("out").exists()) == (1, False)
    assert "--carrier 15000" in outcome.err
    assert gr_ftn(f"rx {GQRX} out --frequency 14M").is_refusal("7076000 to 7124000 Hz")


@pytest.mark.parametrize("mode", ["ftn-qpsk", "nyquist-16qam"])
def test_the_sidelobes_of_a_burst_without_noise_are_no_bursts(gr_ftn, mode):
    Path("message").write_bytes(PAYLOAD)
    gr_ftn(f"tx message a.cf32 --mode {mode} --interleaver 0.2 --rate 12k --carrier 1800")
    (detail,) = gr_ftn("rx a.cf32 out --rate 12k --json").json["details"]
    assert (Path("out").read_bytes(), round(detail["frequency_hz"])) == (PAYLOAD, 1800)


def test_a_wrong_rate_is_named(gr_ftn):
    soundfile.write("a.wav", burst(1800).real, 44100)
    outcome = gr_ftn("rx a.wav out")
    assert (outcome.status, "give --rate 48000" in outcome.err) == (1, True)


def test_a_wrong_sample_type_is_named(gr_ftn):
    (burst(0, 9600).view(np.float32) * 9000).astype("<i2").tofile("a.cf32")
    assert "give --format cs16" in gr_ftn("rx a.cf32 out --rate 9600").err


def test_the_same_audio_in_both_channels_is_not_taken_for_iq(gr_ftn):
    soundfile.write("a_IQ.wav", np.repeat(burst(1800, 12000).real[:, None], 2, axis=1), 12000)
    outcome = gr_ftn("rx a_IQ.wav out --json")
    assert (outcome.json["bursts"], Path("out").read_bytes()) == (1, PAYLOAD)
    assert "was read as audio" in outcome.err


def test_a_sigmf_gap_and_retune_within_a_burst_cost_nothing(gr_ftn):
    samples = burst(0, 12000)
    samples[8000:] *= np.exp(-2j * np.pi * 900 / 12000 * np.arange(samples.size - 8000))
    np.delete(samples, np.s_[7000:7033]).tofile("a.sigmf-data")
    captures = [
        {"core:sample_start": 0, "core:frequency": 7.1e6},
        {"core:sample_start": 7000, "core:global_index": 7033},
        {"core:sample_start": 7967, "core:global_index": 8000, "core:frequency": 7.1009e6},
    ]
    top = {"core:datatype": "cf32_le", "core:sample_rate": 12000}
    Path("a.sigmf-meta").write_text(json.dumps({"global": top, "captures": captures}))
    (detail,) = gr_ftn("rx a.sigmf-meta out --json").json["details"]
    assert (Path("out").read_bytes(), round(detail["frequency_hz"])) == (PAYLOAD, 7_100_000)
