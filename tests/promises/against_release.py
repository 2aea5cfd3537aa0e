# SPDX-License-Identifier: GPL-3.0-or-later
"""What an earlier release documented and wrote works unchanged. scripts/test-release runs this.

GR_FTN_RELEASE names that release's checkout, which has been built.
"""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import ftn
from promises.surface import FIRST_MODES

HERE = Path(__file__).parent
RELEASE = Path(os.environ["GR_FTN_RELEASE"])
PAYLOAD = np.random.default_rng(0).bytes(3000)
MODES = sorted({name for name, *_ in FIRST_MODES})
SWEEP = "simulate --ebn0 7,9 --receiver paper,adaptive --frames 16 --superframes 2 --jobs 1"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=1800, **options)
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
    return done.stdout


def then(command):
    return run(RELEASE / "build" / "run", "gr_ftn", *command.split())


def now(command):
    return run("gr_ftn", *command.split())


@pytest.fixture(autouse=True)
def message(own_folder):
    Path("message").write_bytes(PAYLOAD)


def test_its_surface_was_recorded_truly():
    version = ".".join(then("--version").split()[1].split(".")[:2])
    found = json.loads(run(RELEASE / "build" / "run", "python", HERE / "surface.py"))
    recorded = json.loads((HERE / f"surface-{version}.json").read_text())
    assert found == {key: pytest.approx(value, abs=1e-4) for key, value in recorded.items()}


@pytest.mark.parametrize(
    "tests",
    [
        "tests/docs/test_docs.py::test_commands_and_code_run",
        "tests/blocks/test_grc.py::test_it_compiles_and_runs",
    ],
)
def test_its_pages_and_flowgraphs_pass_its_own_tests_on_todays_code(tests):
    assert (
        ftn.__file__
        == run(
            sys.executable, "-c", "from gnuradio import ftn; print(ftn.__file__)", cwd=RELEASE
        ).strip()
    )
    plugins = os.environ | {"PYTHONPATH": f"{os.environ['PYTHONPATH']}{os.pathsep}{HERE}"}
    print(run(sys.executable, "-m", "pytest", "-q", "-p", "moved", tests, cwd=RELEASE, env=plugins))


def test_the_commands_of_its_readme_run(namespace):
    """In the namespace, since one of them opens a virtual USRP."""
    for name in ("README.md", "LICENSE"):
        Path(name).write_bytes((RELEASE / name).read_bytes())
    lines = Path("README.md").read_text().splitlines()
    commands = [line for line in lines if line.startswith(("scripts/run gr_ftn ", "mkfifo "))]
    assert len(commands) > 3
    # The same options, for a small part of the time.
    shorter = {"figures": " --only mse-model2", "simulate": " --superframes 1 --jobs 1"}
    shorter["station"] = " --fast"
    for line in commands:
        command = line.removeprefix("scripts/run ").partition("#")[0]
        job = namespace.start(command.removesuffix("&") + shorter.get(command.split()[1], ""))
        if not command.endswith("&"):
            assert job.wait().status == 0, job.printed()
    sent, received = ("LICENSE", "received/LICENSE")
    if not Path("received").is_dir():
        sent, received = ("README.md", "received.md")
    assert Path(received).read_bytes() == Path(sent).read_bytes()


@pytest.mark.parametrize("mode", MODES)
def test_tx_sends_the_same_samples(mode):
    then(f"tx message then.cf32 --mode {mode}")
    now(f"tx message now.cf32 --mode {mode}")
    sent = [np.fromfile(name, np.complex64) for name in ("now.cf32", "then.cf32")]
    np.testing.assert_allclose(*sent, rtol=0, atol=1e-5)


@pytest.mark.parametrize("suffix", ["wav", "flac", "sigmf-meta", "cs16"])
@pytest.mark.parametrize(("sender", "receiver"), [(then, now), (now, then)])
def test_each_reads_the_others_recordings(sender, receiver, suffix):
    rate = "--rate 9600" * (suffix == "cs16")
    sender(f"tx message sent.{suffix} --amplitude 0.5")
    sender(f"channel sent.{suffix} faded.{suffix} --snr 25 --offset 40 {rate}")
    receiver(f"rx faded.{suffix} received {rate}")
    assert Path("received").read_bytes() == PAYLOAD


def leaves(value, path=""):
    """Each value in a JSON document, by its path."""
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {k: v for key, each in items for k, v in leaves(each, f"{path}/{key}").items()}


@pytest.mark.parametrize(
    "command",
    [
        "demo",
        "demo --receiver paper",
        SWEEP,
        "figures --out figures --quick --only mse-model2",
        "pilot --starts 1",
        "tx message out.wav",
        "channel sent.wav out.wav --snr 20",
        "rx sent.wav out",
    ],
)
def test_json_has_every_key_with_its_type_and_every_default(command):
    then("tx message sent.wav")
    promised, found = (leaves(json.loads(each(f"{command} --json"))) for each in (then, now))
    # The adaptive receiver may need fewer passes.
    promised = {key: value for key, value in promised.items() if not key.startswith("/ber/")}
    assert {key: type(found.get(key, ...)) for key in promised} == {
        key: type(value) for key, value in promised.items()
    }
    for key, value in promised.items():
        if "/settings/" in key or (isinstance(value, str | bool) and key != "/version"):
            assert found[key] == value, key


def test_its_results_open_and_its_columns_are_still_written():
    then(f"{SWEEP} --out then.json then.csv")
    now(f"{SWEEP} --out now.json now.csv")
    old, new = ftn.sim.Results.load("then.json"), ftn.sim.Results.load("now.json")
    old.save("again.png")
    for point, again in zip(old.points, new.points, strict=True):
        assert ftn.sim.scenarios(**point.settings) == ftn.sim.scenarios(**again.settings)
        assert point.bits == again.bits
        if point.settings["receiver"] == "paper":  # the same seed gives the same draws
            assert again.ber == pytest.approx(point.ber, rel=0.05, abs=5e-4)
    rows = [csv.reader(Path(name).read_text().splitlines()) for name in ("then.csv", "now.csv")]
    promised = next(rows[0])
    assert next(rows[1])[: len(promised)] == promised


def test_its_cpp_program_builds_and_runs():
    library = Path(ftn.__path__[0]).parents[2] / "lib"
    flags = run("pkg-config", "--cflags", "--libs", "gnuradio-blocks", "spdlog").split()
    source = RELEASE / "tests" / "install" / "consumer" / "main.cc"
    ours = [f"-I{HERE.parents[1]}/include", f"-L{library}", f"-Wl,-rpath,{library}"]
    run("c++", "-std=c++17", source, *ours, "-lgnuradio-ftn", *flags)
    run("./a.out")
