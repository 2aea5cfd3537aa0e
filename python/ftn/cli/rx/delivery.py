# SPDX-License-Identifier: GPL-3.0-or-later
"""Where received bursts go, and the account of them."""

import itertools
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from ...air import Burst
from ...air.diagnosis.best_mode import slowest
from ...modem.diagnosis.causes import Finding, summarise
from ...recordings.streams import open_output, write_all
from ...stopping import StopRequest


class _NothingReceivedError(Exception):
    """Abandons the output, so that an existing file stays."""


def _write_to_file(stream: BinaryIO, burst: Burst) -> None:
    """Missing bytes are holes, which take no memory, time or room whatever a header claims."""
    start = stream.tell()
    for offset, block in burst.blocks.items():
        stream.seek(start + offset)
        write_all(stream, block)
    stream.truncate(stream.seek(start + burst.length))


def _explained(findings: Sequence[Finding]) -> dict[str, list[str]]:
    return {"causes": [each.cause for each in findings], "advice": list(map(str, findings))}


class Delivery:
    """Writes bursts one after another to a stream, or else each to a new file in a folder."""

    def __init__(self, target: BinaryIO | Path, stop: StopRequest) -> None:
        # Standard output has a number for a name.
        name = None if isinstance(target, Path) else target.name
        self._is_file = isinstance(name, str) and os.path.isfile(name)
        self._target, self._stop = target, stop
        self._numbers = itertools.count(1)
        self._size = 0
        self._findings: list[Finding] = []
        self.details: list[dict[str, Any]] = []

    def add(self, burst: Burst) -> dict[str, Any]:
        """Returns the burst's entry in `details`."""
        detail = {
            "position": self._size,
            "bytes": burst.length,
            "complete": burst.complete,
            "missing": [list(each) for each in burst.missing],
            "mode": burst.mode.name,
            "snr_db": burst.snr_db,
            "best_mode": burst.best_mode,
            "best_mode_same_peak": burst.best_mode_same_peak,
            **_explained(burst.findings),
            "offset_hz": burst.offset_hz,
            "clock_ppm": burst.clock_ppm,
            "inverted": burst.inverted,
            "time": burst.start,
        }
        if isinstance(self._target, Path):
            detail["file"] = name = self._new_name(self._target, burst.complete)
            with open_output(name) as stream:
                _write_to_file(stream, burst)
        elif self._is_file:
            _write_to_file(self._target, burst)
        else:
            with self._stop.waiting():
                write_all(self._target, burst.data)
        detail |= {"baud": burst.baud, "frequency_hz": burst.frequency_hz}
        self._size += burst.length
        self._findings += burst.findings
        self.details.append(detail)
        return detail

    def _new_name(self, folder: Path, is_complete: bool) -> str:
        while True:
            stem = f"burst-{next(self._numbers):04}"
            whole, partial = folder / f"{stem}.bin", folder / f"{stem}.partial.bin"
            if not whole.exists() and not partial.exists():
                return str(whole if is_complete else partial)

    def summary(self, absence: Sequence[Finding] = ()) -> dict[str, Any]:
        """`absence` tells why there was no burst."""
        details = self.details
        levels = [each["snr_db"] for each in details if each["snr_db"] is not None]
        return {
            "bursts": len(details),
            "complete": bool(details) and all(each["complete"] for each in details),
            "bytes": self._size,
            "missing": [
                [each["position"] + start, each["position"] + end]
                for each in details
                for start, end in each["missing"]
            ],
            "mode": details[0]["mode"] if details else None,
            "snr_db": sum(levels) / len(levels) if levels else None,
            **{
                key: slowest(each[key] for each in details)
                for key in ("best_mode", "best_mode_same_peak")
            },
            **_explained(summarise([*self._findings, *absence])),
            "details": details,
        }


@contextmanager
def delivering(name: str, split: bool, stop: StopRequest) -> Iterator[Delivery]:
    """Fails at once if nothing can be written there."""
    if split:
        if name == "-":
            raise ValueError("--split needs a folder for OUT, not standard output")
        Path(name).mkdir(parents=True, exist_ok=True)
        with suppress(_NothingReceivedError), open_output(str(Path(name, ".trial"))):
            raise _NothingReceivedError
        yield Delivery(Path(name), stop)
        return
    with suppress(_NothingReceivedError), open_output(name) as stream:
        delivery = Delivery(stream, stop)
        yield delivery
        if not delivery.details:
            raise _NothingReceivedError
