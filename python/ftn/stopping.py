# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C as a request to stop, for work that has results to save first."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

INTERRUPTED = 130  # the exit status, as a shell gives it for SIGINT


class StopRequest:
    """While entered, SIGINT and SIGTERM only set `asked`, except within waiting()."""

    def __init__(self) -> None:
        self.asked = False
        self._is_waiting = False

    def __enter__(self) -> "StopRequest":
        numbers = (signal.SIGINT, signal.SIGTERM)
        self._previous = {number: signal.signal(number, self._handle) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def _handle(self, *_: object) -> None:
        self.asked = True
        if self._is_waiting:
            self._is_waiting = False
            raise KeyboardInterrupt

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """For what may block for ever, and can be abandoned: KeyboardInterrupt is raised here."""
        self._is_waiting = True
        try:
            yield
        finally:
            self._is_waiting = False
