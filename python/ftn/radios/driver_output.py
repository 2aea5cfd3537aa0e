# SPDX-License-Identifier: GPL-3.0-or-later
"""What drivers print, which is the only place where some report lost samples."""

import os
import re
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress

# gr-soapy prints sO and sU, and gr-audio aO and aU (oO and oU for OSS, jO and jU for JACK).
_MARKS = re.compile(rb"(?<![A-Za-z])(?:[saoj][OU])+(?![a-z])")


@contextmanager
def watching_drivers() -> Iterator[Counter[str]]:
    """Counts "overflows" and "underflows". All else that C++ prints goes to standard error.

    GNU Radio logs to standard output, where it would spoil JSON or data. Python's own output is
    not affected.
    """
    counts: Counter[str] = Counter()
    sys.stdout.flush()
    with ExitStack() as stack:
        stdout, stderr = (
            stack.enter_context(open(os.dup(fd), "w", buffering=1, errors="backslashreplace"))
            for fd in (1, 2)
        )
        reading, writing = os.pipe()
        watcher = threading.Thread(target=_watch, args=(reading, stderr.fileno(), counts))
        watcher.daemon = True
        watcher.start()
        # A process that a driver starts may hold the pipe open.
        stack.callback(watcher.join, 0.2)
        for fd, original in ((1, stdout), (2, stderr)):
            os.dup2(writing, fd)
            stack.callback(os.dup2, original.fileno(), fd)
        os.close(writing)
        with redirect_stdout(stdout), redirect_stderr(stderr):
            yield counts


def _watch(reading: int, stderr: int, counts: Counter[str]) -> None:
    with open(reading, "rb", buffering=0) as pipe:
        while text := pipe.read(1 << 16):
            marks = b"".join(_MARKS.findall(text))
            counts.update(overflows=marks.count(b"O"), underflows=marks.count(b"U"))
            with suppress(OSError):
                os.write(stderr, _MARKS.sub(b"", text))
