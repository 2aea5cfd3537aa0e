# SPDX-License-Identifier: GPL-3.0-or-later
"""What lies between two modems: fading, noise, the rigs at both ends, and their offsets."""
