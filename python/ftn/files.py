# SPDX-License-Identifier: GPL-3.0-or-later
"""Output files that appear whole or not at all."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(destination: str | os.PathLike[str]) -> Iterator[Path]:
    """Yields a path to write, with the same suffix, which replaces the destination on success.

    Devices and pipes cannot be replaced, so they are yielded as they are.
    """
    named = Path(destination)
    if named.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(named))
    target = named.resolve()
    draft = target.with_name(f".gr_ftn-{os.urandom(6).hex()}{named.suffix}")
    try:
        if named.exists() and not named.is_file():
            yield named
            return
        try:
            draft.touch(exist_ok=False)
            yield draft
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        if error.errno and str(error.filename) in (str(draft), "None"):
            error.filename = str(named)
        raise


def check_writable(file: str | os.PathLike[str]) -> None:
    """Fails now, rather than after long work, if writing there plainly would."""
    path = Path(file)
    if path.is_dir():
        code = errno.EISDIR
    elif not path.parent.is_dir():
        code = errno.ENOENT
    elif not os.access(path if path.exists() else path.parent, os.W_OK):
        code = errno.EACCES
    else:
        return
    raise OSError(code, os.strerror(code), str(file))
