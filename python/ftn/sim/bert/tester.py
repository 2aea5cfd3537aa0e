# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends the test sequence, and counts each receiver's errors in it."""

import itertools
import math
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...air.stream.carrier_frame import air_link, peak_magnitude
from ...air.stream.stream_format import stream_format
from ...air.stream.synchronizer import LockStatus
from ...design.checks import check_integer, check_number, check_seed
from ...design.link import Link
from ...design.parts import PartError
from ...design.types import Reals, Samples
from ...files import check_writable
from ...modem.framing import as_samples
from ...modem.lsse import NO_PILOTS
from ...progress import notify
from ...radios.endpoints import open_duplex, open_sink, open_source
from ...radios.settings import is_radio
from ...recordings.recording import RecordingLayout
from ...recordings.sample_types import SAMPLE_TYPES
from ...recordings.settings import EndpointSettings
from ...recordings.sink import Label, Sent, Sink, describe_faults
from ...recordings.source import Source
from ...recordings.streams import PIPE, refuse_overwriting
from ...recordings.writing import Write, create_recording
from ...stopping import StopRequest
from ..grid import scenarios as make_scenarios
from ..scenario import RECEIVERS, Scenario
from ..trials.known_stream import known_stream
from .demodulator import Demodulator
from .report import BerReport
from .scoreboard import Scoreboard, logging_to
from .sequence import DESCRIPTION, MOST_SUPERFRAMES, Steps, metadata, read_metadata

_LAST_ECHO = 0.3  # seconds that the loop listens on, after its last sample has gone
_ARRAY_BLOCK = 1 << 14  # samples
Name = str | os.PathLike[str]


class _Outputs(NamedTuple):
    log: Name | None
    save: Name | None
    record_channel: bool
    progress: bool

    def check(self, source: str | None) -> None:
        check_output("--log", self.log, (".csv", ".json"), source)
        check_output("--save", self.save, (".sigmf-meta", ".sigmf-data"), source)


def check_output(flag: str, file: Name | None, endings: Sequence[str], source: str | None) -> None:
    """Fails before the test, rather than after it."""
    if file is None:
        return
    if Path(file).suffix.lower() not in endings:
        raise ValueError(f"{flag} needs a name that ends in {' or '.join(endings)}")
    check_writable(file)
    if source is not None:
        refuse_overwriting(source, os.fspath(file))


def absent(link: Link, samples: Samples, sample_rate: float) -> None:
    """The receiver of a test that only transmits: ours cannot decode every link."""
    raise PartError(NO_PILOTS)


