# SPDX-License-Identifier: GPL-3.0-or-later
"""One burst may be found several times over: this keeps the best copy of each, once.

It happens in both channels of a stereo file and in their reading as IQ, in a radio's IQ image, and
where the ranges of two channels meet. Where there is no noise to hide them, even the pulse's
sidelobes can be read, one baud from the carrier.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from .channels import Found

# In chips:
_SAME_START = 400  # half of the shortest time from one burst to the next
_PATIENCE = 1200  # for other copies of a burst that is already whole
_CLOCK_ERROR = 0.003  # a start that is reckoned back from a late preamble errs by this share
_SAME_FREQUENCY = 0.25  # in bauds
_SIDELOBE_ERROR = 0.005  # in bauds
_SAME_SNR_DB = 3  # in the two sidebands; a radio's IQ image is far weaker than that
_NO_SNR_DB = -1000  # so that a burst without one is ranked last
_REMEMBERED = 1024  # bursts that were given, against a late copy of one of them


class DuplicateFilter:
    """Holds a burst that has ended for as long as a copy of it is still being received."""

    def __init__(self) -> None:
        self._held: list[tuple[Found, float]] = []  # with the time at which each ended
        self._given: deque[Found] = deque(maxlen=_REMEMBERED)

    @property
    def is_holding(self) -> bool:
        return bool(self._held)

    def settle(self, ended: Sequence[Found], under_way: Sequence[Found], now: float) -> list[Found]:
        """Returns the bursts that are now final, in the order of their starts."""
        new = [f for f in ended if not any(_are_copies(f, each, now) for each in self._given)]
        left = self._held + [(found, now) for found in new]
        left.sort(key=lambda pair: _snr_db(pair[0]), reverse=True)
        final, self._held = [], []
        while left:
            strongest, since = left[0]
            matches = [_are_copies(strongest, found, now) for found, _ in left]
            group = [pair for pair, is_same in zip(left, matches, strict=True) if is_same]
            left = [pair for pair, is_same in zip(left, matches, strict=True) if not is_same]
            is_overdue = strongest.burst.complete and now - since > _PATIENCE / strongest.burst.baud
            if not is_overdue and any(_are_copies(strongest, each, now) for each in under_way):
                self._held += group
            else:
                final.append(best := _merged([found for found, _ in group]))
                self._given.append(
                    Found(best.header, replace(best.burst, blocks={}), best.placement)
                )
        return sorted(final, key=lambda found: found.burst.start)


def _snr_db(found: Found) -> float:
    return _NO_SNR_DB if found.burst.snr_db is None else found.burst.snr_db


def _are_copies(one: Found, other: Found, now: float) -> bool:
    ours, theirs = one.burst, other.burst
    if not one.header.same_burst(other.header) or ours.baud != theirs.baud:
        return False
    leeway = _SAME_START / ours.baud + _CLOCK_ERROR * (now - max(ours.start, theirs.start))
    if abs(ours.start - theirs.start) > leeway:
        return False
    # An image is inverted, and lies at minus the frequency.
    mirrored = other.frequency * (1 if ours.inverted == theirs.inverted else -1)
    distance = abs(one.frequency - mirrored) / ours.baud
    return distance < _SAME_FREQUENCY or abs(distance - 1) < _SIDELOBE_ERROR


def _merged(group: list[Found]) -> Found:
    """The best copy, with the blocks that only the others have: each has passed its CRC."""
    # Audio that is read as IQ shows in both sidebands alike; true IQ has at most a faint image.
    sidebands = {
        each.burst.inverted: _snr_db(each) for each in reversed(group) if each.placement.iq
    }
    is_audio = len(sidebands) == 2 and abs(sidebands[True] - sidebands[False]) < _SAME_SNR_DB

    def merit(found: Found) -> tuple[int, bool, bool, float]:
        is_upper = is_audio and found.frequency > 0
        return len(found.burst.blocks), found.placement.iq != is_audio, is_upper, _snr_db(found)

    best = max(group, key=merit)
    if best.burst.complete or len(group) == 1:
        return best
    blocks = {offset: block for each in group for offset, block in each.burst.blocks.items()}
    return best._replace(burst=replace(best.burst, blocks=blocks))
