# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's picture: the spectrum, the fading, the symbols, and the run's place on the ladder."""

from typing import Any

import numpy as np
from matplotlib import mlab
from matplotlib.figure import Figure

from ... import _kernels
from ...air.formats.payload import payload_rate
from ...design.filters import matched_filter_plan
from ...design.types import Samples
from ...modem.framing import data_blocks
from ...sim.ladder_plot import draw_ladder
from ...sim.plots import new_figure
from .conditions import SAMPLE_RATE, Settings
from .scoring import Fading, Observation

_MOST_POINTS = 6000
_FFT_SIZE = 512


def draw(settings: Settings, received: Samples, first: tuple[Observation, Fading] | None) -> Figure:
    """The fading and the symbols are those of the first superframe that was decoded."""
    figure = new_figure(11, 6.6)
    figure.suptitle(
        f"{settings.mode.name} at {settings.link.bit_rate:.0f} bit/s over the {settings.channel} "
        f"channel, SNR {settings.snr_db:g} dB, {settings.receiver} receiver"
    )
    panels = figure.subplot_mosaic(
        [["fading"] * 3 + ["ladder"] * 3, ["spectrum"] * 2 + ["before"] * 2 + ["after"] * 2]
    )
    _draw_place(panels["ladder"], settings)
    panels["fading"].set(title="True and estimated fading", xlabel="time (s)", ylabel="gain (dB)")
    panels["spectrum"].set(title="Received spectrum", xlabel="frequency (kHz)", ylabel="dB")
    panels["before"].set_title("Before equalizing")
    panels["after"].set_title("After equalizing")
    if received.size >= _FFT_SIZE:
        _draw_spectrum(panels["spectrum"], received, settings)
    if first is None:
        for name in ("fading", "before", "after"):
            panels[name].text(0.5, 0.5, "nothing was decoded", ha="center")
        return figure
    seen, fading = first
    _draw_fading(panels["fading"], fading)
    _draw_symbols(panels["before"], _matched_symbols(seen, received))
    _draw_symbols(panels["after"], seen.decoded.symbols)
    return figure


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(power, 1e-12))


def _draw_place(axes: Any, settings: Settings) -> None:
    draw_ladder(axes)
    place = settings.snr_db, payload_rate(settings.mode)
    axes.plot(*place, "*", color="C3", markersize=14, scalex=False)
    axes.set_title("The modes on the poor channel, and this run (star)")


def _draw_spectrum(axes: Any, received: Samples, settings: Settings) -> None:
    density, frequency = mlab.psd(received, _FFT_SIZE, SAMPLE_RATE)
    width = settings.link.bandwidth
    edges = (settings.offset_hz + np.array([-width, width]) / 2) / 1000
    axes.axvspan(*edges, color="0.92", label=f"{width:.0f} Hz")
    axes.plot(frequency / 1000, _decibels(density / density.max()), linewidth=1)
    axes.set_xlim(-SAMPLE_RATE / 2000, SAMPLE_RATE / 2000)
    axes.legend(loc="lower center")


def _draw_fading(axes: Any, fading: Fading) -> None:
    for path, (true, estimated) in enumerate(zip(fading.true.T, fading.estimated.T, strict=True)):
        name, style = f"path {path + 1}", {"color": f"C{path}"}
        axes.plot(fading.times, _decibels(abs(true) ** 2), lw=4, alpha=0.3, label=name, **style)
        axes.plot(fading.times, _decibels(abs(estimated) ** 2), lw=1, label="estimate", **style)
    axes.set(xlim=fading.times[[0, -1]], ylim=(-35, 8))
    axes.legend(loc="lower right", ncol=4, fontsize="small")


def _matched_symbols(seen: Observation, received: Samples) -> Samples:
    """The matched filter's output for each data symbol, at the receiver's timing and carrier."""
    instants, rotation = (data_blocks(seen.link, x).ravel() for x in (seen.instants, seen.rotation))
    pulse = _kernels.PulseTable(matched_filter_plan(seen.link, SAMPLE_RATE).rows)
    kept = instants * SAMPLE_RATE < received.size
    return pulse.sample(received, instants[kept] * SAMPLE_RATE) * rotation[kept]


def _draw_symbols(axes: Any, symbols: Samples) -> None:
    points = symbols.ravel()[:: 1 + symbols.size // _MOST_POINTS]
    axes.plot(points.real, points.imag, ".", markersize=2, alpha=0.35, rasterized=True)
    axes.set(xlim=(-2, 2), ylim=(-2, 2), aspect="equal", xlabel="in-phase", ylabel="quadrature")
