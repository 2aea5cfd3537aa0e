# SPDX-License-Identifier: GPL-3.0-or-later
"""Plots of curves. They need no display, and leave pyplot's state alone."""

import io
import math
import re
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..design.checks import check_number
from ..text import printable
from ..units import unit_for
from . import tables
from .curves import LEVELS, UNITS, value_of
from .points import Point, SweepData

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AXIS_LABELS = {"ebn0_db": "$E_b/N_0$ (dB)", "snr_db": "SNR (dB)", "tau": r"$\tau$"}
AXIS_LABELS |= {"backoff_db": "back-off (dB)", "clock_ppm": "clock error (ppm)"}
QUANTITIES = {"ber": "BER", "sfer": "Superframe error rate", "mse": "Channel MSE"}
COLUMN_WIDTH = 3.5  # inches, as in the IEEE's journals
MARKERS = "osD^v<>p"
_MOST_LABELS, _MOST_LABELS_INSIDE = 24, 6
_POINTS = 8  # the size of a column's type
_ARROW = [(-0.3, 0), (0.3, 0), (0, 0), (0, -1), (-0.22, -0.65), (0, -1), (0.22, -0.65)]
_TRUETYPE = {"pdf.fonttype": 42, "ps.fonttype": 42}  # publishers refuse the usual Type 3


def new_figure(width: float, height: float, dpi: float = 100) -> "Figure":
    """Sizes are in inches."""
    from matplotlib.figure import Figure  # slow to import

    figure = Figure((width, height), dpi=dpi, constrained_layout=True)
    # Without pyplot, a notebook would show only its size.
    vars(figure)["_repr_png_"] = partial(as_png, figure)
    return _with_truetype(figure)


def _with_truetype(figure: "Figure") -> "Figure":
    """Matplotlib takes the type of font from its global settings, at the moment of saving."""
    vars(figure)["savefig"] = partial(_save, figure)
    return figure


def _save(figure: "Figure", fname: Any, **options: Any) -> None:
    from matplotlib import rc_context

    # PdfPages writes its fonts later, when it is closed, and they must be of the same type.
    with rc_context({} if hasattr(fname, "get_pagecount") else _TRUETYPE):
        type(figure).savefig(figure, fname, **options)


def as_png(figure: "Figure") -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return image.getvalue()


def literal(text: str) -> str:
    """Matplotlib would read a part's name between dollar signs as mathematics."""
    return text.replace("$", r"\$")


def log_axes(axes: Any, axis: str, quantity: str) -> None:
    axes.set(xlabel=AXIS_LABELS.get(axis, axis), ylabel=quantity, yscale="log")
    axes.grid(which="major", color="0.82")
    axes.grid(which="minor", color="0.94")


def positive(values: Sequence[float | None] | np.ndarray) -> np.ndarray:
    """Returns the values, with gaps for what a logarithmic axis cannot show."""
    array = np.array(values, float)
    return np.where(array > 0, array, np.nan)


def label(name: str) -> str:
    """A curve's name in a paper's symbols. A legend would leave out one that begins with _."""
    text = re.sub(r"(?<![^ ])tau (?=\d)", r"$\\tau$ = ", literal(name))
    text = re.sub(r"(?<![^ ])(bpsk|qpsk|\d+(psk|qam|apsk))(?![^,])", lambda m: m[0].upper(), text)
    return text.replace("Eb/N0", "$E_b/N_0$").replace("_", " _", text.startswith("_"))


def own_label(given: object) -> str:
    """The user's label may have mathematics between dollar signs."""
    from matplotlib import cbook, mathtext, rcParams  # slow to import

    text = printable(given)
    try:
        if cbook.is_math_text(text) and not rcParams["text.usetex"]:
            mathtext.MathTextParser("path").parse(text)
    except ValueError:
        raise ValueError(f"the label {text} cannot be set as mathematics") from None
    return text


def check_width(width: float) -> float:
    return check_number("the plot's width in inches", width, 2, 30)


def _measure(point: Point, quantity: str) -> tuple[float | None, float | None, float | None]:
    """The value, and the limits of its interval."""
    if quantity == "ber":
        return point.ber[-1], point.ber_low[-1], point.ber_high[-1]
    if quantity == "sfer":
        return point.sfer, point.sfer_low, point.sfer_high
    return point.mse, None, None


def _draw(
    axes: Any, points: list[Point], quantity: str, along: str, scale: float = 1, **style: Any
) -> None:
    """One curve, its intervals, and an arrow down from the bound of each point without errors."""
    x = np.array([value_of(point, along) for point in points]) / scale
    values, low, high = np.array([_measure(point, quantity) for point in points], float).T
    (line,) = axes.plot(x, positive(values), **style)
    colour, seen = line.get_color(), (values > 0) & (high > 0)
    axes.vlines(x[seen], low[seen], high[seen], colour, linewidth=0.7)
    # Less noise makes no more errors, so a bound also holds at every higher level.
    bounds = np.fmin.accumulate(high) if along in LEVELS else high
    if (bounded := (values == 0) & (bounds > 0)).any():
        from matplotlib.path import Path  # slow to import

        arrow = Path(_ARROW, [Path.MOVETO, Path.LINETO] * 3 + [Path.LINETO])
        shape = {"marker": arrow, "facecolors": "none", "linewidths": 0.9, "clip_on": False}
        axes.scatter(x[bounded], bounds[bounded], 400, edgecolors=colour, zorder=2, **shape)


