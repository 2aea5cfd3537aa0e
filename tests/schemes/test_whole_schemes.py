# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's transmitter and receiver: in sweeps, in blocks and over the air."""

import ast
import itertools
import json
import subprocess
import sys
from pathlib import Path

import flowgraphs
import numpy as np
import pmt
import pytest
import yaml
from gnuradio import blocks, ftn, gr
from gnuradio.ftn import modem, sim
from gnuradio.ftn.cli.main import main
from gnuradio.ftn.sim.trials.trial import run_trial
from schemes.parts_for_tests import cells_of, link_of_tones, tones, trained
from scipy.special import erfc

HERE = Path(__file__).parent
PARTS = f"{HERE / 'parts_for_tests.py'}"
GOLDEN = HERE / "golden" / "carrier-1.sigmf-meta"


def like_ours(link, samples, sample_rate):
    whitened = modem.whiten(link, modem.matched_filter(link, samples, sample_rate))
    yield from modem.PaperReceiver(link).decode(whitened).passes


def test_rate_energy_and_peaks_are_those_of_the_waveform():
    def knowing(link, samples, sample_rate):
        return modem.demap(link, cells_of(link, samples)[1:].ravel(), 1.0)

    link = link_of_tones(code_rate="1")
    assert link.bit_rate == pytest.approx(12 * 160 / (13 * 288 / 9600))
    scenarios = [sim.Scenario(link, "awgn", receiver=knowing, power=p) for p in ("mean", "peak")]
    results = sim.sweep(scenarios, ebn0_db=[5, 14], superframes=60, jobs=1, resume=False)
    mean, _, _, peak = results.points
    useful = 12 / 13 * 256 / 288  # of the energy: the rest is training and prefixes
    assert mean.ber[-1] == pytest.approx(erfc(np.sqrt(useful * 10**0.5)) / 2, rel=0.08)
    assert mean.occupied_hz == pytest.approx(3000, rel=0.04)
    assert mean.peak_to_average_db == pytest.approx(10 * np.log10(np.log(1e4)), abs=0.4)
    ebn0 = 10 ** ((14 - peak.peak_to_average_db) / 10)
    assert peak.ber[-1] == pytest.approx(erfc(np.sqrt(useful * ebn0)) / 2, rel=0.08)
    assert "transmitter tones" in str(results) and "by mean or peak power" in str(results)


def test_beside_a_scheme_our_link_also_goes_by_the_power_that_it_sends():
    link = ftn.Link.from_preset("fast-fading", frames=400, code_rate="1")
    sent = modem.transmit(link, np.random.default_rng(0).integers(0, 2, link.data_bits))
    shortfall_db = -10 * np.log10(np.mean(np.abs(sent) ** 2))
    ours, settings = sim.Scenario(link, "awgn"), {"superframes": 1, "jobs": 1, "resume": False}
    theirs = sim.Scenario(link_of_tones(), "awgn", receiver=trained)
    beside = sim.sweep([ours, theirs], snr_db=2, **settings).points[0]
    alone = sim.sweep(ours, snr_db=2 + shortfall_db, **settings).points[0]
    assert shortfall_db > 0.3 and beside.errors[0] == pytest.approx(alone.errors[0], rel=0.03)


def test_an_own_receiver_gets_our_draws_on_any_number_of_workers():
    settings = {"channel": "poor", "frames": 5, "level": "waveform", "iterations": 2}
    scenarios = sim.scenarios(receiver=["paper", like_ours], **settings)
    ours, own = sim.sweep(scenarios, snr_db=8, superframes=36, jobs=2, resume=False).points
    assert ours.errors[-1] > 500 and own.errors == pytest.approx(ours.errors, rel=0.01)
    alone = sim.sweep(scenarios[1], snr_db=8, superframes=36, jobs=1, resume=False)
    assert alone.points[0].errors == own.errors


def test_an_endless_receiver_is_stopped_after_its_iterations():
    def endless(link, samples, sample_rate):
        return itertools.repeat(trained(link, samples, sample_rate))

    scenario = sim.Scenario(link_of_tones(), "awgn", receiver=endless, iterations=2)
    assert run_trial(scenario, 20, 0).errors.tolist() == [[0, 0, 0]]


def yields_nan(link, samples, sample_rate):
    yield np.full(link.coded_bits, np.nan)


def fails_later(link, samples, sample_rate):
    yield np.ones(link.coded_bits)
    raise KeyError("late")


