# SPDX-License-Identifier: GPL-3.0-or-later
"""Standard streams that are closed or cannot be written."""

import os
import sys

from ..progress import forgiving_log


def make_safe() -> None:
    """A closed stream becomes /dev/null, and a full log disk does not end the work."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            os.dup2(os.open(os.devnull, os.O_RDWR), number)
            os.set_inheritable(number, True)
            setattr(sys, name, os.fdopen(number, "w" if number else "r", closefd=False))
    if (original := sys.__stderr__) and sys.stderr is original:
        sys.stderr = forgiving_log(2, original.encoding, closefd=False)


def drop_unwritable_output() -> None:
    """Keeps Python from reporting a closed pipe or a full disk again as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
