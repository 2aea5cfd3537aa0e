# SPDX-License-Identifier: GPL-3.0-or-later
"""Results as text for people, and as CSV."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from ..channel.snr import noise_bandwidth_at, snr_convention
from ..design.number_lists import shortened
from ..units import with_unit
from .curves import UNITS, named_curves, show, varied
from .points import MEASURED, Point, SweepData
from .running.plan import LEAST_BAD_TRIALS

_ALWAYS_STATED = (
    *("channel", "doppler", "delay_spread", "offset", "clock_ppm"),
    *("level", "receiver", "csi", "iterations"),
    *("baud", "tau", "rolloff", "modulation", "code_rate", "frames", "pilot"),
)
_USUAL_PARTS = {
    "estimator": "default",
    "equalizer": "lmmse",
    "code": "convolutional",
    "rig": "ideal",
}
_SCHEME = {"precoder": "none", "pulse": "rrc", "transmitter": "default"}
_ALL_USUAL = _USUAL_PARTS | _SCHEME
# They follow those of release 1.0, which a script may read by their places.
_LATER_COLUMNS = (*_USUAL_PARTS, "sfer", "sfer_low", "sfer_high")
_ROUGH_NOTE = (
    f"* Fewer than {LEAST_BAD_TRIALS} superframes had errors, so one rare clump could "
    "take the BER beyond this interval."
)
_PASSES_SHOWN = 3  # the first two and the last


def _describe(settings: dict[str, Any], names: Iterable[str]) -> str:
    shown = {name: show(settings[name]) for name in names if name in settings and name != "paths"}
    shown |= {name: with_unit(settings[name], UNITS[name], 10) for name in shown if name in UNITS}
    if "baud" in shown:  # as it is typed: 2400, 100k, 1M
        shown["baud"] = with_unit(settings["baud"], "Bd", 10).replace(" ", "").removesuffix("Bd")
    shown |= {name: shortened(shown[name]) for name in ("modulation", "pilot") if name in shown}
    return ", ".join(f"{show(name).replace('_', ' ')} {text}" for name, text in shown.items())


def conditions(results: SweepData) -> str:
    """The main settings that all points share."""
    swept = varied([point.settings for point in results.points])
    settings = results.points[0].settings | {"seed": results.seed}
    parts = [name for name, usual in _ALL_USUAL.items() if settings.get(name, usual) != usual]
    shared = [name for name in (*_ALWAYS_STATED, *parts, "seed") if name not in swept]
    return f"{_describe(settings, shared)}; SNR {_convention(p.settings for p in results.points)}"


def _convention(settings: Iterable[dict[str, Any]]) -> str:
    listed = list(settings)
    power = " or ".join(sorted({each.get("power", "mean") for each in listed}))
    return snr_convention(*(noise_bandwidth_at(each["baud"]) for each in listed), power=power)


def curves(results: SweepData) -> dict[str, list[Point]]:
    """Each scenario's points, under the settings that tell it from the others."""
    swept = varied([point.settings for point in results.points])
    grouped: dict[str, list[Point]] = {}
    for point in results.points:
        grouped.setdefault(_describe(point.settings, swept), []).append(point)
    return grouped


def told_apart(settings: Sequence[dict[str, Any]]) -> tuple[str, list[str]]:
    """In words, the main settings that all share, and for each those that are its own."""
    first, swept = settings[0], varied(settings)
    parts = [name for name, usual in _ALL_USUAL.items() if first.get(name, usual) != usual]
    stated = (*_ALWAYS_STATED, *parts, "ebn0_db", "snr_db")
    shared = _describe(first, [name for name in stated if name in first and name not in swept])
    if "snr_db" in first:
        shared += f"; SNR {_convention(settings)}"
    return shared, [_describe(each, [name for name in swept if name in each]) for each in settings]


def align(rows: Sequence[Sequence[str]]) -> str:
    """Lays the rows out in columns, flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def _tables(results: SweepData) -> Iterator[tuple[str, list[list[str]]]]:
    """Each curve's caption, and its rows under a header."""
    for label, points in curves(results).items():
        last = len(points[0].ber) - 1
        passes = sorted({*range(min(last, _PASSES_SHOWN - 1)), last})
        header = ["Eb/N0", "SNR", "bits", "bad/superframes", *(f"BER it.{i}" for i in passes)]
        refines = any(len(set(point.mse_by_pass or ())) > 1 for point in points)
        header += ["95% interval", "SFER", *["MSE it.0"] * refines, "MSE"]
        rows = [header, *(_row(point, passes, refines) for point in points)]
        rate = with_unit(round(points[0].bit_rate), "bit/s")
        if (width := points[0].occupied_hz) and (peak := points[0].peak_to_average_db) is not None:
            rate += f", 99% of the power in {with_unit(width, 'Hz', 3)}"
            rate += f", peaks {peak:.1f} dB over the mean"
        yield f"{label}{': ' if label else ''}{rate}", rows


