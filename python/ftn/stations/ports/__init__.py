# SPDX-License-Identifier: GPL-3.0-or-later
"""TCP ports through which other programs use the link."""
