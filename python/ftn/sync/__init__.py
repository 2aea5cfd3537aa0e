# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding, following and cleaning a signal, whatever its format."""
