# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's results, and their files."""

import json
import os
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from types import UnionType
from typing import TYPE_CHECKING, Any, get_args, get_origin, get_type_hints

from ..design.checks import check_choice
from . import plots, tables
from .curves import LEVELS, chosen_name, flat_settings, named_curves, value_of
from .gaps import Gap, find_gap
from .grid import settings_of
from .matlab import curve_fields
from .measurement import Measurement
from .points import Point, SweepData
from .scenario import Scenario
from .statistics import GROUPS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMAT = "gr-ftn sweep"
FORMAT_VERSION = 1


class Results(SweepData, Measurement):
    """A sweep's points. Printing it gives a table, and a notebook shows that and the plot."""

    def __str__(self) -> str:
        return tables.as_text(self)

    def _repr_html_(self) -> str:
        return tables.as_html(self) + self._plot_as_html()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def to_json(self) -> str:
        """Everything, as a document that load() reads."""
        document = {"format": FORMAT, "format_version": FORMAT_VERSION} | vars(self)
        del document["points"]  # they go last
        document["points"] = [point.as_dict() for point in self.points]
        return json.dumps(document, indent=1, allow_nan=False)

    def curves(self, against: str | None = None) -> dict[str, list[Point]]:
        """Each curve's points in order, under a name that has only what differs between curves.

        Args:
            against: What a curve runs along: ebn0_db, snr_db, or a setting that is a number.
        """
        return named_curves(self.points, self.axis, self._along(against))

    def _along(self, against: str | None) -> str:
        numbers = (
            name
            for name in flat_settings(self.points[0])
            if all(type(value_of(point, name)) in (int, float) for point in self.points)
        )
        return check_choice("against", against or self.axis, [*LEVELS, *numbers])

    def gap(self, ber: float, curve: int | str = 1, reference: int | str = 0) -> Gap:
        """How many dB more one curve needs than another for a BER, with a 95% interval.

        Curves go by their names or indices in curves(). If one does not cross that BER between two
        points with errors, ValueError says which, and what it lacks.
        """
        curves = self.curves()
        if len(curves) < 2:
            raise ValueError("a gap needs two curves, and these results have one")
        names = chosen_name(curves, curve), chosen_name(curves, reference)
        return find_gap(curves, *names, self.axis, ber)

    def plot(
        self,
        quantity: str | None = None,
        ax: "Axes | None" = None,
        *,
        width: float | None = None,
        against: str | None = None,
        curves: Sequence[int | str] | None = None,
        labels: Sequence[str] | None = None,
        **style: Any,
    ) -> "Figure":
        """With no arguments, an overview of everything. With any, one quantity, for a paper.

        A point without errors is an arrow that hangs from its upper bound. The figure's savefig()
        embeds TrueType fonts, and Matplotlib's rcParams stay as they were.

        Args:
            quantity: ber (the default), sfer or mse.
            ax: Your own axes to draw on. Without them, a new figure is made,
            width: so many inches wide; by default 3.5, a journal's column.
            against: The x axis, as in curves().
            curves: Names or indices of those to draw; by default all.
            labels: One for each curve drawn, in place of its name.
            style: For every line, as Axes.plot takes it, such as linestyle="--".
        """
        if not style and all(x is None for x in (quantity, ax, width, against, curves, labels)):
            return plots.sweep_figure(self)
        quantity = check_choice("quantity", quantity or "ber", plots.QUANTITIES)
        named = self.curves(against)
        chosen = [curves] if isinstance(curves, int | str) else curves
        names = [chosen_name(named, each) for each in chosen or named]
        labels = [labels] if isinstance(labels, str) else labels
        if labels is not None and len(labels) != len(names):
            raise ValueError(f"give one label for each of {len(names)} curves, not {len(labels)}")
        texts = map(plots.label, names) if labels is None else map(plots.own_label, labels)
        lines = [(text, named[name]) for text, name in zip(texts, names, strict=True)]
        has_legend = labels is not None or len(named) > 1
        return plots.one_quantity(
            lines, quantity, self._along(against), ax, width, has_legend, style
        )

    def _to_matlab(self) -> dict[str, Any]:
        head = {"format": FORMAT, "format_version": FORMAT_VERSION, "version": self.version}
        curves = [curve_fields(name, points) for name, points in self.curves().items()]
        return head | {"seed": self.seed, "conditions": tables.conditions(self), "curves": curves}

    def _to_csv(self) -> str:
        return tables.as_csv(self, FORMAT_VERSION)

    @classmethod
    def load(cls, file: str | os.PathLike[str], *more: str | os.PathLike[str]) -> "Results":
        """Reads a JSON file of this or an earlier release. Several are joined into one sweep."""
        if more:
            return _joined([cls.load(each) for each in (file, *more)])
        problem = "does not hold the results of a sweep"
        try:
            document = json.loads(Path(file).read_bytes())
            if document["format"] == FORMAT and document["format_version"] > FORMAT_VERSION:
                problem = "needs a newer gr-ftn"
            elif document["format"] == FORMAT:
                points = [Point(**_known(Point, point)) for point in document["points"]]
                if points:
                    return _checked(cls(**_known(cls, document | {"points": points})))
        except _DamagedError as error:
            problem = f"is damaged: {error}"
        except json.JSONDecodeError as error:
            problem += f": it is not JSON at line {error.lineno}, column {error.colno}: {error.msg}"
        except KeyError as error:
            problem += f": it has no {error}"
        except (ValueError, TypeError, RecursionError):
            pass
        raise ValueError(f"{file} {problem}")


