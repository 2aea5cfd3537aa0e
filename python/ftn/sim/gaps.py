# SPDX-License-Identifier: GPL-3.0-or-later
"""The gap in dB between two curves at a BER, and its confidence interval.

A curve crosses the BER on the straight line, in log BER, between two of its points. To first order
the crossing moves by a weighted sum of those two points' relative errors. Every point keeps its
errors by group of trials, and a group has the same draws at every point. So the scatter of the gap
between groups includes whatever the curves share, and what they share cancels.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..design.checks import check_number
from ..design.types import Reals
from .points import Point
from .running.plan import LEAST_BAD_TRIALS
from .statistics import GROUPS, TAIL, crossing

_AXES = {"ebn0_db": "Eb/N0", "snr_db": "SNR"}
_NORMAL_WIDTH = 3.92  # of a 95% interval, in standard deviations


@dataclass(frozen=True)
class Gap:
    """How many dB more `curve` needs than `reference`, for one BER. Printing it gives a sentence.

    Attributes:
        low: With high, a 95% interval. Both are None if the trials are too few to give one.
        level_db: Where the curve crosses the BER, in `axis`; reference_db is the reference's.
        paired: Whether the interval could use draws that the curves share.
        rough: Whether a point that it rests on had fewer than 10 bad superframes.
    """

    curve: str
    reference: str
    ber: float
    axis: str
    db: float
    low: float | None
    high: float | None
    level_db: float
    reference_db: float
    paired: bool
    rough: bool

    def __str__(self) -> str:
        interval = "too few trials for an interval"
        if self.low is not None:
            interval = f"95% interval {self.low:+.2f} to {self.high:+.2f}"
            interval += ", paired" * self.paired + ", from few errors" * self.rough
        return (
            f"At BER {self.ber:g}, '{self.curve}' needs {self.db:+.2f} dB of {_AXES[self.axis]} "
            f"against '{self.reference}' ({interval}): {self.level_db:.2f} and "
            f"{self.reference_db:.2f} dB"
        )


def check_ber(ber: float) -> float:
    return check_number("the gap's BER", ber, 1e-15, 0.5)


class _Crossing:
    """The first place where a curve falls through a BER."""

    def __init__(self, name: str, points: list[Point], axis: str, ber: float) -> None:
        pairs = itertools.pairwise(points)
        self.points = next(((a, b) for a, b in pairs if a.ber[-1] >= ber > b.ber[-1] > 0), ())
        if not self.points:
            raise ValueError(f"'{name}' {_why_not(points, axis, ber)}")
        levels = [getattr(point, axis) for point in self.points]
        above, below = (point.ber[-1] for point in self.points)
        self.level, self._fall = crossing(levels, [above, below], ber), math.log(above / below)
        # The dB by which the crossing moves, for a change of 1 in each point's log BER.
        self.weights = np.array([levels[1] - self.level, self.level - levels[0]]) / self._fall

    def residuals(self) -> Reals:
        """(2, groups): parts of each point's relative error, whose squares sum to its variance."""
        rows = np.zeros((2, GROUPS))
        for row, point in zip(rows, self.points, strict=True):
            errors, bits = np.array(point.group_errors), np.array(point.group_bits)
            shares = errors / errors.sum() - bits / bits.sum()
            row[: errors.size] = shares * math.sqrt(errors.size / (errors.size - 1))
        return rows

    def surely_falls(self) -> bool:
        """If not, the crossing could be anywhere."""
        return self._fall > _half_width(np.array([1, -1]) @ self.residuals(), GROUPS)

    def most_deviation(self) -> float:
        """In dB, from the points' own intervals, as if the two always erred together."""
        widths = [(p.ber_high[-1] - p.ber_low[-1]) / p.ber[-1] for p in self.points]
        return float(self.weights @ widths) / _NORMAL_WIDTH


def _why_not(points: list[Point], axis: str, ber: float) -> str:
    def at(point: Point) -> str:
        return f"at {_AXES[axis]} {getattr(point, axis):g} dB"

    least = min(points, key=lambda point: point.ber[-1])
    if least.ber[-1] >= ber:
        return f"does not reach BER {ber:g}: its least is {least.ber[-1]:.1e}, {at(least)}"
    if points[0].ber[-1] < ber:
        return f"is already below BER {ber:g} {at(points[0])}: add lower levels"
    return f"passes BER {ber:g}, but has no errors {at(least)}: add bits, or a level before that"


def _half_width(parts: Reals, groups: int) -> float:
    """Student's, with fewer degrees of freedom where a few groups make most of the variance."""
    from scipy.special import stdtrit  # slow to import

    if not (variance := float(parts @ parts)):
        return 0.0
    excess = float(np.sum((parts**2 / variance) ** 2)) - 1 / groups
    freedom = min(groups - 1, 2 / max(excess, 1e-9))  # Satterthwaite's
    return float(stdtrit(freedom, 1 - TAIL)) * math.sqrt(variance)


def find_gap(
    curves: dict[str, list[Point]], curve: str, reference: str, axis: str, ber: float
) -> Gap:
    ber = check_ber(ber)
    other, own = (_Crossing(name, curves[name], axis, ber) for name in (reference, curve))
    points, gap = [*own.points, *other.points], own.level - other.level
    groups = min(len(point.group_errors or ()) for point in points)
    half = None
    if not groups:  # a file of release 1.1 or earlier
        half = math.hypot(own.most_deviation(), other.most_deviation()) * _NORMAL_WIDTH / 2
    elif groups > 1 and own.surely_falls() and other.surely_falls():
        parts = own.weights @ own.residuals() - other.weights @ other.residuals()
        half = _half_width(parts, groups)
    low, high = (None, None) if half is None else (gap - half, gap + half)
    paired = groups > 0 and len({point.settings.get("seed") for point in points}) == 1
    rough = any(point.bad_superframes < LEAST_BAD_TRIALS for point in points)
    return Gap(curve, reference, ber, axis, gap, low, high, own.level, other.level, paired, rough)
