# SPDX-License-Identifier: GPL-3.0-or-later
"""The modes' measured SNRs on the poor channel, beside its capacity and a standard."""

from typing import Any

import numpy as np

from ..air.formats.measured import MEASURED
from ..air.formats.modcods import LADDER, MODES
from ..air.formats.mode import Mode
from ..air.formats.payload import payload_rate
from ..channel.watterson import Watterson
from ..design.types import Reals, Samples

# MIL-STD-188-110D Appendix D, 3 kHz: the SNR in dB at which each bit rate must reach BER 1e-5.
STANDARD_RATES = (1600, 2400, 3200, 4800, 6400, 8000, 9600, 12000)
STANDARD_SNRS = {"awgn": (6, 6, 9, 13, 16, 19, 21, 24), "poor": (11, 11, 14, 19, 23, 27, 31)}
_WIDTH, _NOISE_WIDTH = 3240, 3000
_GAIN_RATE, _SPANS = 40, 500  # in Hz; and how many interleavers' worth of fading are drawn
_SPAN = round(Mode.interleaver * _GAIN_RATE)


def capacities(gains: Samples, snr_db: float) -> Reals:
    """In bit/s, with a flat spectrum, for each span of two paths' gains: (spans, times, paths)."""
    first, second = np.abs(gains.T).astype(float)
    snr = 10 ** (snr_db / 10) * _NOISE_WIDTH / _WIDTH
    # The mean of log(a + b cos x) over frequency is log((a + sqrt(a^2 - b^2)) / 2).
    mean, ripple = 1 + snr * (first**2 + second**2), 2 * snr * first * second
    return _WIDTH * np.log2((mean + np.sqrt(mean**2 - ripple**2)) / 2).mean(axis=0)


def outage_capacity(snrs_db: Reals) -> Reals:
    """What 95% of interleavers could carry on poor."""
    gains = Watterson(_GAIN_RATE, "poor").process_with_gains(np.zeros(_SPANS * _SPAN))[1]
    spans = gains.reshape(_SPANS, _SPAN, -1)
    return np.array([np.quantile(capacities(spans, each), 0.05) for each in snrs_db])


def draw_ladder(axes: Any) -> None:
    span = np.linspace(-16, 32, 17)
    axes.plot(span, outage_capacity(span), "k--", lw=1, label="Capacity: 5% outage in 7.6 s")
    for names, style, label in (
        ([each for each in LADDER if each.startswith("hf-")], "o-", "Format 2: 5% of bytes lost"),
        ([each for each in MODES if each.startswith("ftn-")], "s-", "Format 1, FTN: 5% lost"),
    ):
        snrs = [MEASURED[name].snr_db for name in names]
        axes.plot(snrs, [payload_rate(Mode(name)) for name in names], style, ms=4, label=label)
    required, label = STANDARD_SNRS["poor"], "MIL-STD-188-110D requires: BER $10^{-5}$"
    axes.plot(required, STANDARD_RATES[: len(required)], "x:", color="0.35", label=label)
    ticks = [100, 300, 1000, 3000, 10000]
    axes.set(xlim=span[[0, -1]], ylim=(70, 22000), yscale="log", ylabel="payload (bit/s)")
    axes.set(xlabel="SNR in 3 kHz, by mean power (dB)", yticks=ticks, yticklabels=map(str, ticks))
    axes.grid(color="0.9")
    axes.legend(loc="lower right", fontsize="small")
