# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes scenarios from a flat dictionary of settings, and such a dictionary from a scenario."""

import itertools
import math
import numbers
from collections.abc import Iterable
from dataclasses import asdict, fields, replace
from typing import Any

from ..air.formats.mode import most_frames
from ..channel.profiles import (
    MODEL3_TAPS,
    BlockFading,
    ChannelProfile,
    Path,
    check_profile,
    stated_settings,
)
from ..channel.rigs import RIGS, Rig
from ..design.checks import check_choice
from ..design.link import FRAME_PRESETS, Link
from ..design.parts import Part
from .scenario import Scenario

MOST_SCENARIOS = 1000
_LINK_SETTINGS = tuple(field.name for field in fields(Link) if field.init)
_LATER_SETTINGS = ("precoder", "pulse", "transmitter")
_SCENARIO_SETTINGS = tuple(field.name for field in fields(Scenario) if field.name != "link")


def scenarios(**settings: Any) -> list[Scenario]:
    """Every combination of settings, each of which is one value or a list of them.

    The names are those of Link and Scenario, and `preset`. The last name changes fastest.
    On model3, channel_taps is 9 unless it is given or a preset sets it.
    """
    known = ("preset", *_LINK_SETTINGS, *_SCENARIO_SETTINGS)
    for name in settings:
        if name not in known:
            raise ValueError(f"{name} is not a setting; they are {', '.join(known)}")
    lists = [_alternatives(name, value) for name, value in settings.items()]
    count = math.prod(map(len, lists))
    if count > MOST_SCENARIOS:
        raise ValueError(f"a sweep has at most {MOST_SCENARIOS} scenarios, not {count}")
    chosen = (dict(zip(settings, values, strict=True)) for values in itertools.product(*lists))
    return list(dict.fromkeys(map(_scenario, chosen)))


def _alternatives(name: str, value: Any) -> list[Any]:
    if isinstance(value, str | dict) or callable(value) or not isinstance(value, Iterable):
        return [value]
    values = list(itertools.islice(value, MOST_SCENARIOS + 1))
    if not values:
        raise ValueError(f"{name} is an empty list")
    is_pair = name == "generators" and not isinstance(values[0], Iterable)
    is_array = name in ("channel", "modulation", "pilot") and isinstance(values[0], numbers.Complex)
    return [values] if is_pair or is_array or isinstance(values[0], Path) else values


def _scenario(settings: dict[str, Any]) -> Scenario:
    preset = check_choice("preset", settings.get("preset", "standard"), FRAME_PRESETS)
    link = {name: settings[name] for name in _LINK_SETTINGS if name in settings}
    rest = {name: settings[name] for name in _SCENARIO_SETTINGS if name in settings}
    if preset == "standard" and check_profile(rest.get("channel", Scenario.channel)) == "model3":
        link.setdefault("channel_taps", MODEL3_TAPS)
    made = Link(**link) if preset == "standard" else Link.from_preset(preset, **link)
    scenario = Scenario(made, **rest)
    if scenario.level == "air" and "frames" not in link and made.frames > most_frames(made):
        shorter = replace(scenario, link=replace(made, frames=most_frames(made)))
        return shorter if shorter.is_burst else scenario
    return scenario


def link_settings(link: Link) -> dict[str, Any]:
    """Returns the link's settings in JSON's types. Release 1.1 can read those of its own links."""
    usual = [name for name in _LATER_SETTINGS if getattr(link, name) == getattr(Link, name)]
    return {name: _plain(getattr(link, name)) for name in _LINK_SETTINGS if name not in usual}


def settings_of(scenario: Scenario) -> dict[str, Any]:
    """Returns the settings of the scenario and its link, in JSON's types.

    Those that are None are left out. A profile with the user's own name adds its `paths`.
    """
    channel: Any = scenario.channel
    own = {name: _plain(getattr(scenario, name)) for name in _SCENARIO_SETTINGS}
    own |= stated_settings(channel)
    if isinstance(channel, ChannelProfile) and channel.name:
        own["paths"] = _plain(channel.base)
    own = {name: value for name, value in own.items() if value is not None}
    return own | {name: _plain(getattr(scenario.link, name)) for name in _LINK_SETTINGS}


def _plain(value: Any) -> Any:
    """A user's part leaves only its name, from which nothing can be run."""
    if isinstance(value, Part):
        return value.name
    if isinstance(value, Rig):
        changes = {name: _plain(each) for name, each in value.changes().items()}
        return str(value) if value in RIGS.values() else changes
    if isinstance(value, ChannelProfile):
        return value.name or _plain(value.base)
    if isinstance(value, BlockFading):
        return _plain(value.paths)
    if isinstance(value, tuple):
        return [_plain(each) for each in value]
    if isinstance(value, complex):
        return repr(value).strip("()") if value.imag else value.real
    if isinstance(value, Path):
        return {
            key: each if isinstance(each, str) else float(each)
            for key, each in asdict(value).items()
            if key in ("delay", "gain_db", "spread", "shift") or each != getattr(Path, key)
        }
    return value
