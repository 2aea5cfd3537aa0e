# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that describe a simulated rig and band, shared by channel and simulate."""

import itertools
import math
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import Any

from ...channel.rigs import AMPLIFIERS, FILTERS, RIGS, Rig
from .. import options

# A flag, the Rig's setting, its unit, and its help.
_NUMBERS = (
    ("--backoff", "backoff_db", "DB", "the amplifier saturates so far above the signal's power"),
    ("--smoothness", "smoothness", "P", "of Rapp's amplifier (default 2)"),
    ("--phase-noise", "phase_noise", "HZ", "the linewidth of both oscillators together"),
    ("--iq-gain", "iq_gain_db", "DB", "of the receiver's I channel over its Q channel"),
    ("--iq-phase", "iq_phase_deg", "DEG", "by which they are out of quadrature"),
    ("--agc", "agc_decay", "SECONDS", "the AGC's decay time, such as 0.1 or 0.5"),
    ("--agc-attack", "agc_attack", "SECONDS", "its attack time (default 0.002)"),
    ("--crashes", "crashes", "N", "static crashes a second"),
    ("--crash-level", "crash_db", "DB", "their power in 3 kHz, over the signal's (default 30)"),
    ("--crash-length", "crash_length", "SECONDS", "default 0.001"),
    ("--interference-level", "interference_db", "DB", "over the signal's (default 0)"),
    ("--interference-shift", "interference_shift", "HZ", "moves the interference"),
)
_OPTIONAL = ("filter", "backoff_db", "agc_decay")  # "off" takes these out of a named rig
# Each of these flags would do nothing without that setting.
_NEEDS = {
    "--amplifier": "--backoff",
    "--smoothness": "--backoff",
    "--agc-attack": "--agc",
    "--crash-level": "--crashes",
    "--crash-length": "--crashes",
    "--interference-level": "--interference",
    "--interference-shift": "--interference",
}
_SETTINGS = {flag: name for flag, name, *_ in _NUMBERS} | {
    f"--{name}": name for name in ("filter", "passband", "carrier", "interference", "amplifier")
}
_MOST_RIGS = 1000


def _passband(text: str) -> tuple[float, float]:
    edges = re.split(r"\s*(?:[:,]|(?<=[\dkKzZ ])[-\N{EN DASH}])\s*", text.strip())
    if len(edges) != 2:
        raise ArgumentTypeError(f"{text!r} is not LOW:HIGH in Hz, such as 300:2700")
    return options.number(edges[0]), options.number(edges[1])


def _number_or_off(text: str) -> float | str:
    return "off" if text.strip().lower() == "off" else options.number(text)


def _listed(parse: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    def items(text: str) -> list[Any]:
        parts = (options.numbers(each) if ":" in each else [each] for each in text.split(","))
        return [parse(str(each)) for part in parts for each in part]

    return items


def add_rig_arguments(
    parser: ArgumentParser, with_carrier: bool = False, lists: bool = False
) -> None:
    """With `lists`, the amplifier and the numbers take lists, for chosen_rigs."""
    group = parser.add_argument_group(
        "the rig and the band",
        'The others change the named rig; --filter, --backoff and --agc may be "off".'
        + " Numbers and --amplifier take lists." * lists,
    )

    def add(flag: str, parse: Any, unit: str, text: str) -> None:
        dest = f"rig_{_SETTINGS.get(flag, 'name')}"
        if lists and (flag == "--amplifier" or parse in (options.number, _number_or_off)):
            parse = _listed(parse)
        group.add_argument(flag, dest=dest, type=parse, metavar=unit, help=text)

    add("--rig", options.choice(RIGS), "NAME", "ideal (default), or an ordinary SSB transceiver")
    kinds = options.choice([*FILTERS, "off"])
    add("--filter", kinds, "KIND", f"the SSB filter at each end: {', '.join(FILTERS)}")
    add("--passband", _passband, "LOW:HIGH", "its edges in the audio (default 300:2700)")
    if with_carrier:
        add("--carrier", options.number, "HZ", "the signal's place in it (default: the middle)")
    for flag, name, unit, text in _NUMBERS:
        if flag == "--smoothness":
            add("--amplifier", options.choice(AMPLIFIERS), "MODEL", "rapp (default) or saleh")
        if flag == "--interference-level":
            add("--interference", str, "FILE", "a recording that is mixed in, over and over")
        add(flag, _number_or_off if name in _OPTIONAL else options.number, unit, text)


def chosen_rigs(args: Namespace) -> list[Rig]:
    """Every combination of the lists."""
    given = {name: value for name, value in vars(args).items() if name.startswith("rig_")}
    lists = [value if isinstance(value, list) else [value] for value in given.values()]
    if math.prod(map(len, lists)) > _MOST_RIGS:
        raise ValueError(f"a sweep has at most {_MOST_RIGS} rigs")
    chosen = [dict(zip(given, values, strict=True)) for values in itertools.product(*lists)]
    for flag, needed in _NEEDS.items():  # in --backoff off,6 --amplifier saleh, off is linear
        name = f"rig_{_SETTINGS[needed]}"
        unused = [each for each in chosen if each[name] == (0 if needed == "--crashes" else "off")]
        for each in unused if len(unused) < len(chosen) else ():
            each[f"rig_{_SETTINGS[flag]}"] = None
    return [chosen_rig(Namespace(**each)) for each in chosen]


def chosen_rig(args: Namespace) -> Rig:
    rig = RIGS[args.rig_name or "ideal"]
    values = {name: getattr(args, f"rig_{name}", None) for name in _SETTINGS.values()}
    given = {name: value for name, value in values.items() if value is not None}
    if "passband" in given and not rig.filter:
        given.setdefault("filter", FILTERS[0])
    given |= {name: None for name in _OPTIONAL if given.get(name) == "off"}
    try:
        rig = Rig.named(args.rig_name or "ideal", **given)
    except ValueError as error:
        name, reason = str(error).split(" ", 1)
        flags = {name: flag for flag, name in _SETTINGS.items()}
        raise ValueError(f"{flags.get(name, name)} {reason}") from None
    for flag, needed in _NEEDS.items():
        if _SETTINGS[flag] in given and getattr(rig, _SETTINGS[needed]) == getattr(
            Rig, _SETTINGS[needed]
        ):
            raise ValueError(f"{flag} does nothing without {needed}")
    return rig
