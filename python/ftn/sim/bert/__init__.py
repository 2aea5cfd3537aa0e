# SPDX-License-Identifier: GPL-3.0-or-later
"""The bit error rate tester: a known sequence, over radios or recordings."""
