# SPDX-License-Identifier: GPL-3.0-or-later
"""The adaptive receiver's second way, for samples that are more than fading and white noise."""

from .impairments import ImpairmentModel
from .passes import is_suitable, measure_impairments, robust_passes

__all__ = ["ImpairmentModel", "is_suitable", "measure_impairments", "robust_passes"]
