# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit rate against required SNR: FTN, Nyquist through the same receiver, the standard, capacity."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio.ftn import sim
from gnuradio.ftn.sim.ladder_plot import STANDARD_RATES, STANDARD_SNRS
from gnuradio.ftn.sim.plots import new_figure
from scipy.special import exp1
from thresholds import BANDWIDTH, Row, link_for, required_snr

MODULATIONS = {"bpsk": "BPSK", "qpsk": "QPSK", "16qam": "16-QAM", "64qam": "64-QAM"}
MINUTES = {"poor": 30, "awgn": 10}
STYLES = {  # by tau and roll-off
    (0.72, 0.35): ("FTN 0.72, β 0.35", "o"),
    (0.84, 0.35): ("FTN 0.84, β 0.35", "s"),
    (1, 0.35): ("Nyquist, β 0.35", "D"),
    (1, 0.1): ("Nyquist, β 0.1", "^"),
}
Curves = dict[tuple[float, float], list[tuple[Any, ...]]]


def capacity(channel: str, snr_db: np.ndarray) -> np.ndarray:
    """Of the whole band; on poor, ergodic, with Rayleigh gains known to the receiver."""
    snr = 10 ** (snr_db / 10) * 3000 / BANDWIDTH
    nats = np.log1p(snr) if channel == "awgn" else np.exp(1 / snr) * exp1(1 / snr)
    return BANDWIDTH * nats / np.log(2)


def compare(picture: str) -> Iterator[Row]:
    yield "Signal", "Mode", "bit/s", "SNR on poor (dB)", "SNR on AWGN (dB)", "Peak to average (dB)"
    curves: Curves = {signal: [] for signal in STYLES}
    for (tau, rolloff), curve in curves.items():
        for modulation, name in MODULATIONS.items():
            link = link_for(modulation, tau, rolloff=rolloff)
            snrs = [required_snr(link, channel, minutes) for channel, minutes in MINUTES.items()]
            curve.append((link.bit_rate, *snrs))
            peak = sim.peak_to_average(link).curves[0].figures["peak_to_average_db"]
            yield STYLES[tau, rolloff][0], name, f"{link.bit_rate:.0f}", *snrs, f"{peak:.1f}"
    draw(curves, picture)


def draw(curves: Curves, picture: str) -> None:
    """Each point is a bit rate, then the SNR that it needs on each channel."""
    figure = new_figure(10, 4.6)
    panels = figure.subplots(1, 2, sharey=True)
    for column, (axes, channel) in enumerate(zip(panels, MINUTES, strict=True), 1):
        span = np.linspace(-2, 32)
        axes.plot(span, capacity(channel, span), "k--", linewidth=1, label="Capacity of 3240 Hz")
        for signal, curve in curves.items():
            points = np.array(curve, float)
            label, marker = STYLES[signal]
            axes.plot(points[:, column], points[:, 0], marker=marker, markersize=5, label=label)
        snrs = STANDARD_SNRS[channel]
        label = "MIL-STD-188-110D requires"
        axes.plot(snrs, STANDARD_RATES[: len(snrs)], "x:", color="0.35", label=label)
        axes.set(xlim=(-2, 32), ylim=(0, 15000), xlabel="SNR in 3 kHz for BER $10^{-5}$ (dB)")
        axes.set_title("poor (2 ms, 1 Hz)" if channel == "poor" else "AWGN")
        axes.grid(color="0.9")
    panels[0].set_ylabel("bit/s")
    panels[1].legend(loc="lower right", fontsize="small")
    figure.savefig(picture)
