# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's results, and their files."""

import json
import os
from dataclasses import fields
from pathlib import Path
from types import UnionType
from typing import TYPE_CHECKING, Any, get_args, get_origin, get_type_hints

from . import plots, tables
from .measurement import Measurement
from .points import Point, SweepData

if TYPE_CHECKING:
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

    def plot(self) -> "Figure":
        """BER and superframe error rate, with their confidence intervals, and MSE."""
        return plots.sweep_figure(self)

    def _to_csv(self) -> str:
        return tables.as_csv(self, FORMAT_VERSION)

    @classmethod
    def load(cls, file: str | os.PathLike[str]) -> "Results":
        """Reads a JSON file of this or an earlier release."""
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
