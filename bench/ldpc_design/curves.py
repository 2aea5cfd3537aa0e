# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the adaptive receiver's EXIT curves on the poor channel, as JSON for design.py."""

import argparse
import json

import numpy as np
from gnuradio import ftn
from gnuradio.ftn.sim import Scenario
from gnuradio.ftn.sim.analysis.exit_chart import equalizer_curve

_NARROW = {"rolloff": 0.15, "data_length": 512, "frames": 40}
# Each link's settings and SNRs. The last has the paper's pulse, and so the steepest curves.
LINKS = {
    "qpsk": ({"modulation": "qpsk", "tau": 0.85, **_NARROW}, range(-9, 7, 3)),
    "16qam": ({"modulation": "16qam", "tau": 0.87, **_NARROW}, range(0, 13, 3)),
    "64qam": ({"modulation": "64qam", "tau": 0.87, **_NARROW}, range(9, 30, 4)),
    "packed": ({"modulation": "16qam", "frames": 80}, range(5, 22, 4)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--superframes", type=int, default=2, help="for each curve")
    seeds = list(range(1, 1 + parser.parse_args().superframes))
    measured, given = {}, np.linspace(0, 1, 6)
    for name, (settings, snrs_db) in LINKS.items():
        scenario = Scenario(ftn.Link(code="ldpc", **settings), "poor", "waveform")
        curves = [equalizer_curve(scenario, snr_db, given, seeds) for snr_db in snrs_db]
        measured[name] = {"snr_db": list(snrs_db), "curves": np.round(curves, 4).tolist()}
    print(json.dumps(measured))


if __name__ == "__main__":
    main()
