# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from apps.commands import run_here
from gnuradio.ftn import Link, modem, sim
from gnuradio.ftn.channel.cellular import DELAY_LINES
from gnuradio.ftn.channel.profiles import PROFILE_NAMES
from gnuradio.ftn.design.pulse import root_raised_cosine

GOLDEN = Path(__file__).with_name("dataset-1.npz")
GOLDEN_OPTIONS = "--channel poor --level waveform --snr 9 --frames 1 --data-length 16 --seed 3"


def residual(row, delay):
    """By the documented formula, term by term."""
    rest, n = row["whitened"].astype(complex), np.arange(row["whitened"].size)
    symbols = np.pad(row["symbols"], 600)
    for j, tap in enumerate(row["response"].T):
        rest -= tap * symbols[600 + n - delay - j]
    return rest


def echo(sample_rate, seed):
    return lambda samples: samples + 0.5j * np.pad(samples, (7, 0))[: samples.size]


@pytest.mark.parametrize("level", ["symbol", "waveform"])
@pytest.mark.parametrize(
    "settings",
    [
        *(
            {"channel": name, "baud": 1e6 if name in DELAY_LINES else 2400}
            for name in PROFILE_NAMES
        ),
        {"channel": "poor", "tau": 1, "offset": 30},
        {"channel": "poor", "tau": 0.5},
        {"channel": echo},
        {"channel": "poor", "tau": 0.8, "precoder": "evd"},
    ],
    ids=lambda settings: ",".join(map(str, settings.values())).partition(" at 0x")[0],
)
def test_the_response_explains_the_samples(settings, level):
    dataset = sim.Dataset(sim.scenarios(level=level, frames=3, **settings), snr_db=150, jobs=1)
    (row,) = dataset
    misfit = np.sum(abs(residual(row, dataset.delay)) ** 2) / np.sum(abs(row["whitened"]) ** 2)
    assert misfit < 1e-3
    assert max(row["misfit_db"], -80) == pytest.approx(max(10 * np.log10(misfit), -80), abs=0.1)


@pytest.mark.parametrize(
    ("level", "receiver"), [("symbol", "adaptive"), ("waveform", "paper"), ("waveform", "adaptive")]
)
def test_a_receiver_makes_the_sweeps_very_errors(level, receiver):
    link = Link(frames=8, modulation="qpsk")
    scenario = sim.Scenario(link, "poor", level, receiver)
    draws = {"snr_db": [4, 6], "superframes": 3, "consecutive": 1, "seed": 5, "jobs": 1}
    errors = {4: 0, 6: 0}
    for row in sim.Dataset(scenario, **draws):
        samples = row["whitened"]
        if (level, receiver) == ("waveform", "adaptive"):
            samples = modem.front_end(link, row["waveform"], row["sample_rate"])
        decoded = scenario.new_receiver().decode(samples)
        errors[row["snr_db"]] += np.count_nonzero(decoded.bits != row["bits"])
    swept = [point.errors[-1] for point in sim.sweep(scenario, **draws).points]
    assert list(errors.values()) == swept and min(swept) > 0


@pytest.mark.parametrize("level", ["symbol", "waveform"])
def test_consecutive_rows_are_in_step_and_have_the_stated_noise(level):
    link = Link(frames=9, tau=0.8)
    errors = {"clock_ppm": 300} if level == "waveform" else {}
    dataset = sim.Dataset(sim.Scenario(link, "poor", level, **errors), snr_db=10, superframes=3)
    for row in dataset:
        sent = modem.add_pilots(link, modem.encode(link, row["bits"]))
        assert row["trial"] == 0 and np.array_equal(row["symbols"][: sent.size], sent)
        noise = residual(row, dataset.delay)[50:-50]
        assert np.var(noise) == pytest.approx(row["noise_variance"], rel=0.08)
        matched = np.correlate(row["whitened"], link.isi, "valid")
        assert np.std(row["matched"][: matched.size] - matched) < 0.02
        if level == "waveform":
            # The same place, by band-limited interpolation of the pulse's correlation.
            time = (np.arange(row["waveform"].size) - row["first_peak"]) / 4 - 100 * link.tau
            pulse = root_raised_cosine(time, link.rolloff) / (4 * np.sqrt(link.tau))
            assert row["waveform"] @ pulse == pytest.approx(row["matched"][100], abs=0.02)


def test_the_file_holds_the_iterators_rows(capfd):
    line = "dataset a.npz --channel poor,good --ebn0 5,7 --frames 2 --superframes 3 --json"
    outcome = run_here(capfd, line)
    scenarios = sim.scenarios(channel=["poor", "good"], frames=2)
    rows = list(sim.Dataset(scenarios, ebn0_db=[5, 7], superframes=3))
    with np.load("a.npz") as stored:
        for key in rows[0]:
            assert np.array_equal(stored[key], [row[key] for row in rows]), key
        assert [json.loads(each)["channel"] for each in stored["settings"]] == ["poor", "good"]
        assert stored["scenario"].tolist() == [0] * 6 + [1] * 6
        assert outcome.json["shapes"]["response"] == list(stored["response"].shape)


def test_version_1_is_still_what_is_written(capfd):
    assert run_here(capfd, f"dataset a.npz {GOLDEN_OPTIONS}").status == 0
    with np.load(GOLDEN) as golden, np.load("a.npz") as new:
        assert (new["format"], new["format_version"]) == ("gr-ftn dataset", 1)
        for key in set(golden) - {"format", "version", "settings"}:
            assert new[key].dtype == golden[key].dtype
            np.testing.assert_allclose(new[key], golden[key], rtol=1e-3, atol=1e-3, err_msg=key)


def test_memory_does_not_grow_with_the_set():
    def peak(superframes):
        scenario = sim.Scenario(Link(frames=4), "model1")
        dataset = sim.Dataset(scenario, snr_db=9, superframes=superframes, consecutive=1, jobs=1)
        tracemalloc.start()
        dataset.save("a.npz")
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(60) < 1.2 * peak(10) < os.path.getsize("a.npz")


def test_a_failure_leaves_the_old_file():
    def failing(sample_rate, seed):
        made.append(seed)
        return lambda samples: samples if len(made) < 3 else 1 / 0

    made = []
    Path("a.npz").write_text("old")
    scenario = sim.Scenario(Link(frames=2), failing)
    dataset = sim.Dataset(scenario, snr_db=9, superframes=5, consecutive=1, arrays=["whitened"])
    with pytest.raises(ValueError, match="ZeroDivisionError"):
        dataset.save("a.npz")
    assert (os.listdir(), Path("a.npz").read_text()) == (["a.npz"], "old")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("a.mat", "must end in .npz"),
        ("absent/a.npz", "No such file"),
        ("a.npz --level air", "symbol or waveform"),
        ("a.npz --modulation bpsk,qpsk", "differ in length"),
        ("a.npz --arrays waveform", "use level waveform"),
        ("a.npz --arrays taps", "must be one of"),
        ("a.npz --path 0 --path 900", "over 512 symbols"),
        ("a.npz --superframes 1e12", "of disk"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(capfd, options, cause):
    outcome = run_here(capfd, f"dataset {options} --snr 9 --frames 2")
    assert (outcome.status, os.listdir()) == (2, [])
    assert cause in outcome.err


def test_an_amplifiers_distortion_is_not_hidden(capfd):
    assert "unexplained" in run_here(capfd, "dataset a.npz --snr 9 --frames 2 --backoff 2").err
