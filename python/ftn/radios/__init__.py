# SPDX-License-Identifier: GPL-3.0-or-later
"""USRPs, SoapySDR devices and sound cards, through GNU Radio's own blocks."""
