# SPDX-License-Identifier: GPL-3.0-or-later
"""What uses a station's link: a TCP port for other programs, or a transfer of files.

Nothing here waits or has a thread: each Host is given a step between two blocks of samples.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ..arq import Event


class Moment(NamedTuple):
    """What has happened since the last step.

    Attributes:
        seconds: Of samples, so far.
        is_keyed: The transmitter is, or is about to be.
    """

    events: Sequence[Event] = ()
    seconds: float = 0.0
    is_keyed: bool = False


class Host(Protocol):
    def step(self, moment: Moment) -> None: ...

    def close(self) -> None: ...
