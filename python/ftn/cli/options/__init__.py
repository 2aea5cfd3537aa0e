# SPDX-License-Identifier: GPL-3.0-or-later
"""Option types that take what GNU Radio users type, and the options that most commands have."""

import math
import re
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from ...design.checks import check_choice

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*([kKMGgmun]?)(?i:hz)?")
_POWERS = {"": 0, "k": 3, "K": 3, "M": 6, "G": 9, "g": 9, "m": -3, "u": -6, "n": -9}
_LONGEST_RANGE = 10_000


@contextmanager
def as_usage_error(subject: str = "it") -> Iterator[None]:
    """Hands a check's refusal to argparse, which puts the option's name in place of `subject`."""
    try:
        yield
    except ValueError as error:
        raise ArgumentTypeError(str(error).removeprefix(f"{subject} ")) from None


def _decimal(text: str) -> Decimal:
    match = _NUMBER.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    value = Decimal(match[1]).scaleb(_POWERS[match[2]]) if match else None
    if value is None or not math.isfinite(value):
        raise ArgumentTypeError(f"{text!r} is not a number such as 0.72, -5, 48k, 7.1M or 1e6")
    return value


def number(text: str) -> float:
    """48k, 7.1M, 1e6, -75. As in GNU Radio, M is mega and m is milli."""
    return float(_decimal(text))


def integer(text: str) -> int:
    """A number that is whole."""
    value = _decimal(text)
    if value != value.to_integral_value():
        raise ArgumentTypeError(f"{text!r} is not a whole number")
    return int(value)


def numbers(text: str) -> list[float]:
    """Numbers and inclusive ranges, first:last or first:step:last, separated by commas."""
    values: list[float] = []
    for item in text.split(","):
        parts = [_decimal(part) for part in item.split(":")]
        first, last = parts[0], parts[-1]
        step = parts[1] if len(parts) == 3 else Decimal(1)
        if len(parts) > 3 or step == 0 or (last - first) / step < 0:
            raise ArgumentTypeError(f"{item!r} is not a range first:step:last, such as 8:0.5:11")
        if len(values) + (last - first) / step >= _LONGEST_RANGE:
            raise ArgumentTypeError(f"{text!r} has more than {_LONGEST_RANGE} values")
        values += [float(first + i * step) for i in range(int((last - first) / step) + 1)]
    return values


def in_seconds(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """Lets number or numbers take times with their units: 300ns, 2.5us, 1ms."""
    return lambda text: parse(re.sub("[\N{MICRO SIGN}\u03bc]", "u", re.sub(r"s\b", "", text)))


def choice(choices: Iterable[str]) -> Callable[[str], str]:
    """One of some names, in any letter case, with or without hyphens."""
    names = tuple(choices)

    def parse(text: str) -> str:
        with as_usage_error():
            return check_choice("it", text, names)

    return parse


def add_number(parser: Any, flag: str, unit: str, text: str, default: float | None = None) -> None:
    parser.add_argument(flag, type=number, default=default, metavar=unit, help=text)


def add_integer(parser: Any, flag: str, text: str, default: int | None = None) -> None:
    parser.add_argument(flag, type=integer, default=default, metavar="N", help=text)
