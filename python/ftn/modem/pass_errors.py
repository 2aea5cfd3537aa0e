# SPDX-License-Identifier: GPL-3.0-or-later
"""Counting errors by turbo pass."""


class PassErrors:
    """Bit errors after each turbo pass. A superframe that stopped early repeats its last pass."""

    def __init__(self) -> None:
        self._totals: tuple[int, list[int]] = 0, []  # replaced whole, so any thread may read it

    def add(self, bits: int, errors: list[int]) -> None:
        total, before = self._totals
        passes = max(len(before), len(errors))
        rows = [row + (row[-1:] or [0]) * (passes - len(row)) for row in (before, errors)]
        self._totals = total + bits, [sum(column) for column in zip(*rows, strict=True)]

    @property
    def bits(self) -> int:
        return self._totals[0]

    def rates(self) -> list[float]:
        bits, errors = self._totals
        return [count / bits for count in errors] if bits else []
