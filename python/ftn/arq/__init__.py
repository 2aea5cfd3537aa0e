# SPDX-License-Identifier: GPL-3.0-or-later
"""A two-way link that delivers every byte: automatic repeat request (ARQ) on a half-duplex radio.

station       samples in and out, and what a user calls
hearing       from samples to the bursts that were heard
protocol      calling, answering and broadcasting; it deals in bursts and seconds, not in samples
session       one link's turns, with its `states` and its `timers`
harq          the HARQ sender, which holds a link's bytes until they are acknowledged
receiving     the bytes that arrive, and the reports on them
rate_control  which modcod, how long, and with what preamble
frames        the bytes of every burst
"""

from .call_signs import check_call
from .events import Event, Status
from .rate_control import LONGEST_TRANSMISSION
from .station import Station

__all__ = ["LONGEST_TRANSMISSION", "Event", "Station", "Status", "check_call"]
