# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps: BER and MSE over SNR and any other setting; analyses; and the paper's figures."""

from ..channel.file_channel import FileChannel
from .analysis.chart import Chart, Curve
from .analysis.exit_chart import exit_chart
from .analysis.rates import achievable_rate
from .analysis.waveforms import peak_to_average, spectrum
from .bert.tester import BerTest
from .dataset import Dataset
from .figures import make_figures
from .gaps import Gap
from .grid import scenarios
from .points import Point
from .results import Results
from .scenario import Scenario
from .sweeps import sweep

__all__ = [
    "BerTest",
    "Chart",
    "Curve",
    "Dataset",
    "FileChannel",
    "Gap",
    "Point",
    "Results",
    "Scenario",
    "achievable_rate",
    "exit_chart",
    "make_figures",
    "peak_to_average",
    "scenarios",
    "spectrum",
    "sweep",
]
