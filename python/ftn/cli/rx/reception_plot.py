# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture of a reception: waterfall, delay profile and constellation."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ...air import Status
from ...air.scanner.channels import Found, Place
from ...design.types import Reals
from ...files import replacing
from ...recordings.waterfall import Waterfall
from ...units import unit_for, with_unit

_BINS_PER_BAUD = 100
_CLOSE_VIEW = 1.25  # bauds either side of the signal
_WIDE = 6  # bauds: a wider input gets a waterfall of its own, on top
_MOST_COLUMNS = 800  # fewer than the pixels, so that no narrow signal falls between them
_MOST_SYMBOLS = 5000
_MOST_MARKS = 200
_RANGE_DB = (15, 90)  # the scale reaches down to the noise, within these


class ReceptionPlot:
    """Gathers as the signal arrives. A name that cannot be saved is refused at once."""

    def __init__(self, name: str, rate: float, places: Sequence[Place]) -> None:
        self._path = Path(name)
        if self._path.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise ValueError(f"--plot needs a name that ends in .png, .pdf or .svg, not {name}")
        if not self._path.parent.is_dir():
            raise ValueError(f"--plot: there is no folder {self._path.parent}")
        self._rate, self._expected = rate, places[0]
        bins = round(_BINS_PER_BAUD * rate / self._expected.baud)
        readings = {replace(each.placement, carrier=0) for each in places}
        self._waterfalls = {each: Waterfall(bins, each.iq) for each in readings}
        self._bursts: deque[Found] = deque(maxlen=_MOST_MARKS)

    def observe(self, item: Reals | int) -> None:
        """Frames, or a number that were lost."""
        for reading, waterfall in self._waterfalls.items():
            if isinstance(item, int):
                waterfall.skip(item)
            else:
                waterfall.add(reading.select(item))

    def mark(self, found: Found) -> None:
        self._bursts.append(Found(found.header, replace(found.burst, blocks={}), found.placement))

    def save(self, seconds: float, status: Status) -> None:
        (placement, baud), centre = self._expected, self._expected.placement.carrier
        if self._bursts:
            last = self._bursts[-1]
            placement, baud, centre = last.placement, last.burst.baud, last.frequency
        waterfall = self._waterfalls[replace(placement, carrier=0)]
        frequencies = waterfall.frequencies * self._rate
        is_cropped = np.ptp(frequencies) > _WIDE * baud
        # Above the bursts in a rig's audio there is nothing to see.
        is_plain = self._bursts and all(each.frequency < _WIDE * baud / 3 for each in self._bursts)
        is_wide = bool(is_cropped and (placement.iq or not is_plain))
        figure = Figure((11, 4 + 3 * is_wide), dpi=100, constrained_layout=True)
        rows = figure.subfigures(2, height_ratios=(3, 4)) if is_wide else [figure]
        close, profile, symbols = rows[-1].subplots(1, 3, gridspec_kw={"width_ratios": (4, 3, 3)})
        shown = np.abs(frequencies - centre) <= (_CLOSE_VIEW * baud if is_cropped else np.inf)
        self._draw_waterfall(close, waterfall.powers[:, shown], frequencies[shown], seconds)
        close.set(title="Waterfall")
        if is_wide:
            whole = rows[0].add_subplot(title="The whole input")
            self._draw_waterfall(whole, waterfall.powers, frequencies, seconds)
        rows[-1].suptitle(_draw_superframe(profile, symbols, status))
        with replacing(self._path) as draft:
            figure.savefig(draft)

    def _draw_waterfall(self, axes: Any, powers: Reals, frequencies: Reals, seconds: float) -> None:
        starts = np.arange(0, frequencies.size, -(-frequencies.size // _MOST_COLUMNS))
        levels = 10 * np.log10(np.maximum.reduceat(powers, starts, axis=1) + np.float32(1e-37))
        # The top is that of the strongest frequency while it is on, rather than of a crash.
        levels -= np.percentile(levels.max(axis=1), 80)
        lowest = np.clip(np.percentile(levels, 5), -_RANGE_DB[1], -_RANGE_DB[0])
        extent = (frequencies[0], frequencies[-1], seconds or 1, 0)
        image = axes.imshow(
            levels, extent=extent, aspect="auto", vmin=lowest, vmax=0, interpolation="nearest"
        )
        marks = [(each.frequency, max(each.burst.start, 0)) for each in self._bursts]
        if seen := [mark for mark in marks if extent[0] <= mark[0] <= extent[1]]:
            axes.plot(*zip(*seen, strict=True), "rv", clip_on=False, label="a burst begins")
            axes.legend(loc="lower right", fontsize="small")
        axes.set(xlabel="frequency in the input (Hz)", ylabel="time (s)")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.locator_params("x", nbins=5 if len(levels[0]) < _MOST_COLUMNS / 2 else 12)
        axes.figure.colorbar(image, ax=axes, label="dB", pad=0.01)


def _draw_superframe(profile: Any, constellation: Any, status: Status) -> str:
    """Returns the figure's title."""
    profile.set(title="Delay profile", xlabel="delay", ylabel="share of the power (dB)")
    constellation.set(title="Equalized symbols", xlabel="I", ylabel="Q", aspect="equal")
    constellation.set(xlim=(-1.6, 1.6), ylim=(-1.6, 1.6))
    if (decoded := status.decoded) is None or status.mode is None:
        return "No burst was decoded"
    levels = 10 * np.log10(np.maximum(decoded.delay_profile, 1e-4))
    scale, unit = unit_for(np.abs(decoded.delays).max(initial=0), "s")
    profile.set_xlabel(f"delay ({unit})")
    profile.fill_between(decoded.delays / scale, levels, -40, edgecolor="C0", alpha=0.7)
    profile.set_ylim(-40, 0)
    profile.grid(color="0.9")
    profile.set_axisbelow(True)
    symbols = decoded.symbols[:: decoded.symbols.size // _MOST_SYMBOLS + 1]
    constellation.plot(symbols.real, symbols.imag, ".", markersize=2, alpha=0.5)
    title = f"Last superframe: {status.mode.name}, SNR {decoded.snr_db:.1f} dB"
    if decoded.doppler_spread is not None:
        title += f", Doppler spread {with_unit(decoded.doppler_spread, 'Hz', 2)}"
    return title