def _joined(sweeps: list[Results]) -> Results:
    """Of two measurements of a point, the longer stays. Seeds that differ become a setting."""
    first, usual = sweeps[0], settings_of(Scenario())  # for settings that a release did not have
    names = dict.fromkeys(name for each in sweeps for p in each.points for name in p.settings)
    if len({each.seed for each in sweeps}) > 1:
        names["seed"] = None
    points: dict[str, Point] = {}
    for each in sweeps:
        for point in each.points:
            known = usual | {"seed": each.seed} | point.settings
            settings = {name: known[name] for name in names if name in known}
            key = json.dumps([settings, round(point.snr_db, 9)])
            if key not in points or point.bits > points[key].bits:
                points[key] = replace(point, settings=settings)
    stop = first.stop if all(each.stop == first.stop for each in sweeps) else {}
    return replace(first, points=list(points.values()), stop=stop)


class _DamagedError(Exception):
    """Names a value that a sweep cannot have written."""


def _checked(results: Results) -> Results:
    """Now, rather than when a table or a plot meets the value."""
    points = results.points
    for name, kind in get_type_hints(SweepData).items():
        if not _is_a(getattr(results, name), kind):
            raise _DamagedError(f"{name} cannot be {json.dumps(getattr(results, name)):.40}")
    if results.axis not in ("ebn0_db", "snr_db"):
        raise _DamagedError("axis must be ebn0_db or snr_db")
    kinds = get_type_hints(Point)
    for number, point in enumerate(points, 1):
        for name, kind in kinds.items():
            if not _is_a(value := getattr(point, name), kind):
                raise _DamagedError(f"{name} of point {number} cannot be {json.dumps(value):.40}")
        passes = {len(point.errors), len(point.ber), len(point.ber_low), len(point.ber_high)}
        if len(passes) > 1 or min(*passes, point.superframes, point.bits) < 1:
            raise _DamagedError(f"point {number} lacks a pass, or counts nothing")
        errors, bits = point.group_errors or [], point.group_bits or []
        sums = (sum(errors), sum(bits)) == (point.errors[-1], point.bits)
        if (errors or bits) and not (sums and len(errors) == len(bits) <= GROUPS):
            raise _DamagedError(f"the groups of point {number} do not add up to it")
    try:
        tables.as_text(results)
        tables.as_csv(results, FORMAT_VERSION)
    except (ValueError, KeyError, TypeError, ArithmeticError):
        raise _DamagedError("a point's settings are incomplete or wrong") from None
    return results


def _is_a(value: Any, kind: Any) -> bool:
    origin, inner = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return any(_is_a(value, each) for each in inner)
    if origin in (list, dict):
        items = value.values() if isinstance(value, dict) else value
        return isinstance(value, origin) and all(_is_a(each, inner[-1]) for each in items)
    if kind in (int, float):
        return type(value) in (int, kind) and abs(value) < 1e300
    return kind is Any or isinstance(value, kind)


def _known(kind: Any, values: dict[str, Any]) -> dict[str, Any]:
    names = (each.name for each in fields(kind) if each.default is not None or each.name in values)
    return {name: values[name] for name in names}
