# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ftn bert, on recordings and on the virtual USRP."""

import csv
import json
import math
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import through
from gnuradio import ftn
from gnuradio.ftn import modem, sim
from gnuradio.ftn.design.sequences import random_bytes
from gnuradio.ftn.modem.byte_stream import payload_bytes

OWN = "--tau 0.8 --frames 16 --modulation qpsk --pilot nyquist"
LINK = ftn.Link(tau=0.8, frames=16, modulation="qpsk", pilot="nyquist")
GOLDEN = Path(__file__).parents[1] / "streams" / "golden" / "version1.sigmf-meta"


def counts(result, key):
    return {name: each[key] for name, each in result["receivers"].items()}


def test_a_faded_recording_is_measured_logged_kept_and_decoded_again(gr_ftn):
    assert gr_ftn(f"bert tx sent.wav --superframes 4 --seed 3 {OWN}").status == 0
    assert gr_ftn("channel sent.wav heard.wav --snr 9 --offset 40 --clock-ppm 90").status == 0
    outputs = "--log log.csv --save kept.sigmf-meta --save-channel channel.npz"
    heard = gr_ftn(f"bert rx heard.wav --seed 3 {OWN} {outputs} --json")
    result = heard.json
    assert heard.status == 0 and "lock: carrier +" in heard.err
    assert counts(result, "bits") == {"paper": 4 * LINK.data_bits, "adaptive": 4 * LINK.data_bits}
    errors = counts(result, "errors")
    assert 0.1 * 4 * LINK.data_bits > errors["paper"] > errors["adaptive"]
    assert result["offset_hz"] == pytest.approx(40, abs=2)
    assert result["receivers"]["adaptive"]["snr_db"] == pytest.approx(9, abs=3)

    rows = list(csv.DictReader(Path("log.csv").read_text().splitlines()))
    assert [row["superframe"] for row in rows] == list("00112233")
    assert sum(int(row["errors"]) for row in rows[::2]) == errors["paper"]
    assert counts(gr_ftn("bert rx kept.sigmf-meta --json").json, "errors") == errors
    measured = modem.MeasuredChannel.load("channel.npz")
    powers = np.mean(abs(measured.gains) ** 2, axis=0)
    assert np.ptp(measured.delays[powers > powers.max() / 8]) == pytest.approx(2e-3, abs=5e-4)


def test_the_ber_of_uncoded_nyquist_bpsk_is_that_of_theory(gr_ftn):
    link = "--tau 1 --code-rate 1 --frames 48"
    gr_ftn(f"bert tx sent.cf32 --superframes 2 {link}")
    gr_ftn("channel sent.cf32 heard.cf32 --rate 9600 --profile awgn --snr 3")
    result = gr_ftn(f"bert rx heard.cf32 --rate 9600 {link} --receiver adaptive --json").json
    expected = math.erfc(math.sqrt(1.25 * 10**0.3)) / 2
    assert result["receivers"]["adaptive"]["ber"] == pytest.approx(expected, rel=0.25)


def test_a_flowgraph_sends_the_same_sequence(gr_ftn):
    data = random_bytes(0, 2 * payload_bytes(LINK)).tobytes()
    gr_ftn(f"bert tx sent.cf32 --superframes 2 {OWN}")
    sent = np.fromfile("sent.cf32", np.complex64)
    assert abs(sent).max() <= 1
    expected = through(data, ftn.transmitter(LINK, 9600, sync=True))
    assert np.allclose(sent * ftn.air.peak_magnitude(LINK), expected, atol=1e-5)


