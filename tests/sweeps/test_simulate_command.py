# SPDX-License-Identifier: GPL-3.0-or-later
import os
import signal
from pathlib import Path

import pytest
from apps.commands import run_here, started, wait_until
from gnuradio.ftn import Link, sim
from sweeps.shuffled_workers import use_shuffled_workers

LONG = "simulate --receiver paper --frames 4 --consecutive 1 --ebn0 8 --json"


def test_the_spellings_that_scripts_rely_on(capfd, monkeypatch):
    use_shuffled_workers(monkeypatch)
    outcome = run_here(
        capfd,
        "simulate --channel Model2 --ebn0 -1:10.5:20 --level symbol --tau 0.72 --rolloff 350m "
        "--modulation QPSK --code-rate 1/2 --frames 60 --pilot 55A169DE --receiver paper "
        "--csi estimated --iterations 3 --superframes 5 --seed 1e3 --jobs 2 --json",
    )
    link = Link(modulation="qpsk", code_rate="1/2", frames=60)
    points = outcome.json["points"]
    assert [point["ebn0_db"] for point in points] == [-1, 9.5, 20]
    for point in points:
        assert point["snr_db"] == pytest.approx(point["ebn0_db"] + 0.4576, abs=1e-4)
        assert (point["bits"], len(point["ber"])) == (5 * link.data_bits, 4)
        assert point["mse"] == pytest.approx(0.74297 * 10 ** (-point["ebn0_db"] / 10), rel=0.1)
    assert points[0]["ber"][-1] > 0.1 and points[-1]["ber"][-1] == 0
    assert (outcome.status, outcome.err, outcome.json["seed"], os.listdir()) == (0, "", 1000, [])


def test_every_level_and_every_kind_of_file(capfd, monkeypatch):
    use_shuffled_workers(monkeypatch)
    command = ["simulate", "--snr", "25", "--level", "symbol,waveform,air", "--frames", "8"]
    command += ["--superframes", "1", "--out", "é 1.json", "b.csv", "--out", "c.png"]
    outcome = run_here(capfd, command)
    results = sim.Results.load("é 1.json")
    assert outcome.out == f"{results}\n"
    assert [point.ber[-1] for point in results.points] == [0, 0, 0]
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")
    assert len(Path("b.csv").read_text().splitlines()) == 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "--ebn0 --snr is required"),
        ("--ebn0 8 --snr 8", "not allowed with"),
        ("--ebn0 11:8", "not a range"),
        ("--ebn0 1k", "from -80 to 150"),
        ("--snr 9 --tau 0.72,0.3", "from 0.35 to 1"),
        ("--snr 9 --channel rician", "must be one of"),
        ("--snr 9 --frames 1.5", "not a whole number"),
        ("--snr 9 --frames 1:2000", "at most 1000 scenarios"),
        ("--snr 0:0.01:90 --frames 1,2", "10000 points"),
        ("--snr 9 --generators 5b", "generators must be"),
        ("--snr 9 --superframes 0", "superframes"),
        ("--snr 9 --seed -1", "seed"),
        ("--snr 9 --out a.xls", "must end in"),
        ("--snr 9 --out missing/a.csv", "No such file"),
        ("--snr 9 --level symbol,air --csi perfect", "air"),
    ],
)
def test_bad_usage_is_refused_before_any_work(capfd, monkeypatch, options, cause):
    trials = use_shuffled_workers(monkeypatch)
    assert run_here(capfd, f"simulate {options}").is_refusal(cause)
    assert not trials


def saved_trials(checkpoints):
    return sum(file.read_bytes().count(b"\n") for file in checkpoints.glob("*"))


def workers_of(process):
    return Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


