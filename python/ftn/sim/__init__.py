# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps: BER and MSE over SNR and any other setting, and the paper's figures."""

from .figures import make_figures
from .grid import scenarios
from .points import Point
from .results import Results
from .scenario import Scenario
from .sweeps import sweep

__all__ = ["Point", "Results", "Scenario", "make_figures", "scenarios", "sweep"]