def test_lost_superframes_are_counted_apart_and_own_parts_run_beside_ours(gr_ftn):
    Path("mine.py").write_text(
        "from gnuradio.ftn import modem\n"
        "def held(link, whitened): return modem.estimate_lsse(link, whitened, 'hold')\n"
    )
    gr_ftn(f"bert tx sent.cf32 --superframes 4 {OWN}")
    sent = np.fromfile("sent.cf32", np.complex64)
    np.delete(sent, sent.size * 3 // 8 + np.arange(500)).tofile("heard.cf32")
    receivers = "--receiver paper --estimator lsse,mine.py:held --log log.json"
    result = gr_ftn(f"bert rx heard.cf32 --rate 9600 {OWN} {receivers} --json").json
    assert counts(result, "superframes") == {"paper estimator=lsse": 3, "paper estimator=held": 3}
    assert (set(counts(result, "errors").values()), result["lost_superframes"]) == ({0}, 1)
    rows = json.loads(Path("log.json").read_text())["rows"]
    assert [row for row in rows if row["lost"]] == [{"superframe": 1, "lost": 1}]


def test_a_gap_that_the_recording_names_loses_only_its_superframe(gr_ftn):
    gr_ftn(f"bert tx a.sigmf-meta --superframes 4 --sample-type f32 {OWN}")
    sent, meta = np.fromfile("a.sigmf-data", "c8"), json.loads(Path("a.sigmf-meta").read_text())
    at = sent.size * 3 // 8
    np.delete(sent, at + np.arange(500)).tofile("a.sigmf-data")
    meta["captures"] = [
        {"core:sample_start": here, "core:global_index": true}
        for here, true in ((0, 0), (at, at + 500))
    ]
    Path("a.sigmf-meta").write_text(json.dumps(meta))
    result = gr_ftn("bert rx a.sigmf-meta --receiver paper --json").json
    assert (counts(result, "errors"), result["lost_superframes"]) == ({"paper": 0}, 1)
    assert counts(result, "superframes") == {"paper": 3}


def test_another_link_or_seed_is_named(gr_ftn):
    gr_ftn(f"bert tx sent.cf32 --superframes 2 {OWN}")
    other = gr_ftn("bert rx sent.cf32 --rate 9600 --frames 16 --json --plot never.png")
    assert other.status == 1 and "not this link's" in other.json["note"]
    assert counts(other.json, "ber") == {"paper": None, "adaptive": None}
    assert "--seed" in gr_ftn(f"bert rx sent.cf32 --rate 9600 {OWN} --seed 1 --receiver paper").err


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("bert tx sent.cf32", "--superframes"),
        ("bert tx sent.cf32 --superframes 0", "--superframes"),
        ("bert tx sent.cf32 --superframes 1 --tau 0.8,0.9", "one link"),
        ("bert tx sent.cf32 --superframes 1 --rate 3k", "sample rate"),
        ("bert tx sent.cf32 --superframes 2G", "No space"),
        ("bert rx absent.cf32", "absent.cf32"),
        ("bert rx absent.cf32 --log log.txt", ".csv"),
        ("bert rx absent.cf32 --plot nowhere/ber.png", "nowhere"),
        ("bert loop uhd:type=virtual --levels 3", "level"),
        ("bert loop sent.cf32", "USRP"),
    ],
)
def test_bad_usage_is_refused(gr_ftn, command, cause):
    assert gr_ftn(command).is_refusal(cause)
    assert not list(Path().iterdir())


def test_the_golden_recording_decodes_and_is_what_is_still_sent(gr_ftn):
    result = gr_ftn(["bert", "rx", GOLDEN, "--json"]).json
    assert counts(result, "errors") == {"paper": 0, "adaptive": 0}
    assert counts(result, "superframes") == {"paper": 2, "adaptive": 2}
    gr_ftn(f"bert tx now.sigmf-meta --superframes 2 --seed 1 {OWN} --rate 3600 --sample-type s16")
    now, then = (np.fromfile(f.with_suffix(".sigmf-data"), "<i2") for f in (Path("now"), GOLDEN))
    assert now.size == then.size and np.corrcoef(now, then)[0, 1] > 0.9999


