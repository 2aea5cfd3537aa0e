# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts each receiver's errors, and shows and logs them as they come."""

import csv
import itertools
import json
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from ...air.stream.splicer import lost_between
from ...air.stream.stream_receiver import Received
from ...air.stream.synchronizer import LockStatus
from ...channel.measured import MeasuredChannel
from ...channel.recorder import ChannelRecorder
from ...files import replacing
from ...sim import Scenario
from ...sim.bert_totals import ChannelSurvey, ErrorCount
from ...sim.grid import link_settings
from ...sim.scenario import errors_by_pass
from ...sim.trials.known_stream import known_bits
from ..options.recording_options import say
from .subject import Test

_LOG_VERSION = 1
_SNR_BIN = 0.5  # dB
_REFRESH = 0.5  # seconds between lines, on a fast link
_GARBLED, _CONFIDENT = 0.4, 0.01  # a BER, and one that the decoder itself expects
_COLUMNS = (
    "superframe,receiver,lost,seconds,bits,errors,ber,snr_db,doppler_spread,offset_hz,clock_ppm,"
    "level_db,sent_level_db,errors_by_pass"
)

Row = dict[str, Any]


@contextmanager
def logging_to(name: str | None, test: Test) -> Iterator[Callable[[Row], object]]:
    """Rows go to the disk as they come, and the file appears whole at the end."""
    if name is None:
        yield lambda row: None
        return
    with replacing(name) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        if name.lower().endswith(".csv"):
            writer = csv.DictWriter(file, _COLUMNS.split(","))
            writer.writeheader()
            yield lambda row: writer.writerow(
                row | {"errors_by_pass": " ".join(map(str, row.get("errors_by_pass", ())))}
            )
            return
        head = {"format": "gr-ftn bert log", "format_version": _LOG_VERSION, "seed": test.seed}
        file.write(json.dumps(head | {"link": link_settings(test.link), "rows": []})[:-2])
        commas = itertools.chain([""], itertools.repeat(","))
        yield lambda row: file.write(f"{next(commas)}\n{json.dumps(row)}")
        file.write("\n]}\n")


def _named(scenarios: list[Scenario]) -> dict[str, Scenario]:
    """By the receiver, and whatever else tells two with the same one apart."""

    def name(scenario: Scenario) -> str:
        siblings = [each for each in scenarios if each.receiver == scenario.receiver]
        details = (
            f"{setting}={getattr(scenario, setting)}"
            for setting in ("estimator", "equalizer", "iterations", "interpolation")
            if len({getattr(each, setting) for each in siblings}) > 1
        )
        return " ".join([scenario.receiver, *details])

    named = {name(scenario): scenario for scenario in scenarios}
    if len(named) < len(scenarios):
        raise ValueError("two of your parts have the same name: rename one")
    return named


