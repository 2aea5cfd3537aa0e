# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a signal goes, be it a recording or a radio."""

import time
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..design.checks import check_number
from ..design.types import Reals, Samples
from ..progress import progress_bar
from ..units import duration
from .baseband import Placement, Upconverter
from .formats import FORMATS
from .recording import RecordingLayout
from .settings import EndpointSettings
from .writing import create_recording, is_sigmf, output_format, output_type

_REFRESH = 0.02  # seconds between looks at a radio's progress

Progress = Generator[int, None, None]  # the frames that have gone so far


class Label(NamedTuple):
    """What goes into a recording's metadata, where its format has any."""

    description: str = ""
    extension: Mapping[str, Any] | None = None


_UNLABELLED = Label()


class Sent(NamedTuple):
    """What went to a sink.

    Attributes:
        bits: Of data.
        faults: A radio's underflows, late_packets and lost_packets; None for a recording.
    """

    bits: int
    samples: int
    rate: float
    iq: bool
    faults: Counter[str] | None

    @property
    def seconds(self) -> float:
        return self.samples / self.rate

    def __str__(self) -> str:
        return f"{duration(self.seconds)} of {'IQ' if self.iq else 'audio'} at {self.rate:.10g} Hz"


@dataclass
class Sink:
    """Takes complex baseband at `rate`, of magnitude at most 1.

    Attributes:
        write: Takes frames, their number if known, and a label.
        faults: A radio's underflows, late packets and lost packets so far.
    """

    write: Callable[[Iterable[Reals], int | None, Label], Progress]
    rate: float
    placement: Placement
    amplitude: float
    faults: Counter[str] | None = None

    def play(
        self, samples: Iterable[Samples], length: int | None = None, label: Label = _UNLABELLED
    ) -> Progress:
        """Starts at the first next(), and ends when all has gone. Close it to stop early.

        A radio draws `samples` in a thread of its own, about 2 s ahead of the air. Each next()
        then returns at once, or raises the radio's failure. A recording gets one block at each
        next(), and is kept only if `samples` ends.
        """
        converter, scale = Upconverter(self.placement, self.rate), np.float32(self.amplitude)
        frames = (converter.process(block * scale) for block in samples)
        return self.write(frames, length, label)

    def send(
        self, samples: Iterable[Samples], length: int | None, label: Label, shown: bool = True
    ) -> int:
        """Plays to the end, with a progress bar if it is `shown` and has a length.

        Returns how many samples went.
        """
        activity, done = "writing" if self.faults is None else "sending", 0
        with (
            closing(self.play(samples, length, label)) as progress,
            progress_bar(activity, shown and length is not None) as report,
        ):
            for done in progress:
                report(done / (length or 1), describe_faults(self.faults, "underflows"))
                if self.faults is not None:
                    time.sleep(_REFRESH)
        return done


def describe_faults(counts: Counter[str] | None, *always: str) -> str:
    if counts is None:  # a recording has none
        return ""
    names = dict.fromkeys([*always, *(+counts.copy())])
    return ", ".join(f"{name.replace('_', ' ')}: {counts[name]}" for name in names)


def recording_sink(name: str, settings: EndpointSettings) -> Sink:
    settings.refuse_radio_settings()
    format = output_format(name, settings.format)
    iq = FORMATS[format].iq
    if iq is None:
        iq = format == "sigmf" if settings.iq is None else settings.iq
    elif settings.iq not in (None, iq):
        raise ValueError(f"{format} holds only {'IQ' if iq else 'audio'}: use WAV, FLAC or SigMF")
    if not is_sigmf(name, format):
        settings.refuse(("frequency",), "is for radios and SigMF metadata")
    rate = settings.sample_rate(iq)
    placement = settings.placement(iq)
    tuned = None
    if settings.frequency is not None:
        tuned = check_number("--frequency", settings.frequency, 0, 1e11) - placement.carrier
    layout = RecordingLayout(
        rate, 2 if iq else 1, output_type(format, settings.sample_type), iq, tuned
    )

    def record(frames: Iterable[Reals], length: int | None, label: Label) -> Progress:
        description, extension = label
        with create_recording(name, format, layout, description, length or 0, extension) as write:
            done = 0
            for block in frames:
                write(block)
                done += len(block)
                yield done

    return Sink(record, rate, placement, settings.amplitude)
