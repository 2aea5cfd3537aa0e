# SPDX-License-Identifier: GPL-3.0-or-later
"""The adaptive receiver's second way, for samples that are more than fading and white noise."""

from .passes import RobustPasses, is_suitable

__all__ = ["RobustPasses", "is_suitable"]
