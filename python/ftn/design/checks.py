# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of settings, whose messages name the setting and what would work."""

import math
import numbers
import os
import re
from collections.abc import Iterable
from typing import Any

MOST_JOBS = 1024


def check_number(name: str, value: Any, low: float, high: float) -> float:
    """Returns the value as a float."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not low <= float(value) <= high:
        shown = f"{float(value):.10g}" if is_number else repr(value)
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, not {shown}")
    return float(value)


def check_integer(name: str, value: Any, low: int, high: int) -> int:
    """Returns the value as an int; 32.0 counts as 32."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not low <= value <= high or value != math.floor(value):
        raise ValueError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def check_choice(name: str, value: Any, choices: Iterable[str]) -> str:
    """Returns the choice that is meant, whatever the letter case, hyphens and spaces."""

    def plain(text: Any) -> str:
        return re.sub(r"[-_\s]", "", str(text)).lower()

    by_plain_name = {plain(choice): choice for choice in choices}
    if plain(value) not in by_plain_name:
        raise ValueError(
            f"{name} must be one of {', '.join(by_plain_name.values())}, not {value!r}"
        )
    return by_plain_name[plain(value)]


def check_seed(value: Any, name: str = "seed") -> int:
    """Returns the value as a 64-bit seed."""
    return check_integer(name, value, 0, 2**64 - 1)


def job_count(jobs: int | None) -> int:
    """Checks a number of jobs. None means one for each core that this process may use."""
    if jobs is not None:
        return check_integer("jobs", jobs, 1, MOST_JOBS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
