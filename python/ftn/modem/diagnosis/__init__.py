# SPDX-License-Identifier: GPL-3.0-or-later
"""How good a reception was, and why it was no better. Nothing here changes what is decoded."""
