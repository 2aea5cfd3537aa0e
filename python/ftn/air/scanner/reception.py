# SPDX-License-Identifier: GPL-3.0-or-later
"""All the bursts of a recording or a radio. A file that gives none is read again in other ways."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

from ...design.types import Reals
from ...modem.diagnosis.causes import Finding
from ...recordings.settings import EndpointSettings
from ...recordings.source import Source
from ...stopping import StopRequest
from ..reports import Burst
from .channels import Found, Place
from .rate_guess import true_rate
from .search import BurstSearch, standard_places

_MOST_NAMED = 5  # bursts that are not where they were said to be


class Reception:
    """Runs until the source ends, `duration` seconds of it have passed, or a stop is asked for.

    Args:
        any_bandwidth: Tries the three standard bandwidths, and not only the settings' baud.

    Attributes:
        search: The reading that is under way, or that gave the bursts.
        absence: Why there was no burst, if that is not a matter of where to look.
    """

    def __init__(
        self,
        source: Source,
        settings: EndpointSettings,
        any_bandwidth: bool,
        duration: float | None = None,
        stop: StopRequest | None = None,
    ) -> None:
        self.source, self._settings = source, settings
        self._duration, self._stop = duration, stop or StopRequest()
        places = [Place(each, settings.baud) for each in source.placements]
        if any_bandwidth:
            is_placed = source.is_placed or settings.carrier is not None
            places = standard_places(source.placements, keep_carrier=is_placed)
        self.search = BurstSearch(places, source.rate, settings.scan)
        self.reads_a_file = source.recording is not None and not source.recording.live
        self.absence: tuple[Finding, ...] = ()
        self._given, self._is_all_complete, self._finding = 0, True, ""
        self._headers: list[Found] = []  # bursts without bytes, which wait

    def bursts(
        self,
        on_item: Callable[[Reals | int], None] = lambda item: None,
        on_progress: Callable[[], None] = lambda: None,
    ) -> Iterator[Found]:
        """Each as it ends.

        Args:
            on_item: Is shown the source's frames once, or the number of those that were lost.
            on_progress: Is called after each of those, in every reading.
        """

        def first_items() -> Iterator[Reals | int]:
            for item in self.source.limited(self.source.items, self._duration, self._stop):
                on_item(item)
                yield item

        first_search = self.search
        yield from self._read(first_items(), on_progress)
        if self._is_in_vain and not self._settings.scan and (second := self._second_search()):
            yield from self._read_again(second, on_progress)
        if self._is_in_vain and not (self._finding or self._headers):
            self._question_the_rate()
        yield from self._release()
        if not (self._given or self._finding or self.search.unknown_version is not None):
            self.absence = first_search.why_no_burst()

    def remarks(self) -> Iterator[str]:
        """What else the user should know of the reception."""
        if recording := self.source.recording:
            yield from (f"note: {recording.name} {note}" for note in recording.notes)
        if (version := self.search.unknown_version) is not None:
            yield f"a burst in version {version} of the on-air format was left out: update gr-ftn"
        if self.search.was_crowded:
            yield "note: the band held more signals than can be watched; the likeliest were"

    def advice(self) -> str:
        """On how the input should have been read, if that may be why data is lacking."""
        recording = self.source.recording
        if recording is None or (self._given and self._is_all_complete):
            return ""
        return self._finding or (recording.doubt and f"{recording.name} {recording.doubt}")

    def check_rate(self) -> None:
        """Raises ValueError if the sample rate was only a guess, and has given nothing."""
        recording = self.source.recording
        if recording and not recording.layout.rate and self._is_empty and not self._stop.asked:
            advice = self.advice() or "give the recording's --rate"
            raise ValueError(f"no burst at {self.source.rate:.10g} Hz: {advice}")

    @property
    def _is_empty(self) -> bool:
        return not self._given and self.search.unknown_version is None

    @property
    def _is_in_vain(self) -> bool:
        """A file has been read to its end, and has given nothing."""
        is_broken_off = self._stop.asked or self.source.failure is not None
        return self.reads_a_file and self._is_empty and not is_broken_off

    def _again(self) -> Iterator[Reals | int]:
        assert self.source.recording
        return self.source.limited(self.source.recording.items(), self._duration, self._stop)

    def _read(
        self, items: Iterator[Reals | int], on_progress: Callable[[], None]
    ) -> Iterator[Found]:
        for found in _all_found(self.search, items, on_progress):
            self._headers.append(found)
            # Until a file gives some bytes, a header may be the trace of a burst that is elsewhere.
            if found.has_bytes or self._given or not self.reads_a_file:
                yield from self._release()

    def _release(self) -> Iterator[Found]:
        while self._headers:
            found = self._headers.pop(0)
            self._given += 1
            self._is_all_complete &= found.burst.complete
            yield found._replace(burst=self._on_the_air(found))

    def _on_the_air(self, found: Found) -> Burst:
        """With its frequency there, if that is known, and in a scan its offset from the tuning."""
        recording, asked = self.source.recording, self._settings.frequency
        placement = self.source.placements[0]
        tuned = placement.carrier if recording is None and placement.iq else 0.0
        frequency = None
        if recording is None:
            frequency = None if asked is None else float(asked + found.frequency - tuned)
        elif recording.layout.iq is not None or found.placement.iq:  # or the sideband is unknown
            frequency = recording.radio_frequency(found.burst.start, found.frequency)
        return replace(
            found.burst,
            frequency_hz=found.frequency if frequency is None else frequency,
            offset_hz=found.frequency - tuned if self.search.scans else found.burst.offset_hz,
        )

    def _second_search(self) -> BurstSearch | None:
        """A scan, unless the user has said where the signal is.

        Then a burst that is elsewhere is only named, unless I and Q were swapped.
        """
        assert self.source.recording
        places, rate = self.search.places, self.source.rate
        scan = BurstSearch(places, rate, scan=True)
        if not self.source.is_placed:
            return scan
        asked, reach = places[0].placement.carrier, places[0].reach
        found = islice(_all_found(scan, self._again(), lambda: None), _MOST_NAMED)
        others = [f for f in found if f.has_bytes and abs(f.frequency - asked) > reach]
        if any(each.burst.inverted and abs(each.frequency + asked) < reach for each in others):
            mirrors = [Place(replace(at, carrier=-asked), baud) for at, baud in places if at.iq]
            return BurstSearch(mirrors, rate) if mirrors else None
        if others:
            carriers = " or ".join(dict.fromkeys(f"{each.frequency:.0f}" for each in others))
            self._finding = (
                f"{self.source.recording.name} holds a burst elsewhere: "
                f"give --carrier {carriers}, or --scan"
            )
        return None

    def _read_again(self, search: BurstSearch, on_progress: Callable[[], None]) -> Iterator[Found]:
        """If it gives no bytes, any headers that the first reading found stand."""
        assert self.source.recording
        first, self.search, self._headers = (self.search, self._headers), search, []
        for number, found in enumerate(self._read(self._again(), on_progress)):
            if search.scans and not number:
                note = "gave nothing at the usual carrier, and was read as by --scan"
                self.source.recording.note(note)
            yield found
        if first[1] and not self._given:
            self.search, self._headers = first

    def _question_the_rate(self) -> None:
        assert self.source.recording
        stated = self.source.rate
        if found := true_rate(self._again, self.search.places, stated):
            rate, baud = found
            self._finding = (
                f"{self.source.recording.name} holds a burst if its sample rate is {rate:.10g} Hz: "
                f"give --rate {rate:.10g} (or, if {stated:.10g} Hz is right, "
                f"--baud {baud * stated / rate:.7g})"
            )


def _all_found(
    search: BurstSearch, items: Iterator[Reals | int], on_progress: Callable[[], None]
) -> Iterator[Found]:
    for item in items:
        yield from search.take(item)
        on_progress()
    yield from search.finish()
