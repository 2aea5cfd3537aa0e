# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's results, and their files."""

import errno
import json
import os
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import __version__
from ..files import replacing
from . import plots, tables
from .grid import settings_of
from .plan import Plan
from .statistics import Totals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = "gr-ftn sweep"
FORMAT_VERSION = 1
_SUFFIXES = (".json", ".csv", ".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Point:
    """One scenario at one SNR. The lists hold one value for each turbo pass.

    Attributes:
        ber_low: With ber_high, a 95% confidence interval over trials.
        mse: Of the channel estimate; None where it cannot be measured.
        bad_superframes: Those with errors after the last pass.
        consecutive: Superframes in a trial.
        bit_rate: Data bits a second.
        settings: Of the link and the scenario.
    """

    ebn0_db: float
    snr_db: float
    bits: int
    errors: list[int]
    ber: list[float]
    ber_low: list[float]
    ber_high: list[float]
    mse: float | None
    superframes: int
    bad_superframes: int
    consecutive: int
    bit_rate: float
    settings: dict[str, Any]

    @classmethod
    def from_totals(cls, plan: Plan, totals: Totals) -> "Point":
        errors = totals.errors.tolist()
        low, high = zip(*map(totals.interval, range(len(errors))), strict=True)
        return cls(
            ebn0_db=plan.ebn0_db,
            snr_db=plan.snr_db,
            bits=totals.bits,
            errors=errors,
            ber=[count / totals.bits for count in errors],
            ber_low=list(low),
            ber_high=list(high),
            mse=totals.mse,
            superframes=totals.superframes,
            bad_superframes=totals.bad_superframes,
            consecutive=plan.trial_size(0),
            bit_rate=plan.scenario.link.bit_rate,
            settings=settings_of(plan.scenario),
        )


@dataclass(frozen=True)
class Results:
    """The points of a sweep, in the order asked for. Printing it gives a table.

    Attributes:
        stop: The limits on superframes, bits and errors.
        axis: ebn0_db or snr_db, whichever was asked for.
        version: Of the gr-ftn that measured them.
    """

    points: list[Point]
    seed: int
    stop: dict[str, int | None]
    axis: str = "ebn0_db"
    version: str = __version__

    def __str__(self) -> str:
        return tables.as_text(self)

    def to_json(self) -> str:
        """Everything, as a document that load() reads."""
        document = {"format": FORMAT, "format_version": FORMAT_VERSION} | asdict(self)
        document["points"] = document.pop("points")
        return json.dumps(document, indent=1, allow_nan=False)

    def plot(self) -> "Figure":
        """BER, with its confidence intervals, and MSE."""
        return plots.sweep_figure(self)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Writes .json or .csv, or the plot as .png, .svg or .pdf."""
        suffix = _suffix(file)
        with replacing(file) as draft:
            if suffix == ".json":
                draft.write_text(self.to_json() + "\n", encoding="utf-8")
            elif suffix == ".csv":
                draft.write_text(tables.as_csv(self, FORMAT_VERSION), encoding="utf-8")
            else:
                self.plot().savefig(draft, format=suffix[1:])

    @classmethod
    def load(cls, file: str | os.PathLike[str]) -> "Results":
        """Reads a JSON file of this or an earlier release."""
        try:
            document = json.loads(Path(file).read_bytes())
            if document["format"] == FORMAT and document["format_version"] <= FORMAT_VERSION:
                points = [Point(**_known(Point, point)) for point in document["points"]]
                if points:
                    return cls(**_known(cls, document | {"points": points}))
            is_newer = document["format"] == FORMAT and document["format_version"] > FORMAT_VERSION
        except (ValueError, KeyError, TypeError, RecursionError):
            is_newer = False
        problem = "needs a newer gr-ftn" if is_newer else "does not hold the results of a sweep"
        raise ValueError(f"{file} {problem}")


def _known(kind: Any, values: dict[str, Any]) -> dict[str, Any]:
    return {field.name: values[field.name] for field in fields(kind)}


def _suffix(file: str | os.PathLike[str]) -> str:
    suffix = Path(file).suffix.lower()
    if suffix not in _SUFFIXES:
        raise ValueError(f"{file}: the name must end in one of {', '.join(_SUFFIXES)}")
    return suffix


def check_destination(file: str | os.PathLike[str]) -> None:
    """Fails now, rather than after the sweep, if save() plainly would."""
    _suffix(file)
    path = Path(file)
    if path.is_dir():
        code = errno.EISDIR
    elif not path.parent.is_dir():
        code = errno.ENOENT
    elif not os.access(path if path.exists() else path.parent, os.W_OK):
        code = errno.EACCES
    else:
        return
    raise OSError(code, os.strerror(code), str(file))
