# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations of unit mean energy: the named ones, any points, and GNU Radio's objects."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .checks import check_choice
from .number_lists import as_numbers, of_unit_energy, spell
from .types import Samples

MOST_POINTS = 256
_MOST_LEVELS = 16  # on an axis, in the kernels
_APSK_RADIUS_RATIO = 2.85  # of the outer ring to the inner one: DVB-S2's at rate 3/4
# By bit pattern, in steps of 15 degrees: twelve points on the outer ring, then four on the inner.
_APSK_ANGLES = (3, -3, 9, -9, 1, -1, 11, -11, 5, -5, 7, -7, 3, -3, 9, -9)
# DVB-S2's 32-APSK at rate 3/4, by bit pattern: each point's radius, and steps of 7.5 degrees.
_APSK32_RADII = (*[2.84] * 8, *[5.27] * 8, *[2.84, 1] * 4, *[5.27] * 8)
_APSK32_ANGLES = (
    *(6, 10, -6, -10, 18, 14, -18, -14, 3, 9, -6, -12, 18, 12, -21, -15),
    *(2, 6, -2, -6, 22, 18, -22, -18, 0, 6, -3, -9, 21, 15, 24, -18),
)


@dataclass(frozen=True, eq=False)
class Constellation:
    """Points, listed by bit pattern with the first bit on top.

    Attributes:
        axes: 1 if they are real; 2 if a symbol's first half of bits chooses its real part and the
            second half its imaginary part, from the same levels; else 0.
        levels: Those of an axis, which the kernels demap quickest. With no axes, the points.
    """

    points: Samples
    axes: int
    levels: np.ndarray

    @classmethod
    def of(cls, points: Samples) -> "Constellation":
        if not points.imag.any() and points.size <= _MOST_LEVELS:
            return cls(points, 1, points.real)
        levels = points.imag[: round(points.size**0.5)]
        if np.array_equal(np.add.outer(levels, 1j * levels).ravel(), points):
            return cls(points, 2, levels)
        return cls(points, 0, points)

    @property
    def bits(self) -> int:
        return self.points.size.bit_length() - 1

    @property
    def is_real(self) -> bool:
        return not self.points.imag.any()


def in_gray_order(values: np.ndarray) -> np.ndarray:
    """Gives neighbours bit patterns that differ in one bit."""
    rank, ordered = np.arange(values.size), np.empty_like(values)
    ordered[rank ^ (rank >> 1)] = values
    return ordered


def _square(axes: int, levels: int) -> Samples:
    """On each axis a leading 0 is positive."""
    axis = in_gray_order(np.arange(levels - 1.0, -levels, -2))
    return np.add.outer(axis, 1j * axis).ravel() if axes == 2 else axis + 0j


_POINTS = {
    "bpsk": _square(1, 2),
    "qpsk": _square(2, 2),
    "8psk": in_gray_order(np.exp(2j * np.pi * np.arange(8) / 8)),
    "16qam": _square(2, 4),
    "16apsk": np.repeat([_APSK_RADIUS_RATIO, 1], [12, 4]) * 1j ** (np.array(_APSK_ANGLES) / 6),
    "32apsk": np.array(_APSK32_RADII) * 1j ** (np.array(_APSK32_ANGLES) / 12),
    "64qam": _square(2, 8),
    "256qam": _square(2, 16),
}
CONSTELLATIONS = {name: Constellation.of(of_unit_energy(each)) for name, each in _POINTS.items()}


def check_modulation(value: Any) -> str:
    """Returns a constellation's proper name, or its points as text."""
    points = as_numbers("modulation", _points_of(value) if hasattr(value, "points") else value)
    if points is None:
        try:
            return check_choice("modulation", value, CONSTELLATIONS)
        except ValueError as error:
            own = ", or the points themselves, not "
            raise ValueError(" ".join(str(error).replace(", not ", own, 1).split())) from None
    if points.size > MOST_POINTS or points.size & (points.size - 1):
        raise ValueError(
            f"modulation must have 2, 4, 8, ... {MOST_POINTS} points, not {points.size}"
        )
    if np.unique(points).size < points.size:
        raise ValueError("modulation has the same point twice, so its bits cannot be told apart")
    return spell(points)


def _points_of(source: Any) -> Any:
    """A GNU Radio constellation's, in the order in which its Constellation Modulator uses them."""
    if not callable(source.points):
        return source.points
    if source.dimensionality() != 1:
        raise ValueError("modulation must be a constellation of dimensionality 1")
    points = np.array(source.points())
    order = source.pre_diff_code() if source.apply_pre_diff_code() else range(points.size)
    if sorted(order) != list(range(points.size)):
        raise ValueError("modulation's symbol map must name each of its points once")
    return points[list(order)]


@lru_cache(maxsize=32)
def constellation(modulation: str) -> Constellation:
    """The constellation for a name, or for points as check_modulation spells them."""
    points = as_numbers("modulation", modulation)
    return (
        CONSTELLATIONS[modulation] if points is None else Constellation.of(of_unit_energy(points))
    )
