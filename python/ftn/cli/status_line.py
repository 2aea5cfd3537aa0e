# SPDX-License-Identifier: GPL-3.0-or-later
"""A line on standard error that tells how a long command is doing."""

import os
import sys
import time


def _width() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    except OSError:  # the terminal has closed, and the work goes on
        return 80


class StatusLine:
    """Rewritten in place on a terminal. A log gets a line when something has changed."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._interval = 0.1 if self._is_terminal else 1.0
        self._due = time.monotonic() + self._interval
        self._text = ""

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def show(self, seconds: float, text: str) -> None:
        if not self.is_due:
            return
        line = f"{seconds:7.1f} s  {text}"
        if self._is_terminal:
            print(f"\r{line[: _width() - 1]}\x1b[K", end="", file=sys.stderr, flush=True)
        elif text != self._text:
            print(line, file=sys.stderr, flush=True)
        self._text, self._due = text, time.monotonic() + self._interval

    def clear(self) -> None:
        if self._is_terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
