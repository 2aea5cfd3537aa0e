# SPDX-License-Identifier: GPL-3.0-or-later
"""Uses all that must work without GNU Radio, in the current folder, and prints the numbers as JSON.

test_standalone.py runs it with GNU Radio hidden, and scripts/test-install where there is none.
Given a file of such numbers, it compares its own with them.
"""

import contextlib
import importlib
import io
import json
import math
import pkgutil
import sys
from pathlib import Path

from gnuradio import ftn
from gnuradio.ftn.cli.main import COMMANDS, main

# Only modules below these may need GNU Radio.
MAY_NEED_IT = ("blocks.", "radios.", "cli.demo.flowgraphs")
ADVICE = "install GNU Radio"
DEMOS = ["demo message --mode ftn-qpsk", "demo message --mode ftn-qpsk --receiver paper"]
RUNS = [
    *DEMOS,
    "tx message sent.wav",
    "channel sent.wav faded.wav --snr 25",
    "rx faded.wav received",
    "station N0CALL /dev/zero /dev/null --inbox inbox --duration 1 --fast",
    "modes",
    "pilot --starts 2 --jobs 1",
    "simulate --snr 6 --superframes 1 --frames 8 --jobs 1",
    "dataset draws.npz --snr 6 --frames 2 --channel model1 --arrays whitened,bits",
    "bert tx known.cf32 --superframes 1 --frames 8",
    "bert rx known.cf32 --frames 8",
]
# These name no real device, and are refused before any is looked for.
REFUSED = [
    "tx message audio:absent",
    "rx audio:absent received",
    "station N0CALL audio:absent --inbox inbox",
    "rehearse true",
]


def run(line):
    output, errors = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
    return status, output.getvalue(), errors.getvalue()


def modules(package, prefix=""):
    for found in pkgutil.iter_modules([str(package)]):
        name = prefix + found.name
        if not f"{name}.".startswith(MAY_NEED_IT) and (found.ispkg or prefix):
            yield name
            if found.ispkg:
                yield from modules(package / found.name, f"{name}.")


def check_imports():
    names = list(modules(Path(ftn.__path__[0])))
    assert {"air", "cli.main"} < set(names)
    for name in names:
        importlib.import_module(f"gnuradio.ftn.{name}")
    assert all(getattr(ftn, name) for name in dir(ftn))
    assert not {"pmt", "gnuradio.gr"} & {name for name, each in sys.modules.items() if each}


def check_refusals():
    try:
        advice = ftn.burst_receiver
    except ImportError as error:
        advice = str(error)
    assert ADVICE in advice
    for line in REFUSED:
        status, _, errors = run(line)
        assert (status, errors.count("\n")) == (2, 1) and advice in errors, f"{line}: {errors}"


def numbers():
    Path("message").write_bytes(bytes(range(256)) * 6)
    reports = {}
    for line in RUNS:
        status, output, errors = run(f"{line} --json")
        assert status == 0, f"{line}: {errors}"
        reports[line] = json.loads(output)
    assert Path("received").read_bytes() == Path("message").read_bytes()
    return reports


def assert_same(ours, theirs, where=""):
    """Other builds and libraries round differently, and take another time."""
    if isinstance(ours, dict):
        for key in ours:
            assert_same(ours[key], theirs[key], f"{where}: {key}")
    elif isinstance(ours, list):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair, where)
    elif isinstance(ours, float):
        assert math.isclose(ours, theirs, rel_tol=1e-3, abs_tol=1e-6), (where, ours, theirs)
    else:
        assert ours == theirs, (where, ours, theirs)


if __name__ == "__main__" and sys.argv[1:]:
    assert_same(numbers(), json.loads(Path(sys.argv[1]).read_text()))
elif __name__ == "__main__":
    check_imports()
    assert [command for command in COMMANDS if run(f"{command} --help")[0]] == []
    reports = numbers()
    check_refusals()
    print(json.dumps(reports))
