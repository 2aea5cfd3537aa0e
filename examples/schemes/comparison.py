# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps and plots for the examples in this folder."""

from contextlib import suppress

import matplotlib.pyplot as plt
from gnuradio.ftn import sim

BER = 1e-2  # at which the curves are compared


def compare(arguments: list[str], names: list[str], *panels: tuple) -> None:
    """The arguments are a picture's file and the superframes a point. A panel is scenarios, one
    for each name, and their SNRs."""
    file, superframes = [*arguments, *["comparison.png", 100][len(arguments) :]]
    figure, row = plt.subplots(1, len(panels), figsize=(4.5 * len(panels), 3.6), squeeze=False)
    for axes, (scenarios, snrs) in zip(row[0], panels, strict=True):
        results = sim.sweep(scenarios, snr_db=snrs, superframes=int(superframes), progress=True)
        print(results, end="\n\n")
        results.plot("ber", axes, labels=names)
        axes.set_title(f"{scenarios[0].channel}, {superframes} superframes a point")
        axes.set_xlabel(f"SNR by {scenarios[0].power} power in 3 kHz (dB)")
        for index, name in enumerate(names[1:], 1):
            with suppress(ValueError):  # a short run may not cross that BER
                print(f"{name}: {results.gap(BER, index)}")
    figure.tight_layout()
    figure.savefig(file, dpi=110)