class BerTest:
    """A known sequence over any link, to or from a radio or a recording: gr_ftn bert.

    The methods' `options` are the command's, such as rate, carrier, frequency and gain.

    Args:
        scenarios: A Link, for both our receivers. Or one Scenario for each receiver, all with the
            same link; their channel is only that of the plot's simulated curve.
        seed: Chooses the sequence.
    """

    def __init__(self, scenarios: Link | Scenario | Iterable[Scenario], seed: int = 0) -> None:
        if isinstance(scenarios, Link):
            names: Any = RECEIVERS if scenarios.pilot_length else [absent]
            scenarios = [Scenario(scenarios, "awgn", receiver=name) for name in names]
        given = list(scenarios) if isinstance(scenarios, Iterable) else [scenarios]
        if not given or not all(isinstance(each, Scenario) for each in given):
            raise ValueError("a test is of a Link, a Scenario or a list of them")
        if len({each.link for each in given}) > 1:
            raise ValueError("a test is of one link: give each of its settings one value")
        self._receivers = _named([replace(each, level="waveform") for each in given])
        self.link, self.seed = given[0].link, check_seed(seed)
        self._steps: Steps | None = None  # these two come from a recording's metadata
        self._carrier: float | None = None

    @classmethod
    def from_recording(
        cls, input: Name, seed: int | None = None, format: str | None = None, **settings: Any
    ) -> "BerTest":
        """The test that a SigMF recording states, changed by any settings of sim.scenarios."""
        recorded = read_metadata(input, format, given=settings)
        usual = {"receiver": RECEIVERS, "channel": "awgn", "level": "waveform"}
        chosen = make_scenarios(**usual | recorded.link | settings)
        test = cls(chosen, recorded.seed if seed is None else seed)
        test._steps, test._carrier = recorded.steps, recorded.carrier
        return test

    def samples(self, sample_rate: float, superframes: int) -> Samples:
        """The sequence as complex baseband, with no magnitude above 1."""
        count = check_integer("superframes", superframes, 1, MOST_SUPERFRAMES)
        return np.concatenate(list(self._stream(sample_rate, count)))

    def transmit(
        self,
        output: Name,
        superframes: int | None = None,
        *,
        progress: bool = False,
        **options: Any,
    ) -> Sent | None:
        """Without `superframes` it sends until Ctrl-C, and returns None."""
        output, count = os.fspath(output), _checked_count(superframes)
        if count is None and not (is_radio(output) or output == PIPE):
            raise ValueError("a recording must end: give --superframes")
        with open_sink(output, self._settings(options)) as sink:
            stream = self._stream_for(sink, count)
            label = Label(DESCRIPTION, metadata(self.link, self.seed, None, sink.placement.carrier))
            if count is not None:
                sent = sink.send(stream, int(self._seconds(count) * sink.rate), label, progress)
                bits = count * self.link.data_bits
                return Sent(bits, sent, sink.rate, sink.placement.iq, sink.faults)
            notify("sending until Ctrl-C")
            try:
                sink.send(stream, None, label)
            except KeyboardInterrupt:
                notify(describe_faults(sink.faults, "underflows") or "stopped")
        return None

    def receive(
        self,
        input: Name | Samples,
        superframes: int | None = None,
        *,
        duration: float | None = None,
        log: Name | None = None,
        save: Name | None = None,
        record_channel: bool = False,
        progress: bool = False,
        **options: Any,
    ) -> BerReport:
        """Listens until the input ends, `superframes` or `duration` seconds have come, or Ctrl-C.

        Args:
            input: A recording, a radio, or an array of complex samples at `rate`.
            log: A .csv or .json file, with a row for each superframe and receiver.
            save: A SigMF recording of the samples, which from_recording reads.
            record_channel: Keep what BerReport.measured_channel needs.
            progress: Show lock, SNR and BER on standard error.
        """
        name = os.fspath(input) if isinstance(input, str | os.PathLike) else None
        count, stop = _checked_count(superframes), StopRequest()
        if duration is not None:
            check_number("--duration", duration, 1e-6, 1e9)
        outputs = _Outputs(log, save, record_channel, progress)
        outputs.check(name)
        settings = self._settings(options)
        if settings.carrier is None and settings.frequency is None:
            settings = replace(settings, carrier=self._carrier)
        opened = _array_source(input, settings) if name is None else open_source(name, settings)
        with opened as source:
            items = source.limited(source.items, duration, stop)
            board = self._measure(source, items, settings, self._steps, count, outputs, stop)
        return BerReport(board, source, stop.asked)

    def loop(
        self,
        radio: str,
        levels_db: Iterable[float] = (0.0,),
        superframes: int = 4,
        *,
        log: Name | None = None,
        save: Name | None = None,
        record_channel: bool = False,
        progress: bool = False,
        **options: Any,
    ) -> BerReport:
        """Sends and receives on one USRP, with `superframes` at each level in dB from full scale.

        The other arguments are those of receive().
        """
        levels = list(levels_db) if isinstance(levels_db, Iterable) else [levels_db]
        steps, stop = Steps.checked(levels, superframes), StopRequest()
        outputs = _Outputs(log, save, record_channel, progress)
        outputs.check(None)
        settings, count = self._settings(options), steps.superframes
        with (
            open_duplex(radio, settings) as (sink, source),
            closing(sink.play(self._stream_for(sink, count, steps))) as sending,
        ):
            items = _while_sending(source, sending, stop)
            board = self._measure(source, items, settings, steps, count, outputs, stop)
        report = BerReport(board, source, stop.asked)
        if sink.faults and +sink.faults:
            report.notes.append(f"the transmitter had {describe_faults(sink.faults)}")
        return report

    def _settings(self, options: dict[str, Any]) -> EndpointSettings:
        options.setdefault("baud", self.link.baud)
        settings = EndpointSettings(**options)
        if settings.baud != self.link.baud:
            raise ValueError(f"the link has {self.link.baud:g} Bd, not {settings.baud:g}")
        return settings

    def _seconds(self, superframes: int) -> float:
        """On the air, with the markers of whole cycles."""
        link = air_link(self.link)
        layout = stream_format(link)
        return math.ceil(superframes * link.frames / layout.frames) * layout.chips / link.baud

    def _stream(
        self, rate: float, superframes: int | None, steps: Steps | None = None
    ) -> Iterator[Samples]:
        full = 1 / peak_magnitude(self.link)

        def gain(superframe: int) -> float:
            return full * 10 ** (steps.level_of(superframe) / 20) if steps else full

        rate = air_link(self.link).check_sample_rate(rate)
        stream = known_stream(self.link, rate, self.seed, superframes, gain)
        if air_link(self.link) == self.link:
            return stream
        return (piece / np.maximum(np.abs(piece), 1) for piece in stream)  # a very rare peak

    def _stream_for(
        self, sink: Sink, superframes: int | None, steps: Steps | None = None
    ) -> Iterator[Samples]:
        sink.placement.check(sink.rate, air_link(self.link).bandwidth)
        return self._stream(sink.rate, superframes, steps)

    def _measure(
        self,
        source: Source,
        items: Iterable[Reals | int],
        settings: EndpointSettings,
        steps: Steps | None,
        most: int | None,
        outputs: _Outputs,
        stop: StopRequest,
    ) -> Scoreboard:
        demodulator = Demodulator([*self._receivers.values()], source.placements, source.rate)
        with stop, ExitStack() as files:
            log = files.enter_context(logging_to(outputs.log, self.link, self.seed))
            board = Scoreboard(self._receivers, self.seed, steps, log, outputs.progress)
            if outputs.record_channel:
                board.record_channel()
            if outputs.save:
                write = files.enter_context(self._saving(outputs.save, source, settings, steps))
                items = _saved(items, source, write)
            pushes = map(demodulator.push, itertools.chain(items, [None]))
            for event in itertools.chain.from_iterable(pushes):
                if isinstance(event, LockStatus):
                    board.note_status(event)
                    continue
                board.score(event)
                if board.received == most:
                    return board
            if steps:  # what the time that has passed could not hold was never sent
                pace = self._seconds(MOST_SUPERFRAMES) / MOST_SUPERFRAMES
                board.finish(int(demodulator.frames / source.rate / pace))
        return board

    def _saving(
        self, name: Name, source: Source, settings: EndpointSettings, steps: Steps | None
    ) -> AbstractContextManager[Write]:
        if len(source.placements) > 1:
            raise ValueError("--save must know what the recording holds: give --iq, or --channel")
        ((iq, carrier),) = ((each.iq, each.carrier) for each in source.placements)
        tuned = source.recording.layout.frequency if source.recording else None
        if source.recording is None and settings.frequency is not None:
            tuned = settings.frequency - carrier
        layout = RecordingLayout(source.rate, 1 + iq, SAMPLE_TYPES["f32"], iq, tuned)
        stated = metadata(self.link, self.seed, steps, carrier)
        return create_recording(os.fspath(name), "sigmf", layout, DESCRIPTION, 0, stated)


