# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots of curves. They need no display, and leave pyplot's state alone."""

import io
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from . import tables
from .points import SweepData

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AXIS_LABELS = {"ebn0_db": "$E_b/N_0$ (dB)", "snr_db": "SNR (dB)"}
MARKERS = "osD^v<>p"
_MOST_LABELS = 24


def new_figure(width: float, height: float) -> "Figure":
    """Sizes are in inches."""
    from matplotlib.figure import Figure  # slow to import

    figure = Figure((width, height), dpi=100, constrained_layout=True)
    # Without pyplot, a notebook would show only its size.
    vars(figure)["_repr_png_"] = partial(as_png, figure)
    return figure


def as_png(figure: "Figure") -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return image.getvalue()


def literal(text: str) -> str:
    """Matplotlib would read a part's name between dollar signs as mathematics."""
    return text.replace("$", r"\$")


def log_axes(axes: Any, axis: str, quantity: str) -> None:
    axes.set(xlabel=AXIS_LABELS[axis], ylabel=quantity, yscale="log")
    axes.grid(which="major", color="0.82")
    axes.grid(which="minor", color="0.94")


def positive(values: Sequence[float | None]) -> np.ndarray:
    """Returns the values, with gaps for what a logarithmic axis cannot show."""
    array = np.array(values, float)
    return np.where(array > 0, array, np.nan)


def sweep_figure(results: SweepData) -> "Figure":
    curves = tables.curves(results)
    has_mse = any(point.mse for point in results.points)
    labelled = len(curves) if 1 < len(curves) <= _MOST_LABELS else 0
    figure = new_figure(12 if has_mse else 9, 4.4 + 0.2 * labelled)
    figure.suptitle(literal(textwrap.fill(tables.conditions(results), 110)), fontsize="medium")
    panels = figure.subplots(1, 2 + has_mse, squeeze=False, sharex=True)[0]
    quantities = "BER, with 95% interval", "superframe error rate, with 95% interval", "channel MSE"
    for axes, quantity in zip(panels, quantities, strict=False):
        log_axes(axes, results.axis, quantity)
    for index, (label, unsorted) in enumerate(curves.items()):
        points = sorted(unsorted, key=lambda point: point.snr_db)
        levels = [getattr(point, results.axis) for point in points]
        style = {"color": f"C{index}", "marker": MARKERS[index % len(MARKERS)], "markersize": 4}
        ber = positive([point.ber[-1] for point in points])
        panels[0].plot(levels, ber, label=literal(label) or "last pass", **style)
        panels[1].plot(levels, positive([point.sfer for point in points]), **style)
        for level, point in zip(levels, points, strict=True):
            if point.ber[-1]:
                limits = point.ber_low[-1], point.ber_high[-1]
                panels[0].vlines(level, *limits, color=style["color"], linewidth=0.7)
            if point.sfer and point.sfer_low is not None:
                panels[1].vlines(level, point.sfer_low, point.sfer_high, style["color"], lw=0.7)
        if len(curves) == 1 and len(points[0].ber) > 1:
            first = positive([point.ber[0] for point in points])
            panels[0].plot(levels, first, ":", label="first pass", **style)
        if has_mse:
            panels[2].plot(levels, positive([point.mse for point in points]), **style)
    drawn = [point.ber[-1] or point.ber[0] for point in results.points if any(point.ber)]
    panels[0].set_ylim(min(filter(None, drawn), default=1e-5) / 10, 1)
    panels[1].set_ylim(min((p.sfer for p in results.points if p.sfer), default=0.1) / 10, 1.3)
    if not drawn:
        panels[0].text(0.5, 0.5, "no errors", ha="center", transform=panels[0].transAxes)
    elif labelled:
        panels[0].legend(loc="upper left", bbox_to_anchor=(0, -0.15), fontsize="small")
    elif len(curves) == 1:
        panels[0].legend()
    return figure