@pytest.mark.parametrize(
    "change",
    [{"ftn:link": {"code": "mine.py:code"}}, {"ftn:link": [1]}, {"ftn:bert": {"version": 2}}],
)
def test_metadata_runs_no_code_and_its_faults_are_named(gr_ftn, change):
    Path("mine.py").write_text("open('ran', 'w')")
    metadata = json.loads(GOLDEN.read_text())
    metadata["global"] |= change
    Path("a.sigmf-meta").write_text(json.dumps(metadata))
    Path("a.sigmf-data").write_bytes(bytes(400))
    assert gr_ftn("bert rx a.sigmf-meta").is_refusal("metadata")
    assert not Path("ran").exists()


def test_one_usrp_draws_a_whole_curve(namespace, virtual_usrp):
    link = "--baud 12k --frames 16 --tau 1 --code-rate 1 --receiver paper --iterations 0"
    radio = f"uhd:{virtual_usrp},loss=66 --rate 40k --frequency 7.1M"
    done = namespace.run(
        f"gr_ftn bert loop {radio} {link} --levels -11:3:-5 --superframes 4 --plot ber.png --json"
    )
    assert done.status == 0, done.err
    curve = done.json["receivers"]["paper"]["curve"]
    # The cable's SNR for a carrier, less the mean power's back-off and five times the bandwidth.
    full = 90 - 66 - 20 * math.log10(ftn.air.peak_magnitude(ftn.Link(tau=1))) - 7
    # The paper's receiver counts the error of its interpolated estimate as signal.
    nyquist, true = ftn.Link(tau=1), 10 ** ((full + np.array([-11, -8, -5])) / 10)
    expected = 10 * np.log10(true + 2 / 3 * nyquist.noise_gain * nyquist.noise_variance(0))
    assert [point["snr_db"] for point in curve] == pytest.approx(expected, abs=1)  # 4 deviations
    assert curve[0]["ber"] > 4 * curve[1]["ber"] > 16 * curve[2]["ber"]
    assert Path("ber.png").read_bytes().startswith(b"\x89PNG")


def test_a_users_scheme_crosses_the_usrp(namespace, virtual_usrp):
    parts = Path(__file__).parents[1] / "schemes" / "parts_for_tests.py"
    scheme = f"--transmitter {parts}:tones --receiver {parts}:trained --modulation qpsk"
    frame = "--baud 9k --pilot-length 0 --data-length 80 --frames 30"
    radio = f"uhd:{virtual_usrp},loss=50 --rate 40k --frequency 7.1M"
    done = namespace.run(f"gr_ftn bert loop {radio} {scheme} {frame} --superframes 3 --json")
    assert done.status == 0, done.err
    counted = done.json["receivers"]["trained"]
    assert (counted["superframes"], counted["errors"]) == (3, 0)


def test_an_overflow_that_uhd_logs_is_counted(namespace, virtual_usrp):
    # The process stalls as it decodes the last superframe, so it never reads as far as the gap.
    Path("stall.py").write_text(
        "import itertools, os, time\n"
        "from gnuradio.ftn import modem\n"
        "calls = itertools.count(1)\n"
        "def lsse(link, whitened):\n"
        "    if next(calls) == 2:\n"
        "        os.system(f'kill -STOP {os.getpid()}; sleep 1.3; kill -CONT {os.getpid()}')\n"
        "        time.sleep(0.5)\n"
        "    return modem.estimate_lsse(link, whitened)\n"
    )
    link = "--baud 12k --frames 16 --tau 1 --receiver paper --estimator stall.py:lsse"
    radio = f"uhd:{virtual_usrp.replace('buffer=3', 'buffer=1')} --rate 40k --frequency 7.1M"
    done = namespace.run(f"gr_ftn bert loop {radio} {link} --superframes 2")
    assert done.status == 0, done.err
    logged = sum(map(int, re.findall(r"(\d+) overflows occurred", done.err)))
    assert int(re.search(r"overflows: (\d+)", done.err)[1]) >= logged > 0


