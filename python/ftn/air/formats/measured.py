# SPDX-License-Identifier: GPL-3.0-or-later
"""What each mode was measured to need. `bench/ladder.py thresholds` writes the data file."""

import csv
from pathlib import Path
from typing import NamedTuple

from .modcods import USUAL_CODE_RATE
from .mode import Mode

DATA_FILE = Path(__file__).with_suffix(".csv")


class Measured(NamedTuple):
    """On the poor channel, 3240 Hz wide. The data file also has counts and intervals.

    Attributes:
        snr_db: In 3 kHz, by mean power, at which 5% of the bytes are lost.
        need: The cutoff rate, for each coded bit, of a superframe that only just arrives.
        level_db: The mean power that is sent when the peaks can just reach full scale.
    """

    snr_db: float
    need: float
    level_db: float


_UNMEASURED = Measured(float("inf"), 1.0, 0.0)  # so a new mode can be sent, but is never advised


def read_rows() -> dict[tuple[str, str], dict[str, str]]:
    """By the mode's name and code rate. Format 2's modes have a Mode's default code rate."""
    with DATA_FILE.open(newline="") as file:
        return {(row["mode"], row["code_rate"]): row for row in csv.DictReader(file)}


_ROWS = {
    key: Measured(*(float(row[name] or "nan") for name in Measured._fields))
    for key, row in read_rows().items()
}
MEASURED = {name: row for (name, code_rate), row in _ROWS.items() if code_rate == USUAL_CODE_RATE}


def measured(mode: Mode) -> Measured:
    return _ROWS.get((mode.name, mode.code_rate), _UNMEASURED)