def _checked_count(superframes: int | None) -> int | None:
    if superframes is None:
        return None
    return check_integer("--superframes", superframes, 1, MOST_SUPERFRAMES)


def _named(scenarios: list[Scenario]) -> dict[str, Scenario]:
    """Each is named by its receiver, and by whatever tells it from others with that receiver."""

    def name(scenario: Scenario) -> str:
        siblings = [each for each in scenarios if each.receiver == scenario.receiver]
        details = (
            f"{setting}={getattr(scenario, setting)}"
            for setting in ("estimator", "equalizer", "iterations", "interpolation")
            if len({getattr(each, setting) for each in siblings}) > 1
        )
        return " ".join([str(scenario.receiver), *details])

    named = {name(scenario): scenario for scenario in scenarios}
    if len(named) < len(scenarios):
        raise ValueError("two of the receivers are alike, or their parts have the same name")
    return named


def _array_source(samples: Any, settings: EndpointSettings) -> AbstractContextManager[Source]:
    rate = check_number("the array's rate", settings.rate, 1, 1e12)
    frames = np.ascontiguousarray(as_samples(samples)).view(np.float32).reshape(-1, 2)
    blocks = (frames[at : at + _ARRAY_BLOCK] for at in range(0, len(frames), _ARRAY_BLOCK))
    return nullcontext(Source(blocks, rate, [settings.placement(iq=True)]))


def _saved(items: Iterable[Reals | int], source: Source, write: Write) -> Iterator[Reals | int]:
    (placement,) = source.placements
    for item in items:
        if isinstance(item, int):
            write(item)
        else:
            write(placement.select(item).view("f4").reshape(len(item), 1 + placement.iq))
        yield item


def _while_sending(
    source: Source, progress: Iterator[int], stop: StopRequest
) -> Iterator[Reals | int]:
    """Decoding may lag the air, so this goes on until it has caught up with the sender's end."""
    items = source.limited(source.items, None, stop)
    first, start = list(itertools.islice(items, 1)), time.monotonic()
    heard, end = 0.0, float("inf")
    for item in itertools.chain(first, items):
        if next(progress, None) is None:
            end = min(end, time.monotonic() - start + _LAST_ECHO)
        yield item
        heard += (item if isinstance(item, int) else len(item)) / source.rate
        if heard > end:
            return
