# SPDX-License-Identifier: GPL-3.0-or-later
"""What gr_ftn rx does with a recording, as a function."""

import os
import warnings
from itertools import islice

from ...design.checks import check_integer, check_number
from ...design.link import HF_BAUD
from ...recordings.settings import EndpointSettings
from ...recordings.source import recording_source
from ..reports import Burst
from .reception import Reception


def receive_file(
    path: str | os.PathLike[str],
    sample_rate: float | None = None,
    scan: bool = False,
    *,
    baud: float | None = None,
    bandwidth: float | None = None,
    carrier: float | None = None,
    frequency: float | None = None,
    format: str | None = None,
    iq: bool | None = None,
    channel: int | None = None,
    duration: float | None = None,
    bursts: int | None = None,
) -> list[Burst]:
    """The bursts in a recording of any format that gr_ftn rx reads, in the order of their ends.

    Each argument means what rx's option of that name does. It tries the three standard bandwidths
    within 600 Hz of their carriers, audio and IQ, and then the whole band. What rx would add in
    words, such as why there is no burst, comes as a UserWarning.

    Args:
        sample_rate: In Hz, for a file that does not state it, or states it wrongly.
        scan: Takes every burst, wherever in the band it is.
        carrier: The signal's centre in the recording, in Hz.
        frequency: The signal's centre on the air, in Hz; in a scan, that of the recording's 0 Hz.
        channel: Of a recording that has several, counted from 1.
        duration: Reads only so many seconds.
        bursts: Stops after so many.

    Raises:
        OSError: The file cannot be read.
        ValueError: It is no recording, or its rate is unknown and the usual one gives no burst.
    """
    settings = EndpointSettings(
        HF_BAUD if baud is None else baud,
        bandwidth,
        None if sample_rate is None else check_number("sample_rate", sample_rate, 1e-3, 1e12),
        None if carrier is None else check_number("carrier", carrier, -1e12, 1e12),
        frequency,
        format,
        iq,
        None if channel is None else check_integer("channel", channel, 1, 1024) - 1,
        scan=bool(scan),
    )
    if scan:
        settings.refuse(("carrier",), "names one place, and a scan looks everywhere")
    if duration is not None:
        duration = check_number("duration", duration, 1e-6, 1e9)
    most = None if bursts is None else check_integer("bursts", bursts, 1, 10**9)
    with recording_source(os.fspath(path), settings) as source:
        reception = Reception(source, settings, baud is None and bandwidth is None, duration)
        found = [each.burst for each in islice(reception.bursts(), most)]
    if source.failure:
        raise source.failure
    reception.check_rate()
    for remark in [*reception.remarks(), *map(str, reception.absence), reception.advice()]:
        if remark:
            warnings.warn(remark, stacklevel=2)
    return found
