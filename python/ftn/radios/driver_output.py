# SPDX-License-Identifier: GPL-3.0-or-later
"""What drivers print, which is the only place where some report lost samples or a failure."""

import os
import re
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import IO

from ..progress import forgiving_log

# gr-soapy prints sO and sU, and gr-audio aO and aU (oO and oU for OSS, jO and jU for JACK). Some
# SoapySDR drivers print an O or U of their own first.
_MARKS = re.compile(rb"(?<![A-Za-z])(?:[OU]*[saoj][OU])+")
_MARK = re.compile(rb"[saoj]([OU])")
# Letters that are counted by other means, and GNU Radio's remark on a buffer that we asked for.
_CHATTER = re.compile(rb"\A[OUL]+\Z|^.*set_min_output_buffer on block.*\n", re.MULTILINE)
_THREAD_ERROR = re.compile(rb"^.*ERROR thread\[.*?>\]: (.*)\n?", re.MULTILINE)
_CARD_RATE = re.compile(
    rb"^.*unable to support sampling.rate \d+\s+[Cc]ard requested (\d+).*\n?", re.M
)
_USRP_OVERFLOWS = re.compile(rb"In the last \d+ ms, (\d+) overflows occurred")
_BOOKMARK = b"\0"
_PATIENCE = 5.0  # seconds for the watcher to catch up


class DriverOutput:
    """What has been reported so far.

    Attributes:
        sent: The transmitter's underflows, late packets and lost packets.
        heard: The receiver's overflows.
        failure: The exception that ended a block's thread.
        card_rate: The rate that a sound card took in place of the one asked for.
    """

    def __init__(self) -> None:
        self.sent: Counter[str] = Counter()
        self.heard: Counter[str] = Counter()
        self.failure: str | None = None
        self.card_rate: int | None = None
        self._gaps = self._logged_overflows = 0  # of a USRP
        self._has_caught_up = threading.Event()
        self._is_playing = False

    def set_playing(self, is_playing: bool) -> None:
        """CoreAudio and PortAudio print aU whenever they are unfed: a fault only in a signal."""
        if is_playing != self._is_playing:
            self.catch_up()
            self._is_playing = is_playing

    def count_usrp_overflows(self, gaps: int = 0, logged: int = 0) -> None:
        """Each count misses some: gr-uhd logs late, and the reader may stop before a gap."""
        self._gaps, self._logged_overflows = self._gaps + gaps, self._logged_overflows + logged
        self.heard["overflows"] = max(self.heard["overflows"], self._gaps, self._logged_overflows)

    def catch_up(self) -> None:
        """Waits until all that was printed before now has been read."""
        self._has_caught_up.clear()
        os.write(2, _BOOKMARK)
        self._has_caught_up.wait(_PATIENCE)

    def read(self, text: bytes) -> bytes:
        """Returns what is left for the user to read."""
        marks = b"".join(_MARKS.findall(text))
        letters = _MARK.findall(marks)
        self.heard.update(overflows=letters.count(b"O"))
        idle = marks.count(b"aU") if not self._is_playing else 0
        self.sent.update(underflows=letters.count(b"U") - idle)
        for count in _USRP_OVERFLOWS.findall(text):
            self.count_usrp_overflows(logged=int(count))
        if found := _THREAD_ERROR.search(text):
            self.failure = self.failure or found[1].decode(errors="replace").strip()
        if found := _CARD_RATE.search(text):
            self.card_rate = int(found[1])
        if _BOOKMARK in text:
            self._has_caught_up.set()
        text = text.replace(_BOOKMARK, b"")
        for understood in (_MARKS, _THREAD_ERROR, _CARD_RATE, _CHATTER):
            text = understood.sub(b"", text)
        return text


@contextmanager
def watching_drivers() -> Iterator[DriverOutput]:
    """All else that C++ prints goes to standard error.

    GNU Radio logs to standard output, where it would spoil JSON or data. Python's own output is
    not affected.
    """
    from gnuradio import gr

    # Whatever the user's configuration says, these reports must be printed.
    gr.logging().set_default_level(gr.log_levels.info)
    output = DriverOutput()
    sys.stdout.flush()
    with ExitStack() as stack:
        stdout = stack.enter_context(open(os.dup(1), "w", buffering=1, errors="backslashreplace"))
        stderr = stack.enter_context(forgiving_log(os.dup(2), None, closefd=True))
        reading, writing = os.pipe()
        watcher = threading.Thread(target=_watch, args=(reading, stderr, output), daemon=True)
        watcher.start()
        # A process that a driver starts may hold the pipe open.
        stack.callback(watcher.join, 0.2)
        for fd, original in ((1, stdout), (2, stderr)):
            os.dup2(writing, fd)
            stack.callback(os.dup2, original.fileno(), fd)
        os.close(writing)
        with redirect_stdout(stdout), redirect_stderr(stderr):
            yield output


def _watch(reading: int, stderr: IO[str], output: DriverOutput) -> None:
    with open(reading, "rb", buffering=0) as pipe:
        while text := pipe.read(1 << 16):
            rest = output.read(text)
            with suppress(OSError, ValueError):
                os.write(stderr.fileno(), rest)
