# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts off their carrier, in any standard bandwidth, or anywhere in a wide band."""