class Scoreboard:
    """Attributes:
    received: Superframes so far.
    """

    def __init__(self, test: Test, log: Callable[[Row], object], most: int | None) -> None:
        self._test, self._log, self._most = test, log, most
        self.scenarios = _named(test.scenarios)
        # Its SNR and its channel stand for all: the paper's receiver takes its misfit for noise.
        self._gauge = max(enumerate(test.scenarios), key=lambda s: s[1].receiver == "adaptive")[0]
        self._totals = {name: ErrorCount() for name in self.scenarios}
        self._curves = {name: defaultdict[float, ErrorCount](ErrorCount) for name in self.scenarios}
        self.survey = ChannelSurvey(test.link)
        self._recorder: ChannelRecorder | None = None
        self._status = self._last_lock = LockStatus()
        self._previous: int | None = None
        self.received = self._lost = self._foreign = 0
        self._shown = 0.0

    @property
    def has_enough(self) -> bool:
        return self._most is not None and self.received >= self._most

    def record_channel(self) -> None:
        self._recorder = ChannelRecorder(self._test.scenarios[self._gauge].new_receiver())

    def measured_channel(self) -> MeasuredChannel:
        assert self._recorder
        return self._recorder.measured()

    def add(self, events: Iterable[LockStatus | Received]) -> None:
        for event in events:
            if isinstance(event, LockStatus):
                self._note_status(event)
            elif not self.has_enough:
                self._score(event)

    def _note_status(self, status: LockStatus) -> None:
        if status.locked and not self._status.locked:
            inverted = ", spectrum inverted" * status.inverted
            say(
                f"{status.seconds:7.1f} s  lock: carrier {status.offset_hz:+.1f} Hz, "
                f"clock {status.clock_ppm:+.1f} ppm, level {status.level_db:.1f} dB{inverted}"
            )
        elif not status.locked and status.note != self._status.note:
            say(f"{status.seconds:7.1f} s  {status.note}")
        self._status, self._last_lock = status, status if status.locked else self._last_lock

    def _score(self, received: Received) -> None:
        test, (number, decoded), steps = self._test, received[:2], self._test.steps
        self.received += 1
        lost = lost_between(self._previous, number)
        self._lost, self._previous = self._lost + lost, number
        if lost:
            self._log({"superframe": number - lost, "lost": lost})
        is_stepping = steps is not None and steps.takes_a_step(number)
        if self._recorder and (received.follows_a_break or is_stepping):
            self._recorder.interrupt()
        if is_stepping:
            return

        gauge, sent = decoded[self._gauge], known_bits(test.link, test.seed, number)
        self.survey.add(gauge)
        if self._recorder:
            self._recorder.add(gauge)
        level = steps.level_of(number) if steps else None
        point = round(gauge.snr_db / _SNR_BIN) if level is None else level
        lock, shown = asdict(self._last_lock), []
        for (name, scenario), each in zip(self.scenarios.items(), decoded, strict=True):
            errors = errors_by_pass(each, sent, scenario.passes)
            for count in (self._totals[name], self._curves[name][point]):
                count.add(sent.size, errors, gauge.snr_db)
            by_pass, ber = errors[: len(each.passes)].tolist(), int(errors[-1]) / sent.size
            self._foreign += ber > _GARBLED and each.expected_errors < _CONFIDENT * sent.size
            shown.append(f"{name} {_rates(count / sent.size for count in by_pass)}")
            self._log(
                {"superframe": number, "receiver": name, "lost": 0, "bits": sent.size}
                | {"errors": by_pass[-1], "ber": ber, "errors_by_pass": by_pass}
                | {"snr_db": each.snr_db, "doppler_spread": each.doppler_spread}
                | {key: lock[key] for key in ("seconds", "offset_hz", "clock_ppm", "level_db")}
                | {"sent_level_db": level}
            )
        if time.monotonic() > self._shown + _REFRESH:
            self._shown = time.monotonic()
            say(
                f"{lock['seconds']:7.1f} s  superframe {number}, {self._lost} lost, "
                f"SNR {gauge.snr_db:.1f} dB; BER by pass: {'; '.join(shown)}"
            )

    def summary(self) -> dict[str, Any]:
        receivers = {}
        for name, totals in self._totals.items():
            curve = [count.summary() for _, count in sorted(self._curves[name].items())]
            receivers[name] = totals.summary() | {"curve": curve}
        note = None
        if not self.received:
            is_locked = self._last_lock.locked
            note = "there was lock, but no whole superframe" if is_locked else self._status.note
        elif self._foreign:
            note = "superframes decode, but are not this sequence: is --seed the sender's?"
        lock = asdict(self._last_lock)
        return {
            "receivers": receivers,
            "lost_superframes": self._lost,
            **{key: lock[key] for key in ("offset_hz", "clock_ppm", "level_db", "inverted")},
            "note": note,
            "link": link_settings(self._test.link),
        }

    def table(self) -> str:
        width = max(map(len, [*self.scenarios, "receiver"]))
        lines = [
            f"{'receiver':{width}}  SNR (dB)  superframes        bits      errors  BER by pass"
        ]
        for name, totals in self._totals.items():
            by_level = sorted(self._curves[name].items()) if self._test.steps else [(0, totals)]
            for each in (count.summary() for _, count in by_level if count.superframes):
                lines.append(
                    f"{name:{width}}  {each['snr_db']:8.1f}  {each['superframes']:11}  "
                    f"{each['bits']:10}  {each['errors']:10}  {_rates(each['ber_by_pass'])}"
                )
        return "\n".join([*lines, f"lost superframes, which are not counted above: {self._lost}"])


def _rates(by_pass: Iterable[float]) -> str:
    """The first three passes and the last."""
    rates = [f"{rate:.1e}" if rate else "0" for rate in by_pass]
    return " ".join(rates if len(rates) < 5 else [*rates[:3], "...", rates[-1]])
