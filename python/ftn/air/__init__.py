# SPDX-License-Identifier: GPL-3.0-or-later
"""Over the air: bursts between radios that share no clock.

Names load on first use, so that naming a mode does not load the receiver.
"""

from typing import TYPE_CHECKING

from .. import public_names as _public_names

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
    from .stream.carrier_frame import peak_magnitude
    from .transmitter import Transmitter

_homes, __getattr__ = _public_names(__name__, __file__)
__all__ = list(_homes)
