# SPDX-License-Identifier: GPL-3.0-or-later
"""With an ideal code: the SNR that each signal of 3240 Hz needs for a bit rate, by mean and by peak
power, with whichever constellation needs least."""

import argparse
from typing import Any

import numpy as np
from gnuradio.ftn import sim
from gnuradio.ftn.sim.analysis.waveforms import peak_power_db
from gnuradio.ftn.sim.plots import new_figure
from scipy.interpolate import PchipInterpolator
from thresholds import BANDWIDTH, link_for

SIGNALS = {  # tau and roll-off
    "Nyquist, β 0.35": (1, 0.35),
    "FTN 0.84, β 0.35": (0.84, 0.35),
    "FTN 0.72, β 0.35": (0.72, 0.35),
    "Nyquist, β 0.1": (1, 0.1),
    "FTN 0.9, β 0.1": (0.9, 0.1),
}
# On AWGN, the SNRs around those at which each constellation can be the best.
SNRS_DB = {
    "qpsk": (-4, 0, 3, 6),
    "8psk": (-1, 3, 7, 11),
    "16qam": (-1, 4, 8, 12, 16),
    "16apsk": (4, 8, 12, 16),
    "64qam": (4, 9, 14, 18, 22),
    "256qam": (9, 15, 20, 25),
}
CHANNELS = {"awgn": (1, 0), "poor": (4, 2)}  # superframes a point, and dB more than on AWGN
RATES = np.arange(2000, 14001, 250)
TABLED = np.isin(RATES, (2000, 4000, 8000, 12000))
POWERS = ("mean", "peak")


def snr_for_rates(curve: Any) -> np.ndarray:
    """Infinite for those that the curve does not span."""
    fine = np.linspace(curve.x[0], curve.x[-1], 500)
    return np.interp(RATES, PchipInterpolator(curve.x, curve.y)(fine), fine, np.inf, np.inf)


def measure(channel: str, tau: float, rolloff: float) -> tuple[np.ndarray, np.ndarray]:
    """The SNRs as (powers, constellations, rates), and capacity's."""
    superframes, more_db = CHANNELS[channel]
    needed, capacity = [], []
    for modulation, snrs in SNRS_DB.items():
        link = link_for(modulation, tau, rolloff=rolloff)
        chart = sim.achievable_rate(
            sim.Scenario(link, channel, "waveform"),
            snr_db=np.add(snrs, more_db),
            bandwidth=BANDWIDTH,
            superframes=superframes,
        )
        by_mean = snr_for_rates(chart.named("achievable")[0])
        needed.append([by_mean, by_mean + peak_power_db(link)])
        capacity.append(snr_for_rates(chart.named("capacity")[0]))
    return np.transpose(needed, (1, 0, 2)), np.min(capacity, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", default="when-ftn-pays.png")
    picture, figure = parser.parse_args().picture, new_figure(10, 7)
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for channel, row in zip(CHANNELS, panels, strict=True):
        measured = {name: measure(channel, *signal) for name, signal in SIGNALS.items()}
        usual, capacity = measured["Nyquist, β 0.35"]
        for index, (power, axes) in enumerate(zip(POWERS, row, strict=True)):
            print(f"\n| {channel}, {power} power | {' | '.join(map(str, RATES[TABLED]))} |")
            for name, (needed, _) in measured.items():
                best, snrs = needed[index].argmin(axis=0), needed[index].min(axis=0)
                cells = (
                    f"{x:.1f} {list(SNRS_DB)[i]}"
                    for x, i in zip(snrs[TABLED], best[TABLED], strict=True)
                )
                print(f"| {name} | {' | '.join(cells)} |")
                style = "--" if name.startswith("Nyquist") else "-"
                axes.plot(RATES, usual[index].min(axis=0) - snrs, style, label=name)
            if power == "mean":
                print(
                    f"| Capacity | {' | '.join(f'{x:.1f}' for x in capacity[TABLED])} |", flush=True
                )
            axes.set_title(f"{channel}, by {power} power")
            axes.grid(color="0.9")
        row[0].set_ylabel("SNR saved against Nyquist, β 0.35 (dB)")
    for axes in panels[1]:
        axes.set_xlabel("bit/s, with an ideal code")
    panels[0, 0].legend()
    figure.savefig(picture)


if __name__ == "__main__":
    main()
