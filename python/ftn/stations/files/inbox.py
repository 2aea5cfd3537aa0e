# SPDX-License-Identifier: GPL-3.0-or-later
"""A folder for files from the air, which can neither leave it, replace a file, nor fill the disk.

A file's first bytes gather in .partial/, named VERSION-SIZE-SHA256, so they outlive a restart and
serve only that very content. The file gets its own name once its hash agrees.
"""

import errno
import hashlib
import os
import re
import shutil
import stat
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from ...files import check_writable
from .messages import FilePiece, Offer

PARTIAL_VERSION = 1
USUAL_SIZE_LIMIT = 20_000_000
_PARTIAL_NAME = re.compile(rf"{PARTIAL_VERSION}-\d+-[0-9a-f]{{64}}")
_MOST_PARTIALS, _PARTIAL_ROOM = 100, 4  # in number; and in all, in times the limit for one file
_SPARE_BYTES = 20_000_000  # that are left free on the disk
_MOST_NAMESAKES = 1000
_LONGEST_STEM, _LONGEST_SUFFIX = 160, 24  # bytes


def safe_name(name: bytes) -> str:
    """A plain name: no folder, hidden file, option, or character special to a shell or terminal."""
    last = re.split(r"[/\\]", unicodedata.normalize("NFC", name.decode(errors="replace")))[-1]
    plain = "".join(
        each if each in " .-+,@" or unicodedata.category(each)[0] in "LNM" else "_" for each in last
    )
    stem, suffix = os.path.splitext(plain.lstrip(" .-+@"))
    parts = ((stem, _LONGEST_STEM), (suffix, _LONGEST_SUFFIX))
    short = "".join(text.encode()[:most].decode(errors="ignore") for text, most in parts)
    return short.rstrip(" .") or "file"


def sha256_of(path: Path) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.digest()


class Inbox:
    """Makes the folder, and fails at once if it cannot be written.

    Attributes:
        size_limit: For one file, in bytes.
    """

    def __init__(self, folder: Path, size_limit: int) -> None:
        self.folder, self.size_limit = folder, size_limit
        self._partials = folder / ".partial"
        self._partials.mkdir(parents=True, exist_ok=True)
        check_writable(self._partials / "file")

    def find(self, offer: Offer) -> Path | None:
        """The file, if it has been stored before under the name that it would get."""
        for path in self._names(offer):
            try:
                found = path.lstat()
            except FileNotFoundError:
                break
            is_alike = stat.S_ISREG(found.st_mode) and found.st_size == offer.size
            if is_alike and os.access(path, os.R_OK) and sha256_of(path) == offer.sha256:
                return path
        return None

    def begin(self, offer: Offer) -> int:
        """Makes room for it, at the cost of the oldest partial files. Returns the bytes held."""
        partial = self._partial(offer)
        self._partials.mkdir(parents=True, exist_ok=True)
        others = [each for each in self._partials.iterdir() if _PARTIAL_NAME.fullmatch(each.name)]
        total, count = offer.size, 1
        for other in sorted(set(others) - {partial}, key=os.path.getmtime, reverse=True):
            total, count = total + other.stat().st_size, count + 1
            if total > _PARTIAL_ROOM * self.size_limit or count > _MOST_PARTIALS:
                other.unlink()
        held = min(partial.stat().st_size, offer.size) if partial.exists() else 0
        if offer.size - held + _SPARE_BYTES > shutil.disk_usage(self._partials).free:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        partial.touch()
        os.truncate(partial, held)
        return held

    def write(self, offer: Offer, piece: FilePiece) -> None:
        with self._partial(offer).open("r+b") as file:
            file.seek(piece.offset)
            file.write(piece.data)

    def finish(self, offer: Offer) -> Path | None:
        """Returns where it is stored, or None if its hash does not agree."""
        partial = self._partial(offer)
        if sha256_of(partial) != offer.sha256:
            partial.unlink()
            return None
        _sync(partial)
        for path in self._names(offer):
            if _move_without_replacing(partial, path):
                _sync(self.folder)
                return path
        raise FileExistsError(errno.EEXIST, "too many files have that name")

    def _partial(self, offer: Offer) -> Path:
        return self._partials / f"{PARTIAL_VERSION}-{offer.size}-{offer.sha256.hex()}"

    def _names(self, offer: Offer) -> Iterator[Path]:
        """log.tar.gz, log-2.tar.gz, and so on."""
        stem, dot, suffixes = safe_name(offer.name).partition(".")
        for number in range(1, _MOST_NAMESAKES + 1):
            yield self.folder / f"{stem}{f'-{number}' if number > 1 else ''}{dot}{suffixes}"


def _move_without_replacing(source: Path, target: Path) -> bool:
    try:
        try:
            os.link(source, target)
        except PermissionError:  # FAT has no links
            target.touch(exist_ok=False)
            source.replace(target)
    except FileExistsError:
        return False
    source.unlink(missing_ok=True)
    return True


def _sync(path: Path) -> None:
    """The sender is about to be told that it is stored."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # some network file systems cannot sync a folder
            raise
    finally:
        os.close(descriptor)
