# SPDX-License-Identifier: GPL-3.0-or-later
"""What the results of sweeps and analyses share: their files, and their plot in a notebook."""

import base64
import os
from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..files import check_writable, replacing
from . import plots
from .matlab import as_matlab

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOTS = (".png", ".svg", ".pdf", ".eps")
_SUFFIXES = (".json", ".csv", ".mat", *_PLOTS)


class Measurement(ABC):
    @abstractmethod
    def to_json(self) -> str: ...

    @abstractmethod
    def _to_csv(self) -> str: ...

    @abstractmethod
    def _to_matlab(self) -> dict[str, Any]: ...

    @abstractmethod
    def plot(self) -> "Figure": ...

    def save(self, file: str | os.PathLike[str], **plot: Any) -> None:
        """Writes .json, .csv or .mat; or .png, .svg, .pdf or .eps, with the keywords of plot()."""
        suffix = _suffix(file)
        if plot and suffix not in _PLOTS:
            raise ValueError(f"{file} is no plot, so it takes no {', '.join(plot)}")
        with replacing(file) as draft:
            if suffix == ".json":
                draft.write_text(self.to_json() + "\n", encoding="utf-8")
            elif suffix == ".csv":
                draft.write_text(self._to_csv(), encoding="utf-8")
            elif suffix == ".mat":
                draft.write_bytes(as_matlab(self._to_matlab()))
            else:
                self.plot(**plot).savefig(draft, format=suffix[1:])

    def _plot_as_html(self) -> str:
        image = base64.b64encode(plots.as_png(self.plot())).decode()
        return f'<img alt="plot" src="data:image/png;base64,{image}">'


def _suffix(file: str | os.PathLike[str]) -> str:
    suffix = Path(file).suffix.lower()
    if suffix not in _SUFFIXES:
        raise ValueError(f"{file}: the name must end in one of {', '.join(_SUFFIXES)}")
    return suffix


def is_plot(file: str | os.PathLike[str]) -> bool:
    return _suffix(file) in _PLOTS


def check_destination(file: str | os.PathLike[str]) -> None:
    """Fails now, rather than after the measurement, if save() plainly would."""
    _suffix(file)
    check_writable(file)
