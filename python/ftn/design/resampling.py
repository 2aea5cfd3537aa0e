# SPDX-License-Identifier: GPL-3.0-or-later
"""Rate changes by a windowed sinc. Frequencies are in cycles per input sample."""

import math
from fractions import Fraction

import numpy as np
import scipy.special

from .filters import FilterPlan, tabulate
from .types import Reals

_KAISER_BETA = 7.0  # about 72 dB
_CYCLES_PER_TRANSITION = 4.5  # the window's length times the transition's width, at that beta


def rate_change_plan(inputs_per_output: float, cutoff: float, transition: float) -> FilterPlan:
    """Output n is taken at input n * inputs_per_output: the filter adds no delay."""
    span = math.ceil(_CYCLES_PER_TRANSITION / transition / 2)

    def pulse(time: Reals) -> Reals:
        inside = np.sqrt(np.maximum(1 - (time / span) ** 2, 0))
        window = scipy.special.i0(_KAISER_BETA * inside) / scipy.special.i0(_KAISER_BETA)
        return 2 * cutoff * np.sinc(2 * cutoff * time) * window

    step = Fraction(inputs_per_output).limit_denominator(10**10)
    return FilterPlan(tabulate(pulse, span, 0.5 / cutoff), 0, step.numerator, step.denominator, 0)
