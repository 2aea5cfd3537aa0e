# SPDX-License-Identifier: GPL-3.0-or-later
"""From a preamble to bytes: tracking, decoding and assembly."""
