# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C as a request to stop, for work that has results to save first."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

INTERRUPTED = 130  # the exit status, as a shell gives it for SIGINT


def stop_signals() -> list[signal.Signals]:
    """SIGTERM, and the SIGHUP of a closing terminal unless it is ignored, as under nohup."""
    is_detached = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    return [signal.SIGTERM] if is_detached else [signal.SIGTERM, signal.SIGHUP]


class StopRequest:
    """While entered, Ctrl-C and the stop_signals() only set `asked`, except within waiting()."""

    def __init__(self) -> None:
        self.asked = False
        self._is_waiting = False

    def __enter__(self) -> "StopRequest":
        is_main = threading.current_thread() is threading.main_thread()  # no other gets signals
        numbers = (signal.SIGINT, *stop_signals()) if is_main else ()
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
