# SPDX-License-Identifier: GPL-3.0-or-later
"""The levels of a test, and the metadata from which a recording of it is decoded again."""

import os
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...design.checks import check_integer, check_number, check_seed
from ...design.link import LINK_PARTS, Link
from ...recordings.reading import open_recording
from ..grid import link_settings

DESCRIPTION = "The test sequence of gr_ftn bert"
MOST_SUPERFRAMES = 2**31
_METADATA_VERSION = 1


class Steps(NamedTuple):
    """Each level lasts `each` superframes. One more, which is not counted, lies between two."""

    levels: list[float]
    each: int

    @classmethod
    def checked(cls, levels: Any, each: Any) -> "Steps":
        if not isinstance(levels, list) or not levels:
            raise ValueError(f"the levels must be a list of numbers, not {levels!r}")
        levels = [check_number("a level in dB", level, -120, 0) for level in levels]
        return cls(levels, check_integer("the superframes at a level", each, 1, MOST_SUPERFRAMES))

    @property
    def superframes(self) -> int:
        return len(self.levels) * (self.each + 1) - 1

    def level_of(self, superframe: int) -> float:
        """The level at the superframe's end."""
        return self.levels[min((superframe + 1) // (self.each + 1), len(self.levels) - 1)]

    def takes_a_step(self, superframe: int) -> bool:
        return superframe % (self.each + 1) == self.each

    def by_level(self, superframes: range) -> Iterator[tuple[float, range]]:
        """Those of the superframes that are counted."""
        for index, level in enumerate(self.levels):
            first = index * (self.each + 1)
            if part := range(
                max(superframes.start, first), min(superframes.stop, first + self.each)
            ):
                yield level, part


class RecordedTest(NamedTuple):
    """What a recording states. The defaults are for one that states nothing."""

    link: dict[str, Any]
    seed: int = 0
    steps: Steps | None = None
    carrier: float | None = None


def metadata(link: Link, seed: int, steps: Steps | None, carrier: float) -> dict[str, Any]:
    test: dict[str, Any] = {"version": _METADATA_VERSION, "seed": seed, "carrier": carrier}
    if steps:
        test |= {"levels": steps.levels, "superframes": steps.each}
    return {"link": link_settings(link), "bert": test}


def read_metadata(
    name: str | os.PathLike[str], format: str | None, given: Container[str]
) -> RecordedTest:
    """Metadata only names a user's own part or matrix: a recording must never open a file.

    `given` holds the names of the settings that the user has supplied.
    """
    if not (format == "sigmf" or Path(name).suffix.lower().startswith(".sigmf")):
        return RecordedTest({})
    with open_recording(os.fspath(name), format) as recording:
        link, test = (recording.extension.get(key) for key in ("link", "bert"))
    if link is None and test is None:
        return RecordedTest({})
    for kind, built_in in LINK_PARTS.items():
        part = link.get(kind) if isinstance(link, dict) else None
        if kind not in given and isinstance(part, str) and part not in built_in:
            raise ValueError(
                f"{name}: its metadata only names the {kind} {part!r}: give its file with --{kind}"
            )
    try:
        if not (isinstance(link, dict) and isinstance(test, dict)):
            raise ValueError("ftn:link and ftn:bert must both be objects")
        if check_integer("its version", test.get("version"), 1, 2**31) > _METADATA_VERSION:
            raise ValueError(f"it is of version {test['version']}: update gr-ftn")
        stated = {
            key: value for key, value in link.items() if not (key in LINK_PARTS and key in given)
        }
        Link(**stated)
        steps = Steps.checked(test["levels"], test.get("superframes")) if "levels" in test else None
        seed = check_seed(test.get("seed"))
        return RecordedTest(
            stated, seed, steps, check_number("carrier", test.get("carrier"), -1e12, 1e12)
        )
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name}: the test in its metadata is not valid: {error}") from None
