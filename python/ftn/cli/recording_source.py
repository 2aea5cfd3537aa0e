# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a recording as a command's source."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from ..recordings.baseband import placements
from ..recordings.reading import open_recording
from . import radio_options
from .recording_options import default_rate, say
from .source import Source


@contextmanager
def recording_source(args: Namespace, name: str) -> Iterator[Source]:
    radio_options.refuse_radio_options(args, "frequency")
    with open_recording(name, args.format, args.rate) as recording:
        layout = recording.layout
        rate = layout.rate or default_rate(bool(layout.iq), args.baud)
        if not layout.rate:
            say(f"note: {recording.name} does not state its sample rate; trying {rate:.10g} Hz")
        found = placements(layout, args.iq, args.channel, args.carrier, args.baud)
        yield Source(recording.items(), rate, found, recording)
