# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a short burst's header from the one run of chips that a slow VOX or squelch has left.

That is the run next to the payload: 72 chips, too few for the 120 bits of a header. But the CRC and
the code are both linear, and a burst of one segment leaves only 52 bits open. So, if no chip is
wrong, they can be solved for, and the other 20 chips check the result, so that
wrong chips pass once in a million times.
"""

from contextlib import suppress
from functools import cache

import numpy as np

from ...design.types import Reals
from ..formats.header import HEADER_BYTES, Header, open_fields, parse_header
from ..formats.preamble import HEADER_AXIS, HEADER_RUN, PROBE, PROBE_PERIOD, PROBES, preamble_chips

_LENGTH_BITS = 15  # enough for any burst of one segment
_REMAINS = ((0, PROBES - 2), (1, 0))  # the preamble's index, and the run that is left of it
# mean(|x|)^2 / mean(x^2) is 0.64 for noise, and passes this from the SNR at which no chip is wrong.
_LEAST_CLARITY = 0.88

_Row = tuple[int, int]  # the bits of a run's signs, and of the packed header that gives them


def read_truncated(soft_chips: Reals) -> Header | None:
    """From the amplitudes of a whole preamble's header chips."""
    for index, run in _REMAINS:
        chips = soft_chips[run * HEADER_RUN :][:HEADER_RUN]
        if np.abs(chips).mean() ** 2 <= _LEAST_CLARITY * np.mean(chips**2):
            continue
        (signs, packed), steps = _equations(index, run)
        unexplained, packed = _reduced((signs ^ _as_integer(chips < 0), packed), steps)
        if not unexplained:
            with suppress(ValueError):
                return parse_header(packed.to_bytes(HEADER_BYTES, "big"))
    return None


def _reduced(row: _Row, steps: list[_Row]) -> _Row:
    """Gaussian elimination over GF(2): each step clears its own leading bit from the signs."""
    for signs, packed in steps:
        if row[0] ^ signs < row[0]:
            row = row[0] ^ signs, row[1] ^ packed
    return row


@cache
def _equations(index: int, run: int) -> tuple[_Row, list[_Row]]:
    """The row with every open bit clear, and a basis of the changes to it."""

    def row(packed: bytes) -> _Row:
        chips = preamble_chips(packed)[run * PROBE_PERIOD + PROBE.size :][:HEADER_RUN]
        return _as_integer((chips / HEADER_AXIS).real < 0), int.from_bytes(packed, "big")

    base, *others = map(row, open_fields(index, _LENGTH_BITS))
    steps: list[_Row] = []
    for signs, packed in others:
        steps.append(_reduced((signs ^ base[0], packed ^ base[1]), steps))
    return base, steps


def _as_integer(bits: np.ndarray) -> int:
    return int.from_bytes(np.packbits(bits).tobytes(), "big")
