# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving end of a test: from a source's frames to the report and the files."""

import json
import os
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from pathlib import Path

from ...air.intake import Intake
from ...air.stream.stream_format import PASSBAND, stream_format
from ...air.stream.stream_receiver import Received, StreamReceiver
from ...air.stream.synchronizer import LockStatus
from ...design.checks import check_number
from ...design.types import Reals
from ...files import check_writable, replacing
from ...recordings.baseband import Mixer, Placement
from ...recordings.recording import RecordingLayout
from ...recordings.sample_types import SAMPLE_TYPES
from ...recordings.sink import describe_faults
from ...recordings.source import Source
from ...recordings.streams import refuse_overwriting
from ...recordings.writing import Write, create_recording
from ...sim.scenario import RECEIVERS
from ...stopping import INTERRUPTED, StopRequest
from ..options.recording_options import say, say_notes
from ..options.scenario_options import add_setting
from .scoreboard import Scoreboard, logging_to
from .subject import DESCRIPTION, Test

_OUTPUTS = {  # the endings of their names, and their help
    "log": ((".csv", ".json"), "a row for each superframe and receiver"),
    "plot": (
        (".png", ".pdf", ".svg"),
        "BER against SNR, the delay profile and the Doppler spectrum",
    ),
    "save": ((".sigmf-meta", ".sigmf-data"), "the samples, to decode again with no options"),
    "save_channel": ((".npz",), "the measured channel, to replay in simulate or channel"),
}


def add_measuring_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("receivers", "As for simulate. Every combination is run.")
    for name in ("receiver", "estimator", "equalizer", "iterations", "interpolation"):
        add_setting(group, name)
    parser.set_defaults(receiver=list(RECEIVERS))
    group = parser.add_argument_group("outputs")
    for name, (endings, text) in _OUTPUTS.items():
        group.add_argument(f"--{name.replace('_', '-')}", metavar=f"FILE{endings[0]}", help=text)
    group.add_argument(
        "--profile", default="awgn", help="the channel of the plot's simulated curve (default awgn)"
    )


def check_outputs(args: Namespace, source: str | None) -> None:
    """Before the test, rather than after it."""
    if getattr(args, "duration", None) is not None:
        check_number("--duration", args.duration, 1e-6, 1e9)
    for name, (endings, _) in _OUTPUTS.items():
        if (file := getattr(args, name)) is None:
            continue
        if Path(file).suffix.lower() not in endings:
            flag = name.replace("_", "-")
            raise ValueError(f"--{flag} needs a name that ends in {' or '.join(endings)}")
        check_writable(file)
        if source is not None:
            refuse_overwriting(source, file)


class _Reading:
    """The receivers, on one of the ways in which the signal may lie in the frames."""

    def __init__(self, test: Test, placement: Placement, rate: float) -> None:
        placement.check(rate, test.link.bandwidth)
        passband = PASSBAND * stream_format(test.link).samples_per_chip * test.link.baud
        self.placement, self._new_intake = placement, partial(Intake, placement, rate, passband)
        self._intake, self._input_rate = self._new_intake(), rate
        self._mixer = Mixer(self._intake.origin - placement.carrier, self._intake.rate)
        self.events: list[LockStatus | Received] = []
        makers = [scenario.new_receiver for scenario in test.scenarios]
        self._stream = StreamReceiver(test.link, self._intake.rate, makers, self.events.append)
        self._no_frames: Reals | None = None

    def take(self, item: Reals | int | None) -> None:
        """Frames, a number that were lost, or None at the end."""
        if item is not None and not isinstance(item, int):
            self._no_frames = item[:0]
            self.events += self._stream.push(self._mixer.process(self._intake.process(item)))
            return
        if self._no_frames is not None:
            rest = self._intake.process(self._no_frames, last=True)
            self.events += self._stream.push(self._mixer.process(rest))
        self._intake = self._new_intake()
        if item is None:
            self.events += self._stream.finish()
        else:
            self.events += self._stream.skip(round(item * self._intake.rate / self._input_rate))


class _Readings:
    """All that a recording allows, until one of them locks."""

    def __init__(self, test: Test, source: Source) -> None:
        self._readings, refusals = [], []
        for placement in source.placements:
            try:
                self._readings.append(_Reading(test, placement, source.rate))
            except ValueError as error:
                refusals.append(error)
        if not self._readings:
            raise refusals[0]

    def take(self, item: Reals | int | None) -> list[LockStatus | Received]:
        for reading in self._readings:
            reading.take(item)
        # One channel of IQ also locks, mirrored onto itself; but IQ comes first.
        for reading in self._readings:
            if any(isinstance(event, LockStatus) and event.locked for event in reading.events):
                self._readings = [reading]
                break
        events = self._readings[0].events.copy()
        for reading in self._readings:
            reading.events.clear()
        return events


def _saving(args: Namespace, test: Test, source: Source) -> AbstractContextManager[Write]:
    if len(source.placements) > 1:
        raise ValueError("--save must know what the recording holds: give --iq, or --channel")
    (placement,) = source.placements
    tuned = source.recording.layout.frequency if source.recording else None
    if source.recording is None and args.frequency is not None:
        tuned = args.frequency - placement.carrier
    layout = RecordingLayout(
        source.rate, 1 + placement.iq, SAMPLE_TYPES["f32"], placement.iq, tuned
    )
    return create_recording(args.save, "sigmf", layout, DESCRIPTION, 0, test.metadata(placement))


def measure(
    args: Namespace,
    test: Test,
    source: Source,
    items: Iterable[Reals | int],
    stop: StopRequest,
    most: int | None,
) -> Callable[[], int]:
    """Listens, and returns what then reports, once the radio is closed, and gives the status."""
    readings, placement = _Readings(test, source), source.placements[0]
    with stop, ExitStack() as outputs:
        board = Scoreboard(test, outputs.enter_context(logging_to(args.log, test)), most)
        if args.save_channel:
            board.record_channel()
        save = outputs.enter_context(_saving(args, test, source)) if args.save else None
        for item in items:
            if save and isinstance(item, int):
                save(item)
            elif save and not isinstance(item, int):
                save(placement.select(item).view("f4").reshape(len(item), 1 + placement.iq))
            board.add(readings.take(item))
            if board.has_enough:
                break
        else:
            board.add(readings.take(None))
    return partial(_report, args, board, source, stop.asked)


def _report(args: Namespace, board: Scoreboard, source: Source, was_stopped: bool) -> int:
    result = board.summary()
    if source.faults is not None:
        say(describe_faults(source.faults, "overflows"))
        result["overflows"] = source.faults["overflows"]
    if source.recording:
        say_notes(source.recording)
    if result["note"]:
        say(result["note"])
    print(json.dumps(result) if args.json else board.table(), flush=True)
    if board.received and args.save_channel:
        board.measured_channel().save(args.save_channel)
    if board.received and args.plot:
        from ...sim.bert_plot import bert_figure

        say("simulating the curve for the plot")
        points = {name: each["curve"] for name, each in result["receivers"].items()}
        figure = bert_figure(board.scenarios, points, board.survey)
        with replacing(args.plot) as draft:
            figure.savefig(os.fspath(draft))
    if source.failure:
        raise source.failure
    if was_stopped and source.recording and not source.recording.live:
        say("interrupted: the rest of the recording was not read")
        return INTERRUPTED
    return 0 if board.received else 1
