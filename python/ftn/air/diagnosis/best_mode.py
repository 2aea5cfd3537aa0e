# SPDX-License-Identifier: GPL-3.0-or-later
"""Which modes a reception would have carried: those whose need its cutoff rate meets."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from ...design.link import Link
from ...modem.diagnosis.quality import Quality
from ..formats.measured import measured
from ..formats.modcods import MODCODS
from ..formats.mode import Mode
from ..formats.payload import payload_rate


class ModeNeed(NamedTuple):
    """A mode's link, with its need and level as formats.measured gives them."""

    name: str
    link: Link
    need: float
    level_db: float


@lru_cache(maxsize=128)
def need_of(mode: Mode) -> ModeNeed:
    _, need, level_db = measured(mode)
    return ModeNeed(mode.name, mode.link(), need, level_db)


@lru_cache(maxsize=16)
def family_of(mode: Mode) -> tuple[ModeNeed, ...]:
    """The modes of the same family, with the same other settings; the fastest comes first."""
    names = [name for name, row in MODCODS.items() if row.family == mode.modcod.family]
    needs = (need_of(replace(mode, name=name)) for name in names)
    return tuple(sorted(needs, key=lambda each: -each.link.bit_rate))


def slowest(names: Iterable[str | None]) -> str | None:
    """The slowest of some modes, by name. Any None is left out."""
    return min(set(filter(None, names)), key=lambda name: payload_rate(Mode(name)), default=None)


class BestMode:
    """The fastest mode that would have carried every one of some superframes.

    Args:
        mode: In which they were sent.
        same_peak: Other modes are sent at the same peak power, as tx sends them, and not at the
            same mean power.
    """

    def __init__(self, mode: Mode, same_peak: bool = False) -> None:
        self._modes, self._same_peak = family_of(mode), same_peak
        self._sent = [each.name for each in self._modes].index(mode.name)
        self._place: int | None = None

    @property
    def name(self) -> str | None:
        """None if no mode would have, or before the first superframe."""
        is_known = self._place is not None and self._place < len(self._modes)
        return self._modes[self._place or 0].name if is_known else None

    def add(self, quality: Quality, arrived: bool) -> None:
        """What became of the mode that was sent is a fact, and is not left to the model."""
        place = max(self._place or 0, 0 if arrived else self._sent + 1)
        while place < len(self._modes) and not (arrived and place >= self._sent):
            _, link, need, level_db = self._modes[place]
            gain_db = level_db - self._modes[self._sent].level_db if self._same_peak else 0.0
            if quality.rate(link, gain_db) >= need:
                break
            place += 1
        self._place = place
