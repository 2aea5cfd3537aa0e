# SPDX-License-Identifier: GPL-3.0-or-later
"""Today's station links with an earlier release's, whichever calls. scripts/test-release runs this.

GR_FTN_RELEASE names that release's checkout, which has been built.
"""

import json
import os
import subprocess
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

RELEASE = Path(os.environ["GR_FTN_RELEASE"])
THEN, NOW = [RELEASE / "build" / "run", "gr_ftn"], ["gr_ftn"]
FILES = {"long": np.random.default_rng(0).bytes(40_000), "short": b"73\n"}

pytestmark = pytest.mark.skipif(
    not (RELEASE / "python/ftn/arq").exists(), reason="this release has no link"
)


def transfer(caller, answerer, snr_db):
    """Through fading on the way there. Returns the caller's --json."""
    with ExitStack() as stack:

        def start(program, command):
            job = subprocess.Popen([*program, *command.split()], stdout=subprocess.PIPE)
            stack.enter_context(job)
            stack.callback(job.kill)
            return job

        start(NOW, f"channel up faded --rate 9600 --profile poor --snr {snr_db} --signal-level 0")
        far = start(answerer, "station N0CALL faded down --inbox inbox --fast --json")
        near = start(
            caller, f"station N1CALL down up --to N0CALL --fast --json --send {' '.join(FILES)}"
        )
        sent, received = (json.loads(job.communicate(timeout=900)[0]) for job in (near, far))
    assert [each["reason"] for each in sent["links"] + received["links"]] == [
        "closed",
        "closed by the other end",
    ]
    for name, data in FILES.items():
        assert Path("inbox", name).read_bytes() == data
        Path("inbox", name).unlink()
    return sent


@pytest.mark.parametrize("snr_db", [8, 22])
def test_files_cross_whichever_end_is_new_and_as_quickly(own_folder, snr_db):
    for name in ("up", "faded", "down"):
        os.mkfifo(name)
    for name, data in FILES.items():
        Path(name).write_bytes(data)
    old, *mixed = (
        transfer(*ends, snr_db)["links"][0]["time"]
        for ends in ((THEN, THEN), (NOW, THEN), (THEN, NOW))
    )
    print(f"{snr_db} dB: {old:.0f} s between two of that release, and {mixed} s with one new")
    assert max(mixed) < 1.3 * old  # each meets other fades
