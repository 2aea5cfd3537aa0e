# SPDX-License-Identifier: GPL-3.0-or-later
"""Progress and notices, on standard error."""

import io
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .text import printable

Report = Callable[[float, str], None]  # the share that is done, and a note
_LOG_SECONDS = 30


class _ForgivingFile(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(data)


def forgiving_log(descriptor: int, encoding: str | None, closefd: bool) -> io.TextIOWrapper:
    """A stream for which a full disk or a closed terminal is no error."""
    file = _ForgivingFile(descriptor, "w", closefd=closefd)
    # A line goes out in one write, or a driver's thread could print into the middle of it.
    return io.TextIOWrapper(file, encoding, "backslashreplace", line_buffering=True)


def notify(text: str) -> None:
    """Prints a line, clear of any bar."""
    from tqdm import tqdm

    tqdm.write(printable(text), sys.stderr)


@contextmanager
def progress_bar(label: str, shown: bool) -> Iterator[Report]:
    """A terminal gets a bar, and a log a line twice a minute."""
    if not shown:
        yield lambda share, note: None
    elif not sys.stderr.isatty():
        yield _log_lines(label)
    else:
        from tqdm import tqdm

        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
        with tqdm(
            desc=label, total=1, bar_format=layout, delay=0.2, miniters=0, smoothing=0, leave=False
        ) as bar:

            def report(share: float, note: str) -> None:
                bar.set_postfix_str(note, refresh=False)
                bar.update(min(share, 0.9999) - bar.n)

            yield report


def _log_lines(label: str) -> Report:
    due = time.monotonic() + _LOG_SECONDS

    def report(share: float, note: str) -> None:
        nonlocal due
        if time.monotonic() > due:
            due = time.monotonic() + _LOG_SECONDS
            print(f"{label}: {share:.0%}{', ' if note else ''}{note}", file=sys.stderr)

    return report
