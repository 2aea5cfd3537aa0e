# SPDX-License-Identifier: GPL-3.0-or-later
"""The running station: the two-way link on a radio or a pair of pipes, and what uses that link.

running       the public class: its loop, its notes and its summary
settings      what a user may say, and its checks
transceiver   opens the radios or the pipes, and the key
host          the interface of whatever uses the link
ports         TCP ports for Winlink clients and for KISS
files         sending files, and the inbox
"""

from .running import RunningStation

__all__ = ["RunningStation"]