def one_quantity(
    curves: list[tuple[str, list[Point]]],
    quantity: str,
    along: str,
    axes: Any,
    width: float | None,
    has_legend: bool,
    style: dict[str, Any],
) -> "Figure":
    """The user's axes keep their own sizes of type, and their own cycle of colours."""
    from matplotlib.cbook import normalize_kwargs  # slow to import
    from matplotlib.lines import Line2D

    points = [point for _, own in curves for point in own]
    if quantity == "mse" and not any(point.mse for point in points):
        raise ValueError("these curves have no MSE: it is 0 with perfect CSI, or was not measured")
    if axes is not None and width is not None:
        raise ValueError("give either your own axes or a width: axes have their size already")
    if axes is not None and not hasattr(axes, "vlines"):
        raise ValueError(f"ax must be one of Matplotlib's Axes, not {type(axes).__name__}")
    if has_legend and len(curves) > _MOST_LABELS:
        raise ValueError(f"a plot tells at most {_MOST_LABELS} curves apart: choose some curves")
    legend: dict[str, Any] = {"framealpha": 1}  # EPS has no transparency
    if is_ours := axes is None:
        width = check_width(COLUMN_WIDTH if width is None else width)
        rows_below = len(curves) * (len(curves) > _MOST_LABELS_INSIDE)
        axes = new_figure(width, 0.78 * width + 0.15 * rows_below, dpi=300).subplots()
        axes.tick_params(which="both", labelsize=_POINTS)
        legend |= {"fontsize": _POINTS - 1, "labelspacing": 0.3}
        if rows_below:
            legend |= {"loc": "upper left", "bbox_to_anchor": (0, -0.7 / width), "frameon": False}
    scale, x_label = _x_axis(along, points)
    log_axes(axes, x_label, QUANTITIES[quantity])
    if is_ours:
        for text in (axes.xaxis.label, axes.yaxis.label):
            text.set_fontsize(_POINTS)
    for text, own in curves:
        usual: dict[str, Any] = {"marker": MARKERS[len(axes.lines) % len(MARKERS)], "label": text}
        usual |= {"markersize": 4, "linewidth": 1, "markerfacecolor": "none"} if is_ours else {}
        _draw(axes, own, quantity, along, scale, **usual | normalize_kwargs(style, Line2D))
    if is_ours:
        axes.grid(which="both", linewidth=0.4)
        axes.margins(y=0.1)  # room for the arrows
        axes.set_ylim(top=min(axes.get_ylim()[1], math.inf if quantity == "mse" else 1.2))
    if has_legend or len(axes.lines) > 1:
        axes.legend(**legend)
    return _with_truetype(axes.figure.figure)


def _x_axis(along: str, points: list[Point]) -> tuple[float, str]:
    """What the values are divided by, and the label."""
    name = AXIS_LABELS.get(along, literal(printable(along).replace("_", " ")))
    if along in LEVELS and any(point.settings.get("power") == "peak" for point in points):
        powers = sorted({point.settings.get("power", "mean") for point in points})
        return 1, name.replace(" (", f" by {' or '.join(powers)} power (")
    if along not in UNITS:
        return 1, name
    scale, unit = unit_for(max(abs(value_of(point, along)) for point in points), UNITS[along])
    return scale, f"{name} ({unit})"


def sweep_figure(results: SweepData) -> "Figure":
    curves = tables.curves(results)
    has_mse = any(point.mse for point in results.points)
    labelled = len(curves) if 1 < len(curves) <= _MOST_LABELS else 0
    figure = new_figure(12 if has_mse else 9, 4.4 + 0.2 * labelled)
    figure.suptitle(literal(textwrap.fill(tables.conditions(results), 110)), fontsize="medium")
    panels = figure.subplots(1, 2 + has_mse, squeeze=False, sharex=True)[0]
    titles = "BER, with 95% interval", "superframe error rate, with 95% interval", "channel MSE"
    for axes, title in zip(panels, titles, strict=False):
        log_axes(axes, results.axis, title)
    for index, (name, unsorted) in enumerate(curves.items()):
        points = sorted(unsorted, key=lambda point: point.snr_db)
        style: dict[str, Any] = {"color": f"C{index}", "marker": MARKERS[index % len(MARKERS)]}
        style["markersize"] = 4
        for axes, quantity in zip(panels, QUANTITIES, strict=False):
            _draw(axes, points, quantity, results.axis, label=literal(name) or "last pass", **style)
        if len(curves) == 1 and len(points[0].ber) > 1:
            levels = [getattr(point, results.axis) for point in points]
            first = positive([point.ber[0] for point in points])
            panels[0].plot(levels, first, ":", label="first pass", **style)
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
