# SPDX-License-Identifier: GPL-3.0-or-later
"""Results in MATLAB's format 5, which Octave reads too."""

import io
import json
import re
from typing import Any

import numpy as np

from .points import Point

_LONGEST_FIELD = 63
_BY_PASS = ("errors", "ber", "ber_low", "ber_high")


def as_matlab(variables: dict[str, Any]) -> bytes:
    """`curves` becomes an array of structures.

    The rest goes into `about`, since variables named format or version would hide MATLAB's own.
    """
    from scipy.io import savemat  # slow to import

    curves = variables["curves"]
    names = dict.fromkeys(name for curve in curves for name in curve)
    array = np.empty(len(curves), [(name, object) for name in names])
    for index, curve in enumerate(curves):
        array[index] = tuple(_converted(curve.get(name)) for name in names)
    file = io.BytesIO()
    about = _converted({name: value for name, value in variables.items() if name != "curves"})
    savemat(file, {"about": about, "curves": array}, long_field_names=True, oned_as="column")
    return file.getvalue()


def curve_fields(name: str, points: list[Point]) -> dict[str, Any]:
    """Each number as a column with one row a point. As in CSV, ber is of the last pass."""
    rows = [point.as_dict() | {"sfer": point.sfer} for point in points]
    fields: dict[str, Any] = {"name": name, "settings": points[0].settings}
    for key in dict.fromkeys(key for row in rows for key in row):
        if key != "settings" and not key.startswith("group_"):
            fields[key] = _matrix([row.get(key) for row in rows])
    last = {key: fields[key][:, -1] for key in _BY_PASS}
    return fields | last | {f"{key}_by_pass": fields[key] for key in _BY_PASS}


def _matrix(rows: list[Any]) -> np.ndarray:
    """What was not measured is NaN."""
    return np.array(np.broadcast_arrays(*(np.array(row, float) for row in rows)))


def _converted(value: Any) -> Any:
    """Numbers are doubles, since MATLAB rounds arithmetic on integers. Lists are JSON text."""
    if isinstance(value, dict):
        return {_field(key): _converted(each) for key, each in value.items()}
    if isinstance(value, list):
        return json.dumps(value)
    if isinstance(value, int):
        return np.uint64(value) if 2**53 < value < 2**64 else float(value)
    return np.nan if value is None else value


def _field(name: str) -> str:
    return re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", name, flags=re.A))[:_LONGEST_FIELD]
