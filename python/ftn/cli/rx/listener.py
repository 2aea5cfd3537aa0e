# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes rx's source through the decoding to the delivery; a file twice, if that finds nothing."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

from ...air.diagnosis.assessment import with_clipping
from ...air.scanner.duplicates import Heard
from ...air.scanner.search import BurstFinder
from ...air.scanner.survey import Place
from ...design.bandwidths import BANDWIDTHS
from ...design.types import Reals
from ...modem.diagnosis.causes import Finding
from ...modem.diagnosis.clipping import ClipMeter
from ...recordings.sink import describe_faults
from ...recordings.source import Source
from ...stopping import StopRequest
from ..options.recording_options import say
from ..status_line import StatusLine
from .delivery import Delivery
from .display import describe_burst, describe_status
from .second_look import bursts_anywhere, true_rate


class Listener:
    """Runs until the source ends, or enough has come.

    Attributes:
        latest: The last burst that was delivered.
        absence: Why no burst was, if that is not a matter of where to look.
    """

    def __init__(
        self, args: Namespace, source: Source, delivery: Delivery, stop: StopRequest
    ) -> None:
        self._args, self.source, self._delivery, self._stop = args, source, delivery, stop
        self.finder = BurstFinder(_places(args, source), source.rate, args.scan)
        self.reads_a_file = source.recording is not None and not source.recording.live
        self.latest: Heard | None = None
        self.absence: tuple[Finding, ...] = ()
        self._clipping = ClipMeter(source.rate)
        self._headers: list[Heard] = []  # bursts that wait for delivery
        self._line, self._finding, self.plot = StatusLine(), "", None
        if args.plot is not None:
            from .reception_plot import ReceptionPlot

            self.plot = ReceptionPlot(args.plot, source.rate, self.finder.places)

    def run(self) -> None:
        self._receive(self._watched(self._limited(self.source.items)))
        first_reading = self.finder
        if self._is_in_vain and not self._args.scan:
            (self._look_beside if self.source.is_placed else self._look_everywhere)()
        if self._is_in_vain and not (self._finding or self._headers):
            self._question_the_rate()
        self._deliver_headers()
        if not (self.latest or self._finding or self.finder.unknown_version is not None):
            self.absence = self._clipping.amend([first_reading.why_no_burst()])

    def advice(self) -> str:
        """On how the input should have been read, if that may be why data is lacking."""
        recording, details = self.source.recording, self._delivery.details
        if recording is None or (details and all(each["complete"] for each in details)):
            return ""
        return self._finding or (recording.doubt and f"{recording.name} {recording.doubt}")

    @property
    def _is_in_vain(self) -> bool:
        """A file has been read to its end, and has given nothing."""
        is_broken_off = self._stop.asked or self.source.failure is not None
        has_given = self._delivery.details or self.finder.unknown_version is not None
        return self.reads_a_file and not (is_broken_off or has_given)

    @property
    def _has_enough(self) -> bool:
        count = len(self._delivery.details) + len(self._headers)
        return self._args.bursts is not None and count >= self._args.bursts

    def _limited(self, items: Iterator[Reals | int]) -> Iterator[Reals | int]:
        return self.source.limited(items, self._args.duration, self._stop)

    def _watched(self, items: Iterator[Reals | int]) -> Iterator[Reals | int]:
        """For what should see each frame once."""
        for item in items:
            self._clipping.observe(item)
            if self.plot:
                self.plot.observe(item)
            yield item

    def _again(self) -> Iterator[Reals | int]:
        assert self.source.recording
        return self._limited(self.source.recording.items())

    def _receive(self, items: Iterator[Reals | int]) -> None:
        finder, counts = self.finder, self.source.faults
        for item in items:
            self._deliver(finder.take(item))
            if self._has_enough:
                break
            faults = "" if counts is None else describe_faults(counts)
            self._line.show(finder.seconds, describe_status(finder.status, faults, finder.scans))
        else:
            self._deliver(finder.finish())
        self._line.clear()

    def _deliver(self, bursts: list[Heard]) -> None:
        for heard in bursts:
            if self._has_enough:
                return
            self._headers.append(heard)
            # Until a file gives some bytes, a header may be the trace of a burst that is elsewhere.
            if _has_bytes(heard) or self._delivery.details or not self.reads_a_file:
                self._deliver_headers()

    def _deliver_headers(self) -> None:
        scans = self.finder.scans
        while self._headers:
            self.latest = heard = self._headers.pop(0)
            burst = with_clipping(heard.burst, self._clipping, heard.baud)
            radio, detail = self._radio_frequency(heard), self._delivery.add(burst)
            detail["baud"] = heard.baud
            detail["frequency_hz"] = heard.frequency if radio is None else radio
            if scans:
                detail["offset_hz"] = heard.frequency - self._tuned
            if self.plot:
                self.plot.mark(heard)
            self._line.clear()
            say(describe_burst(len(self._delivery.details), detail, heard.placement.iq, scans))

    @property
    def _tuned(self) -> float:
        """Where in the frames a radio's --frequency lies."""
        placement = self.source.placements[0]
        return placement.carrier if self.source.recording is None and placement.iq else 0.0

    def _radio_frequency(self, heard: Heard) -> float | None:
        recording, asked = self.source.recording, self._args.frequency
        if recording is None:
            return None if asked is None else float(asked + heard.frequency - self._tuned)
        if recording.layout.iq is None and not heard.placement.iq:
            return None  # the sideband is not known
        return recording.radio_frequency(heard.burst.start, heard.frequency)

    def _read_again(self, finder: BurstFinder) -> bool:
        """Whether it gave bytes. If not, any headers that the first reading found stand."""
        first, self.finder, self._headers = (self.finder, self._headers), finder, []
        self._receive(self._again())
        if first[1] and not self._delivery.details:
            self.finder, self._headers = first
        return bool(self._delivery.details)

    def _look_everywhere(self) -> None:
        assert self.source.recording
        if self._read_again(BurstFinder(self.finder.places, self.source.rate, scan=True)):
            self.source.recording.note(
                "gave nothing at the usual carrier, and was read as by --scan"
            )

    def _look_beside(self) -> None:
        """A burst that is not where the user said is only named, unless I and Q were swapped."""
        assert self.source.recording
        places, rate = self.finder.places, self.source.rate
        asked, reach = places[0].placement.carrier, places[0].reach
        found = filter(_has_bytes, bursts_anywhere(self._again, places, rate))
        others = [each for each in found if abs(each.frequency - asked) > reach]
        if any(each.burst.inverted and abs(each.frequency + asked) < reach for each in others):
            mirrors = [Place(replace(at, carrier=-asked), baud) for at, baud in places if at.iq]
            self._read_again(BurstFinder(mirrors, rate))
        elif others:
            carriers = " or ".join(dict.fromkeys(f"{each.frequency:.0f}" for each in others))
            self._finding = (
                f"{self.source.recording.name} holds a burst elsewhere: "
                f"give --carrier {carriers}, or --scan"
            )

    def _question_the_rate(self) -> None:
        assert self.source.recording
        stated = self.source.rate
        if found := true_rate(self._again, self.finder.places, stated):
            rate, baud = found
            self._finding = (
                f"{self.source.recording.name} holds a burst if its sample rate is {rate:.10g} Hz: "
                f"give --rate {rate:.10g} (or, if {stated:.10g} Hz is right, "
                f"--baud {baud * stated / rate:.7g})"
            )


def _has_bytes(heard: Heard) -> bool:
    return bool(heard.burst.blocks) or heard.burst.complete


def _places(args: Namespace, source: Source) -> list[Place]:
    """The widest first. Each standard bandwidth has its own audio carrier."""
    if args.baud_is_given:
        return [Place(placement, args.baud) for placement in source.placements]
    is_placed = source.is_placed or args.carrier is not None
    return [
        Place(placement if placement.iq or is_placed else replace(placement, carrier=carrier), baud)
        for baud, carrier in sorted(BANDWIDTHS.values(), reverse=True)
        for placement in source.placements
    ]
