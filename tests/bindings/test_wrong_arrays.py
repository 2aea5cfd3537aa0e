# SPDX-License-Identifier: GPL-3.0-or-later
"""No array of the wrong shape, type or stride can crash a binding."""

import subprocess
import sys
from pathlib import Path


def test_no_wrong_array_crashes_a_binding():
    # In a child, so that a crash is one failure, and names the call.
    program = Path(__file__).with_name("wrong_arrays.py")
    child = subprocess.run([sys.executable, program], capture_output=True, text=True, timeout=1800)
    last_call = child.stdout.strip().rpartition("\n")[2]
    assert child.returncode == 0, f"{last_call}\n{child.stderr[:3000]}"
