# SPDX-License-Identifier: GPL-3.0-or-later
"""With GNU Radio hidden, all but blocks and radios still works."""

import json
import subprocess
import sys

from install import without_gnuradio

HIDDEN = """
import runpy, sys
sys.modules.update(dict.fromkeys(["pmt", "gnuradio.gr", "gnuradio.ftn._blocks"]))
runpy.run_path(sys.argv.pop(), run_name="__main__")
"""


def test_it_gives_the_same_numbers_as_the_flowgraphs():
    command = [sys.executable, "-c", HIDDEN, without_gnuradio.__file__]
    standalone = json.loads(subprocess.check_output(command, timeout=300))
    for line in without_gnuradio.DEMOS:
        report = json.loads(without_gnuradio.run(f"{line} --json")[1])
        without_gnuradio.assert_same(report, standalone[line])
