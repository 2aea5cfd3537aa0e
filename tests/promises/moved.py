# SPDX-License-Identifier: GPL-3.0-or-later
"""A pytest plugin for earlier releases' tests, which import a private module that has moved."""

import sys

from gnuradio.ftn.channel import profiles

sys.modules["gnuradio.ftn.design.profiles"] = profiles
