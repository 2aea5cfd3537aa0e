# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps: BER and MSE over SNR and any other setting."""

from .grid import scenarios
from .results import Point, Results
from .scenario import Scenario
from .sweeps import sweep

__all__ = ["Point", "Results", "Scenario", "scenarios", "sweep"]