@pytest.mark.parametrize(
    ("transmitter", "receiver", "message"),
    [
        (lambda *_: 1 / 0, trained, "transmitter lambda raised ZeroDivisionError"),
        (lambda *_: np.ones((99, 2)), trained, r"transmitter lambda must return a waveform of sha"),
        (lambda *_: np.full(99, np.nan), trained, "transmitter lambda returned NaN"),
        (lambda *_: np.zeros(9999), trained, "transmitter lambda returned only silence"),
        (lambda *_: itertools.count(), trained, "transmitter lambda must return a waveform as num"),
        (lambda *_: np.broadcast_to(1, 10**12), trained, "transmitter lambda must return at most"),
        (lambda _, bits, r: np.ones(bits.sum()), trained, "as many samples for every superframe"),
        (lambda *_: np.ones(99), "adaptive", "transmitter lambda sends less than our frames"),
        (tones, lambda *_: np.ones(5), r"receiver lambda must return the coded bits' LLRs of sha"),
        (tones, lambda link, *_: np.full(link.data_bits, 2), "data bits that are 0 or 1"),
        (tones, lambda *_: None, "receiver lambda must return .* as real numbers, not NoneType"),
        (tones, lambda *_: iter(()), "receiver lambda yielded nothing"),
        (tones, yields_nan, "receiver yields_nan returned NaN"),
        (tones, fails_later, r"receiver fails_later raised KeyError: 'late' \(test_whole_schemes"),
    ],
)
def test_mistakes_are_named(transmitter, receiver, message):
    with pytest.raises(ValueError, match=message):
        link = ftn.Link(frames=12, data_length=80, transmitter=transmitter)
        run_trial(sim.Scenario(link, "awgn", receiver=receiver), 10, 0)


SCHEMES = {
    "own ends": (link_of_tones(), trained),
    "own receiver": (ftn.Link(frames=4), like_ours),
    "precoder": (ftn.Link(tau=0.8, frames=6, data_length=64, precoder="evd"), "adaptive"),
}


@pytest.mark.parametrize("sync", [False, True])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_blocks_carry_bytes(scheme, sync):
    (link, receiver), data = SCHEMES[scheme], np.random.default_rng(0).bytes(500)
    waveform = flowgraphs.through(data, ftn.scheme_transmitter(link, 11025, sync))
    if sync:
        waveform = ftn.air.Impairments(11025, 31, clock_ppm=60, delay=0.3).process(waveform)
    heard = modem.Watterson(11025, "awgn", 20).process(waveform)
    assert flowgraphs.through(heard, ftn.scheme_receiver(link, 11025, receiver, sync)) == data


def test_the_usual_blocks_refuse_what_they_cannot_send():
    for make in (ftn.transmitter, ftn.receiver, ftn.synchronizer):
        with pytest.raises(ValueError, match="scheme_"):
            make(link_of_tones(), 9600)


def test_a_gap_costs_the_timed_receiver_only_its_own_superframes():
    link, data = link_of_tones(), np.random.default_rng(0).bytes(12 * 115)
    waveform = flowgraphs.through(data, ftn.scheme_transmitter(link, 9600))
    first, resumed = 2 * 3744 + 100, 8 * 3744 - 100  # a superframe is 3744 samples, of 115 bytes
    stamps = [
        gr.python_to_tag({"offset": at, "key": pmt.intern("rx_time"), "value": pmt.to_pmt(time)})
        for at, time in ((0, (0, 0.0)), (first, (3, resumed / 9600 - 3)))
    ]
    source = blocks.vector_source_c(np.delete(waveform, slice(first, resumed)), tags=stamps)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    flowgraph.connect(source, ftn.scheme_receiver(link, 9600, guarded_against_silence), sink)
    flowgraphs.run(flowgraph)
    heard = flowgraphs.contents(sink)
    assert heard[:230] == data[:230] and heard[-460:] == data[-460:]
    assert max(pmt.to_long(t.value) for t in sink.tags() if str(t.key) == "ftn_superframe") == 11


def guarded_against_silence(link, samples, sample_rate):
    return trained(link, samples + 1e-6 * flowgraphs.noise(samples.size), sample_rate)


