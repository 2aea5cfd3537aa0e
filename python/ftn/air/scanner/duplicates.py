# SPDX-License-Identifier: GPL-3.0-or-later
"""One burst may be heard several times over: this keeps the best of each, once.

It happens in both channels of a stereo file and in their reading as IQ, in a radio's IQ image, and
where the ranges of two watches meet. Where there is no noise to hide them, even the pulse's
sidelobes can be read, one baud from the carrier.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...recordings.baseband import Placement
from ..reports import Burst

# In chips:
_SAME_START = 400  # half of the shortest time from one burst to the next
_PATIENCE = 1200  # for other hearings of a burst that is already whole
_CLOCK_DOUBT = 0.003  # a start that is reckoned back from a late sync section errs by this share
_SAME_FREQUENCY = 0.25  # in bauds
_SIDELOBE_DOUBT = 0.005  # in bauds
_SAME_SNR_DB = 3  # in the two sidebands; a radio's IQ image is far weaker than that
_NO_SNR_DB = -1000  # so that a burst without one is ranked last
_REMEMBERED = 1024  # bursts that were given, against a late hearing of one of them


class Heard(NamedTuple):
    """A burst, and where it was: its offset counts from the placement's carrier."""

    burst: Burst
    placement: Placement
    baud: float

    @property
    def frequency(self) -> float:
        """Of its centre in the frames."""
        return self.placement.carrier + self.burst.offset_hz

    @property
    def snr_db(self) -> float:
        return _NO_SNR_DB if self.burst.snr_db is None else self.burst.snr_db

    def is_same_burst(self, other: "Heard", now: float) -> bool:
        ours, theirs = self.burst, other.burst
        if (ours.length, ours.mode, self.baud) != (theirs.length, theirs.mode, other.baud):
            return False
        leeway = _SAME_START / self.baud + _CLOCK_DOUBT * (now - max(ours.start, theirs.start))
        if abs(ours.start - theirs.start) > leeway:
            return False
        # An image is inverted, and lies at minus the frequency.
        mirrored = other.frequency * (1 if ours.inverted == theirs.inverted else -1)
        distance = abs(self.frequency - mirrored) / self.baud
        return distance < _SAME_FREQUENCY or abs(distance - 1) < _SIDELOBE_DOUBT


class Arbiter:
    """Holds a burst that has ended for as long as it is still being heard elsewhere."""

    def __init__(self) -> None:
        self._held: list[tuple[Heard, float]] = []  # with the time at which each ended
        self._given: deque[Heard] = deque(maxlen=_REMEMBERED)

    @property
    def is_holding(self) -> bool:
        return bool(self._held)

    def settle(self, ended: Sequence[Heard], under_way: Sequence[Heard], now: float) -> list[Heard]:
        """Returns the bursts that are now final, in the order of their starts."""
        new = [h for h in ended if not any(h.is_same_burst(each, now) for each in self._given)]
        left = self._held + [(heard, now) for heard in new]
        left.sort(key=lambda pair: pair[0].snr_db, reverse=True)
        final, self._held = [], []
        while left:
            strongest, since = left[0]
            matches = [strongest.is_same_burst(heard, now) for heard, _ in left]
            group = [pair for pair, is_same in zip(left, matches, strict=True) if is_same]
            left = [pair for pair, is_same in zip(left, matches, strict=True) if not is_same]
            is_overdue = strongest.burst.complete and now - since > _PATIENCE / strongest.baud
            if not is_overdue and any(strongest.is_same_burst(each, now) for each in under_way):
                self._held += group
            else:
                final.append(best := _merged([heard for heard, _ in group]))
                self._given.append(best._replace(burst=replace(best.burst, blocks={})))
        return sorted(final, key=lambda heard: heard.burst.start)


def _merged(group: list[Heard]) -> Heard:
    """The best hearing, with the blocks that only the others have: each has passed its CRC."""
    # Audio that is read as IQ shows in both sidebands alike; true IQ has at most a faint image.
    sidebands = {each.burst.inverted: each.snr_db for each in reversed(group) if each.placement.iq}
    is_audio = len(sidebands) == 2 and abs(sidebands[True] - sidebands[False]) < _SAME_SNR_DB

    def merit(heard: Heard) -> tuple[int, bool, bool, float]:
        is_upper = is_audio and heard.frequency > 0
        return len(heard.burst.blocks), heard.placement.iq != is_audio, is_upper, heard.snr_db

    best = max(group, key=merit)
    if best.burst.complete or len(group) == 1:
        return best
    blocks = {offset: block for each in group for offset, block in each.burst.blocks.items()}
    return best._replace(burst=replace(best.burst, blocks=blocks))
