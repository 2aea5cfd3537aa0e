# SPDX-License-Identifier: GPL-3.0-or-later
"""Complex numbers as one line of text: "1 1j -1 -1j".

A link keeps a user's points and pilot in this form, so that it stays hashable, and goes into JSON,
CSV and a command line as it is.
"""

import re
import zlib
from typing import Any

import numpy as np

from .types import Samples, frozen

_SEPARATORS = r"[\s,;\[\]()]+"
_MOST_SHOWN = 8  # numbers in a label


def as_numbers(name: str, value: Any) -> Samples | None:
    """Reads an array, or text with two numbers or more. Returns None for anything else."""
    try:
        if isinstance(value, str):
            text = value.lower().replace("\N{MINUS SIGN}", "-").replace("i", "j")
            words = re.split(_SEPARATORS, re.sub(r"(?<=\d) ([-+]) (?=\d)", r"\1", text))
            value = [complex(word) for word in words if word]
        array = np.asarray(value).squeeze()
    except ValueError:
        return None
    if array.dtype.kind not in "iufc" or array.size < 2:
        return None
    if array.ndim != 1:
        raise ValueError(
            f"{name} must be a flat array of complex numbers, not of shape {array.shape}"
        )
    if not 1e-15 < np.abs(array).max() < 1e15:
        raise ValueError(f"{name} must be finite numbers, and not all zero")
    return array.astype(np.complex64)


def spell(numbers: Samples) -> str:
    """Writes them with the fewest digits that give the same numbers back."""

    def digits(part: np.floating) -> str:
        return str(np.float32(part + 0)).removesuffix(".0")  # + 0 turns -0 into 0

    return " ".join(
        f"{digits(z.real)}+{digits(z.imag)}j".replace("+-", "-") if z.imag else digits(z.real)
        for z in numbers
    )


def of_unit_energy(numbers: Samples) -> Samples:
    """Scaled to a mean |x|^2 of 1."""
    precise = numbers.astype(complex)
    return frozen((precise / np.sqrt(np.mean(np.abs(precise) ** 2))).astype(np.complex64))


def shortened(setting: str) -> str:
    """A setting for people to read: a long list becomes its length and a checksum."""
    count = len(setting.split())
    if count <= _MOST_SHOWN or not re.fullmatch(r"[-+.\dej ]+", setting):
        return setting
    return f"{count} points #{zlib.crc32(setting.encode()):08x}"
