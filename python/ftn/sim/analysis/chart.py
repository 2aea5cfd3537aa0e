# SPDX-License-Identifier: GPL-3.0-or-later
"""What an analysis returns: curves on one pair of axes, as a table, a plot or a file."""

import html
import itertools
import json
import textwrap
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import __version__
from ...design.types import Reals
from ...text import printable
from .. import plots, tables
from ..measurement import Measurement

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = "gr-ftn analysis"
FORMAT_VERSION = 1
_MOST_ROWS = 26  # of a printed table; the files have them all
_LINES = ("-", "--", ":", "-.")  # by a curve's name; its colour tells its settings


@dataclass(frozen=True, eq=False)
class Curve:
    """One line of a chart.

    Attributes:
        name: What it shows, such as equalizer or capacity.
        settings: Of the link or scenario that it belongs to.
        figures: Single numbers that sum it up.
    """

    name: str
    x: Reals
    y: Reals
    settings: dict[str, Any]
    figures: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Chart(Measurement):
    """Printing it gives a table, and a notebook shows the plot.

    Attributes:
        method: How it was measured, in words.
        axes: Labels, limits and scales, as Matplotlib's Axes.set takes them.
    """

    kind: str
    curves: list[Curve]
    method: str
    axes: dict[str, Any]

    def named(self, name: str) -> list[Curve]:
        """The curves of that name, one for each scenario in the order given."""
        found = [curve for curve in self.curves if curve.name == name]
        if not found:
            names = ", ".join(dict.fromkeys(curve.name for curve in self.curves))
            raise ValueError(f"this chart has no curve {name!r}, but {names}")
        return found

    def _labelled(self) -> tuple[str, list[tuple[str, list[Curve]]]]:
        """The conditions that all curves share, and each group of them under what is its own."""
        shared, labels = tables.told_apart([curve.settings for curve in self.curves])
        label_of = dict(zip(self.curves, labels, strict=True))
        runs = itertools.groupby(self.curves, label_of.__getitem__)
        groups = [(label, list(run)) for label, run in runs]
        return textwrap.fill(f"{shared}; {self.method}".removeprefix("; "), 95), groups

    def __str__(self) -> str:
        conditions, groups = self._labelled()
        parts = [f"{conditions}\nx: {self.axes['xlabel']}\ny: {self.axes['ylabel']}"]
        for label, curves in groups:
            lines = [label] if label else []
            lines += [f"{key}: {value:.4g}" for c in curves for key, value in c.figures.items()]
            for _, alike in itertools.groupby(curves, lambda curve: curve.x.tobytes()):
                lines.append(_table(list(alike)))
            parts.append("\n".join(lines))
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        table = f"<details><summary>Table</summary><pre>{html.escape(str(self))}</pre></details>"
        return self._plot_as_html() + table

    def plot(self) -> "Figure":
        conditions, groups = self._labelled()
        names = list(dict.fromkeys(curve.name for curve in self.curves))
        figure = plots.new_figure(7.5, 5.5 + 0.2 * len(groups))
        figure.suptitle(plots.literal(conditions), fontsize="small")
        axes = figure.subplots()
        alone = len(groups) == 1
        for index, (label, curves) in enumerate(groups):
            for curve in curves:
                kind = names.index(curve.name)
                y = plots.positive(list(curve.y)) if self.axes.get("yscale") == "log" else curve.y
                colour, marker = f"C{kind if alone else index}", "o" if y.size == 1 else ""
                axes.plot(curve.x, y, _LINES[kind % len(_LINES)] + marker, color=colour)
            if not alone:
                axes.plot([], "s", color=f"C{index}", label=plots.literal(label))
        for kind, name in enumerate(names):
            axes.plot(
                [],
                _LINES[kind % len(_LINES)],
                color=f"C{kind}" if alone else "k",
                label=plots.literal(printable(name)),
            )
        axes.set(**self.axes)
        axes.grid(color="0.9")
        below = {"loc": "upper left", "bbox_to_anchor": (0, -0.12), "ncol": 2}
        axes.legend(fontsize="small", **({} if alone else below))
        return figure

    def _head(self) -> dict[str, Any]:
        head = {"format": FORMAT, "format_version": FORMAT_VERSION, "version": __version__}
        head |= {"kind": self.kind, "method": self.method}
        return head | {"x": self.axes["xlabel"], "y": self.axes["ylabel"]}

    def _to_matlab(self) -> dict[str, Any]:
        return self._head() | {"curves": list(map(vars, self.curves))}

    def to_json(self) -> str:
        """Everything, with the curves' values as lists."""
        curves = [vars(each) | {"x": each.x.tolist(), "y": each.y.tolist()} for each in self.curves]
        return json.dumps(self._head() | {"curves": curves}, indent=1, allow_nan=False)

    def _to_csv(self) -> str:
        rows = []
        for curve in self.curves:
            settings = {name: tables.cell(name, value) for name, value in curve.settings.items()}
            for x, y in zip(curve.x.tolist(), curve.y.tolist(), strict=True):
                rows.append({"curve": tables.cell("curve", curve.name), "x": x, "y": y} | settings)
        return tables.write_csv(rows)


def _table(curves: list[Curve]) -> str:
    """Tabulates curves that share their x."""
    values = np.column_stack([curves[0].x, *(curve.y for curve in curves)])
    rows = [
        [f"{round(each, 6):.5g}" for each in row]
        for row in values[:: -(-len(values) // _MOST_ROWS)]
    ]
    return tables.align([["x", *(printable(curve.name) for curve in curves)], *rows])