def test_a_sweep_resumes_after_ctrl_c_a_kill_and_a_dead_worker(capfd, monkeypatch, checkpoints):
    for ending, status, message in (
        ("ctrl-c", 130, "interrupted"),
        ("kill", -signal.SIGKILL, "resuming after"),
        ("worker", 2, "a worker ended with status -9"),
    ):
        before = saved_trials(checkpoints)
        with started(f"{LONG} --superframes 1e6 --jobs 1") as sweep:
            wait_until(lambda before=before: saved_trials(checkpoints) > before)
            (worker,) = workers_of(sweep)
            victim = int(worker) if ending == "worker" else sweep.pid
            os.kill(victim, signal.SIGINT if ending == "ctrl-c" else signal.SIGKILL)
            out, err = sweep.communicate(timeout=30)
        assert (sweep.returncode, out) == (status, b"")
        assert message in err.decode() and b"Traceback" not in err
        wait_until(lambda worker=worker: has_ended(worker))

    saved = saved_trials(checkpoints)
    command = f"{LONG} --superframes {saved + 5}"
    trials = use_shuffled_workers(monkeypatch)
    resumed = run_here(capfd, command).json
    assert len(trials) == 5
    assert resumed == run_here(capfd, command).json


def test_a_closed_pipe_gives_one_line_and_loses_no_work(checkpoints):
    with started(f"{LONG} --superframes 1") as sweep:
        sweep.stdout.close()
        assert sweep.stderr.read() == b"gr_ftn simulate: Broken pipe\n"
        assert sweep.wait() == 2
    assert saved_trials(checkpoints) == 1


def test_paths_spell_out_a_channel(capfd, monkeypatch):
    use_shuffled_workers(monkeypatch)
    command = "simulate --channel poor --path 0,0,1 --path 2ms,0,1 --snr 6 --superframes 1 --json"
    named, spelt = run_here(capfd, command).json["points"]
    assert named["errors"] == spelt["errors"] and named["errors"][0] > 0
    assert [path["delay"] for path in spelt["settings"]["channel"]] == [0, 0.002]


def test_level_air_cuts_the_default_frames_and_refuses_block_fading(capfd):
    (nyquist,) = sim.scenarios(level="air", tau=1)
    assert nyquist.link.frames == 104
    assert nyquist.is_burst and not sim.scenarios(level="air", tau=1, frames=105)[0].is_burst
    assert run_here(capfd, "simulate --snr 9 --level air --channel model2").is_refusal("models 2")


def test_the_symbol_level_warns_of_a_wide_null_band(capfd, monkeypatch):
    use_shuffled_workers(monkeypatch)
    assert "--level waveform" in run_here(capfd, f"{LONG} --superframes 1 --tau 0.6").err


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ("--baud 1M", "delay of 2.1 ms is 2917 symbols, beyond the 24 that the adaptive"),
        ("--channel mid-nvis --receiver paper", "23 symbols, beyond the 7 that the paper"),
        ("--baud 100", "0.482 pilots a second"),
        ("--channel mid-nvis,poor", ""),
        ("--channel poor,model3 --receiver paper", ""),
        ("--baud 1M --path 0 --path 2us,-3 --path 1,-40", ""),
    ],
)
def test_a_channel_beyond_the_receiver_is_named_before_any_trial(
    capfd, monkeypatch, settings, said
):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("gnuradio.ftn.sim.sweeps.measured", interrupt)
    notes = run_here(capfd, f"simulate --snr 10 {settings}").err.removesuffix("interrupted\n")
    assert said in notes and ("note" in notes) == bool(said)


@pytest.mark.parametrize(
    ("bauds", "within"), [("1M", "1.25 MHz"), ("2400", "3 kHz"), ("1k,2k", "1.25 times the baud")]
)
def test_the_heading_gives_the_baud_and_what_snr_means(capfd, monkeypatch, bauds, within):
    use_shuffled_workers(monkeypatch)
    link = f"--baud {bauds} --channel awgn --frames 2 --receiver paper"
    text = " ".join(run_here(capfd, f"simulate --snr 9 --superframes 1 {link}").out.split())
    assert f"SNR by mean power in {within}" in text and "baud " in text.replace("the baud", "")
