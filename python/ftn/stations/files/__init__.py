# SPDX-License-Identifier: GPL-3.0-or-later
"""The transfer of files over the link."""