def _notes(results: SweepData) -> list[str]:
    return [_ROUGH_NOTE] if any(map(_is_rough, results.points)) else []


def as_text(results: SweepData) -> str:
    tables = (f"{caption}\n{align(rows)}" for caption, rows in _tables(results))
    return "\n\n".join([textwrap.fill(conditions(results), 100), *tables, *_notes(results)])


def as_html(results: SweepData) -> str:
    def tagged(tag: str, *texts: str) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    page = [tagged("p", conditions(results))]
    for caption, (header, *rows) in _tables(results):
        body = "".join(f"<tr>{tagged('td', *row)}</tr>" for row in rows)
        head = f"{tagged('caption', caption)}<thead><tr>{tagged('th', *header)}</tr></thead>"
        page.append(f"<table>{head}<tbody>{body}</tbody></table>")
    page.append(tagged("p", *_notes(results)))
    # The classes keep a notebook from reading dollar signs in a name as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(page)}</div>'


def _is_rough(point: Point) -> bool:
    return 0 < point.bad_superframes < LEAST_BAD_TRIALS


def _row(point: Point, passes: list[int], refines: bool) -> list[str]:
    mses = [point.mse_by_pass[0] if point.mse_by_pass else point.mse] * refines + [point.mse]
    return [
        f"{point.ebn0_db:.2f}",
        f"{point.snr_db:.2f}",
        str(point.bits),
        f"{point.bad_superframes}/{point.superframes}",
        *(f"{point.ber[index]:.2e}" if point.ber[index] else "0" for index in passes),
        f"{point.ber_low[-1]:.1e} {point.ber_high[-1]:.1e}{'*' if _is_rough(point) else ' '}",
        f"{point.sfer:.2e}" if point.sfer else "0",
        *("-" if mse is None else f"{mse:.2e}" for mse in mses),
    ]


def write_csv(rows: Sequence[dict[str, Any]], last: Sequence[str] = ()) -> str:
    """Writes every column that any row has, with those named in `last` at the end."""
    text = io.StringIO()
    columns = sorted(dict.fromkeys(name for row in rows for name in row), key=last.__contains__)
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writerow({name: cell("", name) for name in columns})
    writer.writerows(rows)
    return text.getvalue()


def cell(name: str, value: Any) -> Any:
    """A spreadsheet would take 3/4 for a date, and some pilots for numbers."""
    if name == "code_rate":
        return float(Fraction(value))
    if name == "pilot" and re.fullmatch("[0-9a-f]+", value):
        return f"0x{value}"
    text = show(value)
    return (
        f"'{text}" if isinstance(value, str | list) and text.startswith(tuple("=+-@\t\r")) else text
    )


def as_csv(results: SweepData, format_version: int) -> str:
    """One row a point. ber and its neighbours are of the last pass."""
    rows, named = [], named_curves(results.points, results.axis)
    curve_of = {id(point): name for name, points in named.items() for point in points}
    for point in results.points:
        values = {n: each for n, each in point.as_dict().items() if not n.startswith("group_")}
        rates = {"sfer": point.sfer} | {n: values.pop(n, None) for n in ("sfer_low", "sfer_high")}
        values.pop("sfer", None)
        rates |= {f"mse_{index}": mse for index, mse in enumerate(values.pop("mse_by_pass", ()))}
        settings = values.pop("settings") | {"version": results.version}
        row = {name: each[-1] if isinstance(each, list) else each for name, each in values.items()}
        row |= {name: cell(name, value) for name, value in settings.items()}
        row |= {"seed": settings.get("seed", results.seed), "format_version": format_version}
        rates["noise_bandwidth"] = noise_bandwidth_at(settings["baud"])
        rates["curve"] = cell("curve", curve_of[id(point)])
        rows.append(row | {f"ber_{index}": ber for index, ber in enumerate(point.ber)} | rates)
    mses = [name for row in rows for name in row if name.startswith("mse_")]
    last = [*_LATER_COLUMNS, *mses, "noise_bandwidth", *_SCHEME, "power", *MEASURED, "curve"]
    return write_csv(rows, last)
