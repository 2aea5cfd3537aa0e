# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts each receiver's errors, and shows and logs them as they come."""

import csv
import itertools
import json
import os
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

from ...air.stream.carrier_frame import air_link
from ...air.stream.splicer import lost_between
from ...air.stream.stream_receiver import Received
from ...air.stream.synchronizer import LockStatus
from ...channel.recorder import ChannelRecorder
from ...design.link import Link
from ...files import replacing
from ...modem import AdaptiveReceiver
from ...modem.schemes import OwnReceiver
from ...progress import notify
from ..grid import link_settings
from ..scenario import Scenario, errors_by_pass
from ..trials.known_stream import known_bits
from .sequence import Steps
from .totals import ChannelSurvey, ErrorCount

_LOG_VERSION = 1
_SNR_BIN = 0.5  # dB
_REFRESH = 0.5  # seconds between lines, on a fast link
# A BER near a half, where the decoder itself expects few errors, means another sequence.
_GARBLED, _CONFIDENT = 0.4, 0.01
_COLUMNS = (
    "superframe,receiver,lost,seconds,bits,errors,ber,snr_db,doppler_spread,offset_hz,clock_ppm,"
    "level_db,sent_level_db,errors_by_pass"
)

Log = Callable[[dict[str, Any]], object]


@contextmanager
def logging_to(name: str | os.PathLike[str] | None, link: Link, seed: int) -> Iterator[Log]:
    """Rows go to the disk as they come, and the file appears whole at the end."""
    if name is None:
        yield lambda row: None
        return
    with replacing(name) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        if os.fspath(name).lower().endswith(".csv"):
            writer = csv.DictWriter(file, _COLUMNS.split(","))
            writer.writeheader()
            yield lambda row: writer.writerow(
                row | {"errors_by_pass": " ".join(map(str, row.get("errors_by_pass", ())))}
            )
            return
        head = {"format": "gr-ftn bert log", "format_version": _LOG_VERSION, "seed": seed}
        file.write(json.dumps(head | {"link": link_settings(link), "rows": []})[:-2])
        commas = itertools.chain([""], itertools.repeat(","))
        yield lambda row: file.write(f"{next(commas)}\n{json.dumps(row)}")
        file.write("\n]}\n")


class Scoreboard:
    """The running totals of one test.

    Attributes:
        curves: Each receiver's counts, by the level that was sent, or else by a bin of SNR.
        received: Superframes so far.
        lost: Superframes, by the level that was sent; under None if the level is not stepped.
        foreign: How often a receiver was sure of bits that are not this sequence's.
        status: The synchronizer's latest, and `last_lock` its latest with lock.
    """

    def __init__(
        self, receivers: dict[str, Scenario], seed: int, steps: Steps | None, log: Log, shown: bool
    ) -> None:
        self.receivers, self._seed, self.steps = receivers, seed, steps
        self._log, self._say = log, notify if shown else lambda text: None
        scenarios = list(receivers.values())
        self.link = scenarios[0].link
        # One receiver's SNR and channel stand for all. The paper's takes its own misfit for noise.
        self._reference = max(enumerate(scenarios), key=lambda s: s[1].receiver == "adaptive")[0]
        self.totals = {name: ErrorCount() for name in receivers}
        self.curves = {name: defaultdict[float, ErrorCount](ErrorCount) for name in receivers}
        self.survey = ChannelSurvey(air_link(self.link))
        self.recorder: ChannelRecorder | None = None
        self.status = self.last_lock = LockStatus()
        self._previous: int | None = -1 if steps else None  # stepped levels begin at superframe 0
        self.lost = Counter[float | None]()
        self.received = self.foreign = 0
        self._shown_at = 0.0

    def record_channel(self) -> None:
        reference = list(self.receivers.values())[self._reference].new_scheme_receiver()
        if isinstance(reference, OwnReceiver) or air_link(self.link) != self.link:
            reference = AdaptiveReceiver(air_link(self.link))  # whose estimator sounds the pilots
        self.recorder = ChannelRecorder(reference)

    def note_status(self, status: LockStatus) -> None:
        if status.locked and not self.status.locked:
            inverted = ", spectrum inverted" * status.inverted
            self._say(
                f"{status.seconds:7.1f} s  lock: carrier {status.offset_hz:+.1f} Hz, "
                f"clock {status.clock_ppm:+.1f} ppm, level {status.level_db:.1f} dB{inverted}"
            )
        elif not status.locked and status.note != self.status.note:
            self._say(f"{status.seconds:7.1f} s  {status.note}")
        self.status, self.last_lock = status, status if status.locked else self.last_lock

    def finish(self, sent: int) -> None:
        """Of the first `sent` superframes, those after the last that was received are lost."""
        if self._previous is not None:
            self._lose(range(self._previous + 1, sent))

    def _lose(self, superframes: range) -> None:
        parts = self.steps.by_level(superframes) if self.steps else [(None, superframes)]
        for level, part in parts:
            if part:
                self.lost[level] += len(part)
                stepped = {"sent_level_db": level} if self.steps else {}
                self._log({"superframe": part.start, "lost": len(part)} | stepped)

    def score(self, received: Received) -> None:
        (number, decoded), steps = received[:2], self.steps
        self._lose(range(number - lost_between(self._previous, number), number))
        self.received, self._previous = self.received + 1, number
        is_stepping = steps is not None and steps.takes_a_step(number)
        if self.recorder and (received.follows_a_break or is_stepping):
            self.recorder.interrupt()
        if is_stepping:
            return

        reference, sent = decoded[self._reference], known_bits(self.link, self._seed, number)
        self.survey.add(reference)
        if self.recorder:
            self.recorder.add(reference)
        level = steps.level_of(number) if steps else None
        point = round(reference.snr_db / _SNR_BIN) if level is None else level
        lock, shown = asdict(self.last_lock), []
        for (name, scenario), each in zip(self.receivers.items(), decoded, strict=True):
            errors = errors_by_pass(each, sent, scenario.passes)
            for count in (self.totals[name], self.curves[name][point]):
                count.add(sent.size, errors, reference.snr_db)
            by_pass, ber = errors[: len(each.passes)].tolist(), int(errors[-1]) / sent.size
            self.foreign += ber > _GARBLED and each.expected_errors < _CONFIDENT * sent.size
            shown.append(f"{name} {show_rates(count / sent.size for count in by_pass)}")
            self._log(
                {"superframe": number, "receiver": name, "lost": 0, "bits": sent.size}
                | {"errors": by_pass[-1], "ber": ber, "errors_by_pass": by_pass}
                | {"snr_db": each.snr_db, "doppler_spread": each.doppler_spread}
                | {key: lock[key] for key in ("seconds", "offset_hz", "clock_ppm", "level_db")}
                | {"sent_level_db": level}
            )
        if time.monotonic() > self._shown_at + _REFRESH:
            self._shown_at = time.monotonic()
            self._say(
                f"{lock['seconds']:7.1f} s  superframe {number}, {self.lost.total()} lost, "
                f"SNR {reference.snr_db:.1f} dB; BER by pass: {'; '.join(shown)}"
            )


def show_rates(by_pass: Iterable[float]) -> str:
    """The first three passes and the last."""
    rates = [f"{rate:.1e}" if rate else "0" for rate in by_pass]
    return " ".join(rates if len(rates) < 5 else [*rates[:3], "...", rates[-1]])
