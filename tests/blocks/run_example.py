# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a compiled Qt flowgraph through its own main(), and prints what it did as JSON.

Its throttles are hurried. It ends once they have passed some seconds of signal, each slider has
been moved, and each of our receivers has decoded something.
"""

import importlib
import json
import sys
import time

from gnuradio import blocks, ftn
from PyQt5 import Qt

SECONDS_OF_SIGNAL = 5
PATIENCE = 60


def members(flowgraph, kind):
    return [each for each in vars(flowgraph).values() if isinstance(each, kind)]


def decoded(flowgraph):
    counts = [meter.results()["bits"] for meter in members(flowgraph, ftn.error_meter)]
    return counts + [each.status.received_bytes for each in members(flowgraph, ftn.burst_receiver)]


def watch(flowgraph, report):
    wanted = {t: SECONDS_OF_SIGNAL * t.sample_rate() for t in members(flowgraph, blocks.throttle)}
    for throttle in wanted:
        throttle.set_sample_rate(10 * throttle.sample_rate())
    deadline = time.monotonic() + PATIENCE

    def check():
        ready = all(decoded(flowgraph)) and all(t.nitems_written(0) > n for t, n in wanted.items())
        if not ready and time.monotonic() < deadline:
            return
        timer.stop()
        for name in [name for name in vars(flowgraph) if name.endswith("_range")]:
            variable, slider = name[1 : -len("_range")], getattr(flowgraph, name)
            for value in (slider.min, slider.max, slider.default):
                getattr(flowgraph, f"set_{variable}")(value)
        report["ready"] = ready
        report["ber"] = [meter.results()["ber"] for meter in members(flowgraph, ftn.error_meter)]
        report["numbers"] = {k: v for k, v in vars(flowgraph).items() if type(v) in (int, float)}
        flowgraph.close()

    timer = Qt.QTimer(flowgraph)
    timer.timeout.connect(check)
    timer.start(50)


def main(name):
    module, report = importlib.import_module(name), {}

    class Watched(getattr(module, name)):
        def show(self):
            super().show()
            watch(self, report)

    module.main(Watched)
    print(json.dumps(report))


if __name__ == "__main__":
    sys.path.insert(0, ".")
    main(sys.argv.pop())
