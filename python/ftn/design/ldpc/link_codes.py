# SPDX-License-Identifier: GPL-3.0-or-later
"""LDPC codes as settings of a Link: `ldpc` at any rate, or an alist file."""

import hashlib
import numbers
import os
import stat
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...files import replacing
from ..parts import Part, PartError
from .alist import MOST_BYTES, Matrix, alist_text, parse_alist
from .family import mother_code
from .own_matrix import OwnMatrix
from .rate_matching import Codebook, RedundancyVersion

LOWEST_RATE, HIGHEST_RATE = 0.01, 0.9
LEAST_DATA_BITS = 16
_PREFIX, _SUFFIX = "alist:", ".alist"


def check_ldpc_rate(value: Any) -> str:
    """Returns it as a simple fraction, else as a short decimal, else as any fraction."""
    try:
        is_text = isinstance(value, str) and len(value) < 20 and "e" not in value.lower()
        exact = Fraction(
            value if is_text else float(value) if isinstance(value, numbers.Real) else 0
        )
    except (ValueError, OverflowError, ZeroDivisionError):
        exact = Fraction(0)
    rate = exact.limit_denominator(10**6)
    if not LOWEST_RATE <= float(rate) <= HIGHEST_RATE:
        raise ValueError(
            f"code_rate must be from {LOWEST_RATE} to {HIGHEST_RATE} for code ldpc, "
            f"such as 0.46 or 2/3, not {value!r}"
        )
    return (
        f"{float(rate):g}" if rate.denominator > 16 and 10**4 % rate.denominator == 0 else str(rate)
    )


def ldpc_code(link: Any) -> RedundancyVersion:
    """The code that sends as much of a mother codeword as the superframe holds."""
    data_bits = int(Fraction(link.code_rate) * link.coded_bits)
    if data_bits < LEAST_DATA_BITS:
        raise ValueError(
            f"code ldpc needs at least {LEAST_DATA_BITS} data bits a superframe, not {data_bits}: "
            "use more frames or a higher code_rate"
        )
    return RedundancyVersion(mother_code(data_bits), 0, link.coded_bits)


@dataclass(frozen=True)
class _AlistCode:
    name: str
    matrix: OwnMatrix
    digest: int

    def __call__(self, link: Any) -> RedundancyVersion:
        """Sends as many codewords as fit, and repeats their first bits in what is left."""
        length = self.matrix.length
        if length > link.coded_bits:
            frames = -(-length * link.frames // link.coded_bits)
            raise PartError(
                f"code {self.name} has {length} bits, but a superframe holds {link.coded_bits}: "
                f"use at least {frames} frames"
            )
        return RedundancyVersion(
            replace(self.matrix, copies=link.coded_bits // length), 0, link.coded_bits
        )


class _AlistPart(Part):
    """Equal to any other of the same name and matrix."""

    def _identity(self) -> tuple[str, str, int]:
        return self.kind, self.name, getattr(self.function, "digest", 0)


def load_alist(code: Any) -> Any:
    """Loads the code in a Path, FILE.alist or alist:FILE. Anything else is returned as it is."""
    if isinstance(code, str) and code.strip().lower().startswith(_PREFIX):
        code = Path(code.strip()[len(_PREFIX) :])
    elif isinstance(code, str) and code.strip().lower().endswith(_SUFFIX):
        code = Path(code.strip())
    if not isinstance(code, os.PathLike):
        return code
    path = Path(os.path.expanduser(code))
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode) or status.st_size > MOST_BYTES:
            raise ValueError(f"an alist is a plain file of at most {MOST_BYTES >> 20} MB")
        return _alist_part(path.name, path.read_bytes())
    except (OSError, ValueError) as error:
        raise ValueError(f"{code}: {getattr(error, 'strerror', error)}") from None


@lru_cache(maxsize=4)
def _alist_part(name: str, data: bytes) -> Part:
    matrix = parse_alist(data)
    digest = hashlib.sha256(np.concatenate(([matrix.bit_count], *matrix[1:])).tobytes()).digest()
    return _AlistPart(
        "code", name, _AlistCode(name, OwnMatrix.of(matrix), int.from_bytes(digest, "big"))
    )


def matrix_of(codebook: Codebook, count: int) -> Matrix:
    """The matrix for the first `count` bits. Any bits that it needs, but are not sent, follow."""
    graph = codebook.graph(count)
    size = int(np.count_nonzero(codebook.blank(count) == 0))
    numbers = np.full(graph.size, -1)
    numbers[codebook.places(size)] = np.arange(size)
    checks, bits = graph.ones()
    keys = np.sort((checks << 32 | numbers[bits])[numbers[bits] >= 0])
    return Matrix(size, keys >> 32, keys & 0xFFFFFFFF)


def save_alist(link: Any, path: str | os.PathLike[str]) -> None:
    """Writes the parity-check matrix of a link whose code is ldpc.

    Its columns are the data bits, the parity bits, and any parity bits that are not sent.
    """
    if not isinstance(coder := link.coder, RedundancyVersion):
        raise ValueError(f"only code ldpc has a matrix to save, not {link.code}")
    matrix = matrix_of(coder.codebook, min(coder.count, coder.codebook.length))
    with replacing(path) as draft:
        draft.write_text(alist_text(matrix))
