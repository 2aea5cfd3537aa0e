# SPDX-License-Identifier: GPL-3.0-or-later
"""Detection thresholds from false-alarm rates.

The power of complex Gaussian noise is exponential, so a sum of n independent powers, each with a
mean of 1, is a gamma variable of shape n (Kay, Fundamentals of Statistical Signal Processing II:
Detection Theory, 1998, chapter 5). Every detector here first divides by a measured noise level,
which keeps its false-alarm rate constant at any input level.
"""

from scipy.special import gammainccinv


def power_threshold(false_alarm_rate: float, powers: int = 1) -> float:
    """The level that a sum of so many noise powers passes with that probability."""
    return float(gammainccinv(powers, false_alarm_rate))
