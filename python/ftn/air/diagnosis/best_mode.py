# SPDX-License-Identifier: GPL-3.0-or-later
"""Which modes a reception would have carried: its cutoff rate for each, against that one's need."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from ...design.link import Link
from ...modem.diagnosis.quality import Quality
from ..formats.measured import MEASURED
from ..formats.modcods import MODCODS, MODES
from ..formats.mode import Mode
from ..formats.payload import payload_rate
from ..transmitter import Transmitter

# By code rate, the cutoff rate for each coded bit at which a superframe is likelier to arrive whole
# than not, in the order of MODES. They were fitted to trials 0 to 99 of bench/best_mode.py, then
# evened out between like modes and rounded up, so its --needs does not give exactly these.
_NEEDS = {
    "1/2": (0.55, 0.53, 0.46, 0.47, 0.56, 0.56, 0.57, 0.53),
    "3/4": (0.8, 0.77, 0.77, 0.76, 0.83, 0.83, 0.84, 0.84),
}


class ModeNeed(NamedTuple):
    name: str
    link: Link
    need: float
    level_db: float  # its mean power, when its peaks just reach full scale


@lru_cache(maxsize=128)
def need_of(mode: Mode) -> ModeNeed:
    _, need, level_db = MEASURED[mode.name]
    if mode.version == 1:
        need = _NEEDS[mode.code_rate][MODES.index(mode.name)]
        level_db = 10 * math.log10(Transmitter(9600, mode=mode).power)
    return ModeNeed(mode.name, mode.link(), need, level_db)


@lru_cache(maxsize=16)
def family_of(mode: Mode) -> tuple[ModeNeed, ...]:
    """The modes with that one's code rate and frame or, in format 2, its prefix; fastest first."""
    names = [name for name, row in MODCODS.items() if row.family == mode.modcod.family]
    needs = (need_of(replace(mode, name=name)) for name in names)
    return tuple(sorted(needs, key=lambda each: -each.link.bit_rate))


def slowest(names: Iterable[str | None]) -> str | None:
    """Of some modes' names, leaving out any None."""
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
