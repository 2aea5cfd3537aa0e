# SPDX-License-Identifier: GPL-3.0-or-later
"""A measured chart as a picture and as CSV."""

from pathlib import Path
from typing import Any

from ...files import replacing
from .. import plots, tables
from ..points import Point
from .charts import PaperFigure, Series
from .measuring import LOWEST_BER, Measurements


def save_chart(chart: PaperFigure, data: Measurements, stem: Path) -> None:
    rows = [
        {"curve": label} | _row(chart, series, point)
        for label, series in chart.curves.items()
        for point in data[series]
    ]
    with replacing(stem.with_suffix(".csv")) as draft:
        draft.write_text(tables.write_csv(rows), encoding="utf-8")
    figure = plots.new_figure(6.4, 5.5 if chart.is_ber else 4.8)
    axes = figure.subplots()
    plots.log_axes(axes, "ebn0_db", "BER" if chart.is_ber else "MSE")
    axes.set_title(chart.title, fontsize="medium")
    (_draw_ber if chart.is_ber else _draw_mse)(axes, chart, data)
    beneath = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.13), "ncol": 2, "frameon": False}
    axes.legend(fontsize="small", **beneath if chart.is_ber else {"loc": "lower left"})
    with replacing(stem.with_suffix(".png")) as draft:
        figure.savefig(draft)


def theoretical_mse(series: Series, point: Point) -> float:
    link = series.scenario.link
    return link.noise_variance(point.snr_db) * link.noise_gain


def _row(chart: PaperFigure, series: Series, point: Point) -> dict[str, Any]:
    row: dict[str, Any] = {"ebn0_db": point.ebn0_db, "superframes": point.superframes}
    if chart.is_ber:
        row |= {"bits": point.bits} | {f"ber_{i}": ber for i, ber in enumerate(point.ber)}
        return row | {"ber_low": point.ber_low[-1], "ber_high": point.ber_high[-1]}
    row["mse"] = point.mse
    return row | {"theory": theoretical_mse(series, point)} if chart.theory else row


def _style(index: int) -> dict[str, Any]:
    return {"color": f"C{index}", "marker": plots.MARKERS[index], "fillstyle": "none"}


def _draw_mse(axes: Any, chart: PaperFigure, data: Measurements) -> None:
    for index, (label, series) in enumerate(chart.curves.items()):
        points = data[series]
        mse = plots.positive([point.mse for point in points])
        line = "none" if chart.theory else "-"
        name = label.replace("tau", "$\\tau$ =")
        axes.plot(series.levels, mse, linestyle=line, linewidth=1.2, label=name, **_style(index))
        if chart.theory:
            theory = [theoretical_mse(series, point) for point in points]
            axes.plot(series.levels, theory, color=f"C{index}", linewidth=1)
    if chart.theory:
        axes.plot([], [], color="0.3", linewidth=1, label="theory, $N_0 J$")


def _draw_ber(axes: Any, chart: PaperFigure, data: Measurements) -> None:
    """The last pass is solid, in a band that is its 95% interval."""
    last = next(iter(chart.curves.values())).scenario.passes - 1
    earlier = dict(zip(range(last), (":", "--"), strict=False))
    for index, (label, series) in enumerate(chart.curves.items()):
        points = data[series]
        levels = [point.ebn0_db for point in points]
        for number, line in earlier.items():
            ber = plots.positive([point.ber[number] for point in points])
            axes.plot(levels, ber, line, color=f"C{index}", linewidth=1)
        ber = plots.positive([point.ber[last] for point in points])
        axes.plot(levels, ber, label=label, markersize=4, **_style(index))
        low, high = zip(*((p.ber_low[last], p.ber_high[last]) for p in points), strict=True)
        axes.fill_between(levels, low, high, ber > 0, color=f"C{index}", alpha=0.15, linewidth=0)
    for number, line in (earlier | {last: "-"}).items():
        axes.plot([], [], line, color="0.3", linewidth=1, label=f"iteration {number}")
    axes.set_ylim(LOWEST_BER, 1)
