# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a signal comes from, be it a recording or a radio."""

import math
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from ..design.checks import check_number
from ..design.types import Reals
from ..progress import notify
from ..stopping import StopRequest
from .baseband import Placement, placements
from .reading import open_recording
from .recording import Recording
from .settings import EndpointSettings


@dataclass
class Source:
    """An open recording, or a radio that starts with the first item that is asked for.

    Attributes:
        items: Frames, or a number of frames that were lost.
        placements: Each way in which the signal may lie in the frames. A radio has one.
        faults: A radio's overflows so far.
        is_placed: The user has said where in the recording the signal is.
        failure: What ended limited(), if the source did.
    """

    items: Iterator[Reals | int]
    rate: float
    placements: list[Placement]
    recording: Recording | None = None
    faults: Counter[str] | None = None
    is_placed: bool = False
    failure: OSError | None = None

    def limited(
        self, items: Iterator[Reals | int], duration: float | None, stop: StopRequest
    ) -> Iterator[Reals | int]:
        """Yields the items until `duration` seconds, Ctrl-C or a failure."""
        left = sys.maxsize if duration is None else math.ceil(duration * self.rate)
        while left > 0:
            try:
                with stop.waiting():
                    item = None if stop.asked else next(items, None)
            except KeyboardInterrupt:
                return
            except OSError as error:
                self.failure = error
                return
            if item is None:
                return
            yield min(item, left) if isinstance(item, int) else item[:left]
            left -= item if isinstance(item, int) else len(item)


@contextmanager
def recording_source(name: str, settings: EndpointSettings) -> Iterator[Source]:
    settings.refuse_radio_settings()
    with open_recording(name, settings.format, settings.rate) as recording:
        rate = recording.layout.rate or settings.sample_rate(bool(recording.layout.iq))
        if not recording.layout.rate:
            notify(f"note: {recording.name} does not state its sample rate; trying {rate:.10g} Hz")
        carrier = _asked_carrier(settings, recording, rate)
        found = [
            replace(each, carrier=settings.usual_carrier(each.iq) if carrier is None else carrier)
            for each in placements(recording.layout, settings.iq, settings.channel)
        ]
        yield Source(recording.items(), rate, found, recording, is_placed=carrier is not None)


def _asked_carrier(settings: EndpointSettings, recording: Recording, rate: float) -> float | None:
    """--frequency is the signal's or, in a scan, that of the band's 0 Hz, as for a radio."""
    layout, carrier = recording.layout, settings.carrier
    if settings.frequency is None:
        return None if carrier is None else float(carrier)
    frequency = check_number("--frequency", settings.frequency, 0, 1e11)
    if settings.scan or (layout.frequency is None and carrier is not None):
        recording.layout = replace(layout, frequency=frequency - (carrier or 0))
        return None if carrier is None else float(carrier)
    if layout.frequency is None:
        # The signal is then taken to be where tx puts it, which in IQ is the centre.
        is_iq = (layout.iq or layout.likely_iq) if settings.iq is None else settings.iq
        if is_iq:
            recording.layout = replace(layout, frequency=frequency)
        outcome = "was taken for its centre" if is_iq else "needs --carrier to place the signal"
        recording.note(f"does not state its own frequency, so --frequency {outcome}")
        return None
    settings.refuse(("carrier",), "and --frequency both place the signal: give one")
    lowest, highest = (
        layout.frequency - rate / 2 * (layout.iq is not False),
        layout.frequency + rate / 2,
    )
    if not lowest < frequency < highest:
        raise ValueError(
            f"{recording.name} holds {lowest:.10g} to {highest:.10g} Hz, "
            f"and --frequency {frequency:.10g} is outside that"
        )
    return frequency - layout.frequency
