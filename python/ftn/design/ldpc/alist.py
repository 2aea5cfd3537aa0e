# SPDX-License-Identifier: GPL-3.0-or-later
"""MacKay's alist format for a binary parity-check matrix.

Its numbers are: bits and checks; the largest degree of each; every bit's degree; every check's;
each bit's checks; and each check's bits. The lists count from 1, and may be padded with zeros.
"""

import re
from typing import NamedTuple

import numpy as np

from ..types import Indices
from .graph import MOST_BIT_DEGREE

MOST_BITS, MOST_ONES, MOST_BYTES = 1 << 18, 1 << 21, 1 << 26
_SEPARATORS = str.maketrans(dict.fromkeys(",;|\"'[]\0\x1a\ufeff\u200b", " "))


class Matrix(NamedTuple):
    bit_count: int
    checks: Indices  # of each 1, in the order of checks and then bits
    bits: Indices


def parse_alist(data: bytes) -> Matrix:
    """The longer side is taken for the bits, since some programs write the transpose."""
    numbers, remark = _numbers(data)
    try:
        return _matrix(numbers)
    except ValueError as error:
        raise ValueError(f"{error}{remark}") from None


def _numbers(data: bytes) -> tuple[Indices, str]:
    """Returns the file's numbers, and a remark on the first line that had to be left out.

    The format is so redundant that leaving out anything but a title or a note is noticed later.
    """
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        text = data.decode("utf-32" if data[2:4] == b"\0\0" else "utf-16", "replace")
    else:
        text = data.replace(b"\0", b"").decode("utf-8", "replace")
    kept: list[float] = []
    remark = ""
    for number, line in enumerate(text.translate(_SEPARATORS).splitlines(), 1):
        try:
            values = [float(word) for word in re.split("[#%]|//", line, maxsplit=1)[0].split()]
        except ValueError:
            values = [-1]
        if all(0 <= value < 2**31 and value.is_integer() for value in values):
            if not kept and len(values) == 3 and values[2] > 2:
                remark = f" (line {number} has three numbers, as if the code were not binary)"
            kept += values
        elif not remark:
            remark = f" (line {number} was left out: it holds more than whole numbers from 0)"
    return np.array(kept, np.int64), remark


def _matrix(numbers: Indices) -> Matrix:
    if numbers.size < 4 or not numbers[:2].all():
        raise ValueError("it is not an alist, which begins with the numbers of bits and of checks")
    first, second = sizes = numbers[:2].tolist()
    if max(sizes) > MOST_BITS:
        raise ValueError(f"a matrix has at most {MOST_BITS} bits, not {max(sizes)}")
    degrees, lists = np.split(numbers[4:], [first + second])
    if degrees.size < first + second:
        raise ValueError(f"it ends among the degrees of its {first} columns and {second} rows")
    ones, row_ones = degrees[:first].sum(), degrees[first:].sum()
    if ones != row_ones:
        raise ValueError(f"its columns' degrees add up to {ones}, but its rows' to {row_ones}")
    if not 0 < ones <= MOST_ONES:
        raise ValueError(f"a matrix has 1 to {MOST_ONES} ones, not {ones}")
    lists = lists[lists > 0] - 1
    if lists.size not in (ones, 2 * ones):  # the rows' lists only repeat the columns'
        raise ValueError(
            f"its lists have {lists.size} entries where the degrees promise {2 * ones}: "
            + ("it is cut short, or counts from 0" if lists.size < 2 * ones else "there is more")
        )
    columns, rows = np.repeat(np.arange(first), degrees[:first]), lists[:ones]
    if (beyond := np.flatnonzero(rows >= second)).size:
        column, row = columns[beyond[0]] + 1, rows[beyond[0]] + 1
        raise ValueError(f"column {column} lists row {row}, but there are only {second}")
    keys = np.sort(rows << 32 | columns)
    if (twice := keys[1:][np.diff(keys) == 0]).size:
        raise ValueError(f"{_entry(twice[0])} is listed twice")
    row_of_entry = np.repeat(np.arange(second), degrees[first:])
    again = row_of_entry << 32 | lists[ones:] if lists.size > ones else keys
    if (lacking := np.setdiff1d(keys, again)).size:
        raise ValueError(f"{_entry(lacking[0])} is in the column's list, but not in the row's")
    if not np.array_equal(keys >> 32, row_of_entry):
        raise ValueError("its columns' lists do not give its rows their degrees")
    keys = keys if first >= second else np.sort(columns << 32 | rows)
    matrix = Matrix(max(sizes), keys >> 32, keys & 0xFFFFFFFF)
    if (most := np.bincount(matrix.bits).max()) > MOST_BIT_DEGREE:
        raise ValueError(f"a bit is in at most {MOST_BIT_DEGREE} checks, not {most}")
    return matrix


def _entry(key: int) -> str:
    return f"row {(key >> 32) + 1} of column {(key & 0xFFFFFFFF) + 1}"


def alist_text(matrix: Matrix) -> str:
    """Writes the matrix with its lists padded, as most programs want them."""
    degrees, lists = [], []
    for own, other, count in (
        (matrix.bits, matrix.checks, matrix.bit_count),
        (matrix.checks, matrix.bits, matrix.checks.max() + 1),
    ):
        degree = np.bincount(own, minlength=count)
        padded = np.zeros((count, degree.max()), np.int64)
        padded[np.arange(degree.max()) < degree[:, None]] = other[np.lexsort((other, own))] + 1
        degrees.append(degree.tolist())
        lists += padded.tolist()
    lines = [map(len, degrees), map(max, degrees), *degrees, *lists]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)
