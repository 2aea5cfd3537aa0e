# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's points, gathered into curves with short names."""

from collections.abc import Sequence
from typing import Any

from ..design.checks import check_integer
from ..design.number_lists import shortened
from ..text import printable
from ..units import with_unit
from .points import Point

LEVELS = ("ebn0_db", "snr_db")
UNITS = {"baud": "Bd", "doppler": "Hz", "offset": "Hz", "delay_spread": "s"}
# Unless they are swept themselves, these follow from the receiver, the channel or the preset.
_DERIVED = ("paths", "interpolation", "iterations", "channel_taps", "frames", "data_length")
_WORDING = dict.fromkeys(("channel", "modulation", "receiver", "equalizer", "code"), "{}") | {
    "csi": "{} CSI",
    "code_rate": "rate {}",
    "rolloff": "roll-off {}",
    "baud": "{}",
    "power": "by {} power",
    "backoff_db": "back-off {} dB",
    "clock_ppm": "clock {} ppm",
    "ebn0_db": "Eb/N0 {} dB",
    "snr_db": "SNR {} dB",
}
_LONGEST_VALUE = 24  # characters; longer lists of paths or settings are numbered instead


def show(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(map(show, value))
    if isinstance(value, dict):
        return f"({', '.join(f'{show(key)} {show(each)}' for key, each in value.items())})"
    return f"{value:.10g}" if isinstance(value, float) else printable(value)


def value_of(point: Point, name: str) -> Any:
    """A level, or a setting of the scenario or its rig; None where there is none."""
    if name in LEVELS:
        return getattr(point, name)
    return flat_settings(point).get(name)


def flat_settings(point: Point) -> dict[str, Any]:
    """A rig that has no name stands as its own settings, such as backoff_db."""
    rig = point.settings.get("rig")
    return rig | point.settings | {"rig": None} if isinstance(rig, dict) else point.settings


def varied(settings: Sequence[dict[str, Any]]) -> list[str]:
    first, names = settings[0], dict.fromkeys(name for each in settings for name in each)
    return [name for name in names if any(each.get(name) != first.get(name) for each in settings)]


def named_curves(points: Sequence[Point], axis: str, against: str = "") -> dict[str, list[Point]]:
    """Each curve's points, under only those settings that tell it from the others.

    A curve runs along `axis`, or along the setting `against`, with one curve for each level.
    """
    names, along = varied(list(map(flat_settings, points))), against or axis
    if along not in LEVELS and len({value_of(point, axis) for point in points}) > 1:
        names.append(axis)

    def count(names: Sequence[str]) -> int:
        return len({repr([value_of(point, name) for name in names]) for point in points})

    for name in _DERIVED:
        if name != along and count(rest := [n for n in names if n != name]) == count(names):
            names = rest
    names = [name for name in names if name != along] or ["channel", "modulation"]
    words = zip(*(_words(name, [value_of(p, name) for p in points]) for name in names), strict=True)
    curves: dict[str, list[Point]] = {}
    for point, own in zip(points, words, strict=True):
        curves.setdefault(", ".join(filter(None, own)) or "default", []).append(point)
    return {name: sorted(own, key=lambda p: value_of(p, along)) for name, own in curves.items()}


def _words(name: str, values: list[Any]) -> list[str]:
    spelt = show(name).replace("_", " ")
    numbers = {text: n for n, text in enumerate(dict.fromkeys(map(show, values)), 1)}

    def word(value: Any) -> str:
        if value is None:
            return ""
        text = shortened(show(value))
        if isinstance(value, list | dict) and len(text) > _LONGEST_VALUE:
            return f"{spelt} {numbers[show(value)]}"
        if name in UNITS and isinstance(value, int | float):
            text = with_unit(value, UNITS[name], 10)
        return _WORDING[name].format(text) if name in _WORDING else f"{spelt} {text}"

    return list(map(word, values))


def chosen_name(curves: dict[str, list[Point]], choice: int | str) -> str:
    """Finds a curve by its name, or by its place from 0."""
    if not isinstance(choice, str):
        return list(curves)[check_integer("a curve's index", choice, -len(curves), len(curves) - 1)]
    if choice not in curves:
        raise ValueError(f"there is no curve {choice!r}, but {', '.join(map(repr, curves)):.500}")
    return choice
