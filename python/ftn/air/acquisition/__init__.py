# SPDX-License-Identifier: GPL-3.0-or-later
"""From samples to preambles whose headers have been read."""
