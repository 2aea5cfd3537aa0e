# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts out of frames that may be read in more than one way."""

from collections.abc import Callable, Sequence

from ..design.types import Reals, Samples
from ..recordings.baseband import Downconverter, Placement
from . import Burst, Mode, Receiver, Status


class _Reading:
    def __init__(self, placement: Placement, rate: float, baud: float) -> None:
        self.placement = placement
        self.converter = Downconverter(placement, rate)
        self.receiver = Receiver(rate, baud)


class Decoding:
    """Runs a receiver on each placement until one decodes something, and then keeps that one.

    Attributes:
        observe: Is given each placement's baseband.
    """

    def __init__(self, placements: Sequence[Placement], rate: float, baud: float) -> None:
        bandwidth = Mode().link(baud).bandwidth
        self._readings, refusals = [], []
        for placement in placements:
            try:
                placement.check(rate, bandwidth)
                self._readings.append(_Reading(placement, rate, baud))
            except ValueError as error:
                refusals.append(error)
        if not self._readings:
            raise refusals[0]
        self.observe: Callable[[Placement, Samples], None] = lambda placement, samples: None
        self._rate, self.frames = rate, 0

    @property
    def _leader(self) -> _Reading:
        return max(self._readings, key=lambda reading: reading.receiver.status.locked)

    @property
    def placement(self) -> Placement:
        return self._leader.placement

    @property
    def status(self) -> Status:
        return self._leader.receiver.status

    @property
    def unknown_version(self) -> int | None:
        """Of a burst that was heard, but whose format is newer than this release."""
        versions = (reading.receiver.status.unknown_version for reading in self._readings)
        return next((version for version in versions if version is not None), None)

    @property
    def seconds(self) -> float:
        """Of signal so far."""
        return self.frames / self._rate

    def push(self, frames: Reals) -> list[Burst]:
        self.frames += len(frames)
        return self._choose(
            [self._feed(each, each.converter.process(frames)) for each in self._readings]
        )

    def skip(self, count: int) -> list[Burst]:
        """So many frames were lost."""
        self.frames += count
        for reading in self._readings:
            reading.converter.skip(count)
        return self._choose([each.receiver.skip(count) for each in self._readings])

    def finish(self) -> list[Burst]:
        return self._choose(
            [
                self._feed(each, each.converter.finish()) + each.receiver.finish()
                for each in self._readings
            ]
        )

    def _feed(self, reading: _Reading, samples: Samples) -> list[Burst]:
        self.observe(reading.placement, samples)
        return reading.receiver.push(samples)

    def _choose(self, bursts: list[list[Burst]]) -> list[Burst]:
        def merit(index: int) -> tuple[bool, float]:
            status = self._readings[index].receiver.status
            has_decoded = bool(bursts[index] or status.superframes)
            return has_decoded, (status.snr_db or 0.0) if has_decoded else 0.0

        best = max(range(len(bursts)), key=merit)
        if merit(best)[0]:
            self._readings = [self._readings[best]]
        return bursts[best]