def test_grc_runs_a_scheme_from_a_python_module(tmp_path):
    flowgraph = yaml.safe_load((HERE.parents[1] / "examples" / "headless_link.grc").read_text())
    named = {block["name"]: block for block in flowgraph["blocks"]}
    frame = {"preset": "custom", "pilot_length": "0", "data_length": "80", "frames": "40"}
    named["link"]["parameters"] |= frame | {"modulation": "qpsk", "transmitter": "mine.tones"}
    named["channel"]["parameters"] |= {"profile": "awgn"}
    named["snr_db"]["parameters"]["value"] = "20"
    common = {"link": "link", "sample_rate": "samp_rate", "sync": "True"}
    named["transmitter"] |= {"id": "ftn_scheme_transmitter", "parameters": common}
    own = common | {"receiver": "mine.trained"}
    named["receiver"] |= {"id": "ftn_scheme_receiver", "parameters": own}
    module = {"id": "epy_module", "parameters": {"source_code": Path(PARTS).read_text()}}
    flowgraph["blocks"].append(module | {"name": "mine", "states": named["link"]["states"]})
    flowgraph["connections"] = [
        each for each in flowgraph["connections"] if "decisions" not in each
    ]
    (tmp_path / "own.grc").write_text(yaml.safe_dump(flowgraph))
    subprocess.run(["grcc", "-o", tmp_path, tmp_path / "own.grc"], check=True, timeout=600)
    script = tmp_path / f"{flowgraph['options']['parameters']['id']}.py"
    lines = subprocess.check_output([sys.executable, script], text=True, timeout=600).splitlines()
    (meter,) = (ast.literal_eval(line) for line in lines if line.startswith("{'bits'"))
    assert meter["bits"] > 0 and meter["errors"] == 0


def test_a_scheme_that_spills_is_remarked_on(capsys):
    narrow = sim.Scenario(link_of_tones(rolloff=0.1), "awgn", receiver=trained)
    sim.sweep(narrow, snr_db=10, superframes=1, jobs=1, resume=False)
    assert "beyond the link's bandwidth of 2.64 kHz" in capsys.readouterr().err


def test_the_carrier_frame_returns_the_waveform_through_an_echo():
    link, heard = link_of_tones(frames=60), []

    def listening(link, samples, sample_rate):
        heard.append(samples)
        return np.ones(link.coded_bits)

    test = sim.BerTest(sim.Scenario(link, receiver=listening))
    sent = modem.Watterson(9600, [1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0.5]).process(test.samples(9600, 2))
    test.receive(ftn.air.Impairments(9600, -40, clock_ppm=-80, delay=0.1).process(sent), rate=9600)
    assert len(heard) == 2
    # Each carrier's QPSK has one gain and phase throughout, so its fourth power is constant.
    cells = cells_of(link, heard[1])[1:]
    assert np.mean(np.abs(cells**4 / np.mean(cells**4, axis=0) - 1) ** 2) / 16 < 10**-3


def test_bert_counts_a_schemes_errors_and_measures_its_snr():
    test = sim.BerTest(sim.Scenario(link_of_tones(frames=40), receiver=trained))
    sent = test.samples(9600, 3)
    power = np.mean(np.abs(sent[: sent.size // 2]) ** 2)
    heard = modem.Watterson(9600, "awgn", 15, signal_power=power).process(sent)
    report = test.receive(heard, rate=9600, record_channel=True)
    counted = report.summary()["receivers"]["trained"]
    assert np.abs(sent).max() <= 1 and (counted["superframes"], counted["errors"]) == (3, 0)
    assert counted["snr_db"] == pytest.approx(15, abs=0.7) and report.measured_channel()
    other = sim.BerTest(sim.Scenario(link_of_tones(frames=40, code_rate="3/4"), receiver=trained))
    assert "not this link's" in other.receive(heard, rate=9600).summary()["note"]


def test_the_golden_recording_of_version_1(capsys):
    assert main(["bert", "rx", str(GOLDEN)]) != 0
    assert "only names the transmitter 'tones'" in capsys.readouterr().err
    parts = ["--transmitter", f"{PARTS}:tones", "--receiver", f"{PARTS}:trained"]
    assert main(["bert", "rx", str(GOLDEN), *parts, "--json"]) == 0
    counted = json.loads(capsys.readouterr().out)["receivers"]["trained"]
    assert (counted["superframes"], counted["errors"]) == (2, 0)
    test = sim.BerTest(sim.Scenario(link_of_tones(), receiver=trained))
    stored = np.fromfile(GOLDEN.with_suffix(".sigmf-data"), "<i2").astype(float).view(complex)
    sent = test.samples(4000, 2)[: stored.size]
    assert abs(np.vdot(sent, stored)) > 0.9999 * np.linalg.norm(sent) * np.linalg.norm(stored)
