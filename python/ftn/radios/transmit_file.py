# SPDX-License-Identifier: GPL-3.0-or-later
"""One burst to a recording or a radio: gr_ftn tx."""

import itertools
import os
from typing import Any

from ..air import MOST_PAYLOAD_BYTES, Mode, Transmitter
from ..design.checks import check_number
from ..recordings.recording import read_pieces
from ..recordings.settings import EndpointSettings
from ..recordings.sink import Label, Sent
from ..recordings.streams import open_input, refuse_overwriting
from .endpoints import open_sink
from .settings import is_radio
from .vox import warble

_LONGEST_WARBLE = 10  # seconds


def transmit_file(
    input: str | os.PathLike[str] | bytes,
    output: str | os.PathLike[str],
    mode: Mode | str = Mode.name,
    *,
    lead_in: float = 0.0,
    tail: float = 0.0,
    progress: bool = False,
    **options: Any,
) -> Sent:
    """Sends a file, or bytes, as one burst.

    Args:
        output: A recording to write, or a radio such as uhd:serial=31ABCDE.
        lead_in: With `tail`, the seconds of warble around the burst, for a rig's VOX to cut.
        progress: Show a progress bar on standard error.
        options: Those of gr_ftn tx, such as rate, baud, bandwidth, frequency and gain.
    """
    output, settings = os.fspath(output), EndpointSettings(**options)
    mode, baud = Mode(mode) if isinstance(mode, str) else mode, settings.baud
    mode.link(baud)  # refuses a bad baud before anything is opened
    check_number("--lead-in", lead_in, 0, _LONGEST_WARBLE)
    check_number("--tail", tail, 0, _LONGEST_WARBLE)
    if not (isinstance(input, bytes) or is_radio(output)):
        refuse_overwriting(os.fspath(input), output)
    payload = input if isinstance(input, bytes) else _read_payload(os.fspath(input))
    with open_sink(output, settings) as sink:
        transmitter, placement = Transmitter(sink.rate, baud, mode), sink.placement
        placement.check(sink.rate, transmitter.bandwidth)
        lengths = [round(seconds * sink.rate) for seconds in (lead_in, tail)]
        before, after = (warble(each, sink.rate, baud, transmitter.power) for each in lengths)
        samples = itertools.chain(before, transmitter.burst(payload), after)
        length = transmitter.burst_length(len(payload)) + sum(lengths)
        what = f"One {mode.name} burst at {baud:g} Bd, centred on {placement.carrier:g} Hz"
        sink.send(samples, length, Label(what, {"baud": baud}), progress)
    return Sent(8 * len(payload), length, sink.rate, placement.iq, sink.faults)


def _read_payload(name: str) -> bytes:
    with open_input(name) as stream:
        if os.fstat(stream.fileno()).st_size <= MOST_PAYLOAD_BYTES:
            payload = b"".join(read_pieces(stream, MOST_PAYLOAD_BYTES + 1))
            if len(payload) <= MOST_PAYLOAD_BYTES:
                return payload
    raise ValueError(f"{name}: a burst holds at most {MOST_PAYLOAD_BYTES} bytes: split the file")
