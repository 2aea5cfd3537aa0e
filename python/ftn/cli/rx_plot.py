# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of a reception: waterfall, delay profile and constellation."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..air import Status
from ..design.types import Samples
from ..files import replacing
from ..recordings.baseband import Placement

_BINS_PER_BAUD = 100
_MOST_ROWS = 512
_MOST_SYMBOLS = 5000


class Waterfall:
    """Spectra out to the baud either side. Rows merge in pairs as it grows, so memory is flat."""

    def __init__(self, rate: float, baud: float) -> None:
        self._window = np.hanning(round(_BINS_PER_BAUD * rate / baud)).astype(np.float32)
        half = min(_BINS_PER_BAUD, (self._window.size - 1) // 2)
        self._bins = np.arange(-half, half + 1)
        self.edge = (half + 0.5) * rate / self._window.size
        self._sums = np.zeros((_MOST_ROWS, self._bins.size))
        self._spectra, self._per_row = 0, 1
        self._rest = np.zeros(0, np.complex64)

    def add(self, samples: Samples) -> None:
        held, size = np.concatenate([self._rest, samples]), self._window.size
        whole = held.size - held.size % size
        self._rest = held[whole:]
        powers = (
            np.abs(np.fft.fft(held[:whole].reshape(-1, size) * self._window)[:, self._bins]) ** 2
        )
        while self._spectra + len(powers) > _MOST_ROWS * self._per_row:
            merged = self._sums[::2] + self._sums[1::2]
            self._sums = np.concatenate([merged, np.zeros_like(merged)])
            self._per_row *= 2
        np.add.at(self._sums, (self._spectra + np.arange(len(powers))) // self._per_row, powers)
        self._spectra += len(powers)

    def levels_db(self) -> np.ndarray:
        """One row for each stretch of time, relative to the highest level but for a spur."""
        rows = self._sums[: max(self._spectra // self._per_row, 1)] + 1e-30
        return 10 * np.log10(rows / np.percentile(rows, 98))


class ReceptionPlot:
    """Gathers as the signal arrives. A name that cannot be saved is refused at once."""

    def __init__(self, name: str, rate: float, baud: float) -> None:
        self._figure = Figure((11, 4), dpi=100, constrained_layout=True)
        self._path = Path(name)
        if self._path.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise ValueError(f"--plot needs a name that ends in .png, .pdf or .svg, not {name}")
        if not self._path.parent.is_dir():
            raise ValueError(f"--plot: there is no folder {self._path.parent}")
        self._waterfalls: dict[Placement, Waterfall] = defaultdict(lambda: Waterfall(rate, baud))

    def observe(self, placement: Placement, samples: Samples) -> None:
        self._waterfalls[placement].add(samples)

    def save(self, placement: Placement, seconds: float, status: Status) -> None:
        left, middle, right = self._figure.subplots(1, 3, gridspec_kw={"width_ratios": (4, 3, 3)})
        self._draw_waterfall(left, self._waterfalls[placement], seconds)
        middle.set(title="Delay profile", xlabel="delay (ms)", ylabel="share of the power (dB)")
        right.set(title="Equalized symbols", xlabel="I", ylabel="Q", aspect="equal")
        right.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6))
        title = "No burst was decoded"
        if (decoded := status.decoded) is not None and status.mode is not None:
            title = f"Last superframe: {status.mode.name}, SNR {decoded.snr_db:.1f} dB"
            if decoded.doppler_spread is not None:
                title += f", Doppler spread {decoded.doppler_spread:.2g} Hz"
            levels = 10 * np.log10(np.maximum(decoded.delay_profile, 1e-4))
            middle.fill_between(1e3 * decoded.delays, levels, -40, edgecolor="C0", alpha=0.7)
            middle.set_ylim(-40, 0)
            middle.grid(color="0.9")
            middle.set_axisbelow(True)
            symbols = decoded.symbols[:: decoded.symbols.size // _MOST_SYMBOLS + 1]
            right.plot(symbols.real, symbols.imag, ".", markersize=2, alpha=0.5)
        self._figure.suptitle(title)
        with replacing(self._path) as draft:
            self._figure.savefig(draft)

    def _draw_waterfall(self, axes: Any, waterfall: Waterfall, seconds: float) -> None:
        extent = (-waterfall.edge, waterfall.edge, seconds or 1, 0)
        image = axes.imshow(waterfall.levels_db(), extent=extent, aspect="auto", vmin=-50, vmax=0)
        axes.set(title="Waterfall", xlabel="from the signal's centre (Hz)", ylabel="time (s)")
        self._figure.colorbar(image, ax=axes, label="dB")