def test_levels_that_are_never_heard_are_counted_as_lost(gr_ftn):
    gr_ftn(f"bert tx a.sigmf-meta --superframes 8 --sample-type f32 {OWN}")
    sent, meta = np.fromfile("a.sigmf-data", "c8"), json.loads(Path("a.sigmf-meta").read_text())
    sent[: sent.size * 5 // 16] = sent[sent.size * 11 // 16 :] = 0
    sent.tofile("a.sigmf-data")
    meta["global"]["ftn:bert"] |= {"levels": [-9, -6, -3, 0], "superframes": 2}  # 0 dB was not sent
    Path("a.sigmf-meta").write_text(json.dumps(meta))
    result = gr_ftn("bert rx a.sigmf-meta --receiver paper --json").json
    keys = "sent_level_db", "superframes", "lost_superframes"
    rows = [[point[key] for key in keys] for point in result["receivers"]["paper"]["curve"]]
    assert rows == [[-9, 0, 2], [-6, 2, 0], [-3, 0, 2], [0, 0, 0]]
    assert result["lost_superframes"] == 4
    table = gr_ftn("bert rx a.sigmf-meta --receiver paper").out.splitlines()
    assert table[1].split() == ["paper", "-9", "2", "-", "0", "0", "0", "-"]
    assert "default: both" in gr_ftn("bert loop --help").out


def off_tune(offset, snr_db=20, superframes=2):
    sent = sim.BerTest(LINK).samples(48e3, superframes)
    path = ftn.air.RadioPath(
        48e3, "poor", snr_db, sender=ftn.air.Impairments(48e3, offset), signal_power=np.var(sent)
    )
    return path.process(sent)


@pytest.mark.parametrize(("offset", "snr_db"), [(4800, 30), (-17_000, 10), (300, 20)])
def test_a_carrier_far_beyond_the_synchronizers_reach_is_found(offset, snr_db):
    heard = off_tune(offset, snr_db) + 0.3  # with an SDR's spur at 0 Hz
    result = sim.BerTest(sim.Scenario(LINK)).receive(heard, rate=48e3).summary()
    assert result["offset_hz"] == pytest.approx(offset, abs=2)
    assert counts(result, "superframes") == {"adaptive": 2}
    assert counts(result, "ber")["adaptive"] < 0.02


def test_a_stronger_neighbour_is_named_and_does_not_draw_the_receiver_off():
    other = sim.BerTest(replace(LINK, modulation="bpsk")).samples(48e3, 2)
    other = 10 * other * np.exp(2j * np.pi * 9000 / 48e3 * np.arange(other.size))
    test = sim.BerTest(sim.Scenario(LINK, receiver="paper"))
    assert test.receive(off_tune(0) + other, rate=48e3).superframes == 2
    (note,) = test.receive(other, rate=48e3).notes
    assert "not this link's" in note.partition("carrier itself")[0]
    assert int(re.search(r"([-+]\d+) Hz away", note)[1]) == pytest.approx(9000, abs=100)


def test_the_synchronizer_block_names_a_carrier_that_it_cannot_reach(capfd):
    through(off_tune(4800, superframes=3), ftn.synchronizer(LINK, 48e3))
    found = re.search(r"([-+]\d+) Hz from the carrier.*Retune", "".join(capfd.readouterr()))
    assert int(found[1]) == pytest.approx(4800, abs=150)


def test_python_measures_what_the_command_does_from_any_thread(gr_ftn):
    sim.BerTest(LINK, seed=3).transmit("a.sigmf-meta", 2)
    sim.FileChannel("poor", 8).process("a.sigmf-meta", "b.sigmf-meta")
    with ThreadPoolExecutor() as pool:
        report = pool.submit(sim.BerTest.from_recording("b.sigmf-meta").receive, "b.sigmf-meta")
    assert report.result().summary() == gr_ftn("bert rx b.sigmf-meta --json").json
    assert report.result().superframes == 2 and "mean power in 3 kHz" in str(report.result())
