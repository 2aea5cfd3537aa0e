# SPDX-License-Identifier: GPL-3.0-or-later
"""Over the air: bursts between radios that share no clock.

Names load on first use, so that naming a mode does not load the receiver.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..channel.impairments import Impairments
    from ..channel.radio_path import RadioPath
    from ..channel.rig_ends import ReceivingRig, SendingRig
    from ..design.bandwidths import BANDWIDTHS
    from ..radios.transmit_file import transmit_file
    from .formats.layout import MOST_PAYLOAD_BYTES
    from .formats.modcods import LADDER, MODES
    from .formats.mode import Mode
    from .receiver import Receiver
    from .reports import Burst, Status, Superframe
    from .scanner.receive_file import receive_file
    from .scanner.scanner import Scanner
    from .stream.stream_format import peak_magnitude
    from .transmitter import Transmitter

_HOMES = {
    "BANDWIDTHS": "..design.bandwidths",
    "LADDER": ".formats.modcods",
    "MODES": ".formats.modcods",
    "MOST_PAYLOAD_BYTES": ".formats.layout",
    "Impairments": "..channel.impairments",
    "Mode": ".formats.mode",
    "RadioPath": "..channel.radio_path",
    "Receiver": ".receiver",
    "ReceivingRig": "..channel.rig_ends",
    "Scanner": ".scanner.scanner",
    "SendingRig": "..channel.rig_ends",
    "Burst": ".reports",
    "Status": ".reports",
    "Superframe": ".reports",
    "Transmitter": ".transmitter",
    "transmit_file": "..radios.transmit_file",
    "peak_magnitude": ".stream.stream_format",
    "receive_file": ".scanner.receive_file",
}
__all__ = [
    "BANDWIDTHS",
    "LADDER",
    "MODES",
    "MOST_PAYLOAD_BYTES",
    "Burst",
    "Impairments",
    "Mode",
    "RadioPath",
    "Receiver",
    "ReceivingRig",
    "Scanner",
    "SendingRig",
    "Status",
    "Superframe",
    "Transmitter",
    "peak_magnitude",
    "receive_file",
    "transmit_file",
]


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
