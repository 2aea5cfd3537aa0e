# SPDX-License-Identifier: GPL-3.0-or-later
"""Digests of the code that makes a result, so that results of different code are never mixed."""

import hashlib
import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

from ... import __version__, _kernels

_ADAPTERS = ("blocks", "cli", "console", "radios", "stations")  # no result depends on them


def _digest(text: str, files: Iterable[Path]) -> str:
    digest = hashlib.sha256(text.encode())
    for file in files:
        digest.update(file.read_bytes())
    return digest.hexdigest()


@cache
def source_fingerprint() -> str:
    """The same on every machine that has this version."""
    package = Path(__file__).parents[2]
    folders = sorted(file.parent for file in package.glob("*/__init__.py"))
    folders = [each for each in folders if each.name not in _ADAPTERS]
    files = (file for each in folders for file in sorted(each.rglob("*")))
    return _digest(__version__, (file for file in files if file.suffix in (".py", ".txt")))


@cache
def build_fingerprint() -> str:
    """Also covers the compiled kernels, the SIMD path and NumPy."""
    binaries = {Path(_kernels.__file__), Path(os.fsdecode(_kernels.library_file))}
    versions = f"{source_fingerprint()} {_kernels.simd_path()} {np.__version__}"
    return _digest(versions, sorted(filter(Path.is_file, binaries)))
