# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a link does what a sweep shows: EXIT charts, achievable rates, peaks and spectrum."""
