# SPDX-License-Identifier: GPL-3.0-or-later
"""The formats by name, and which one a path means."""

import os
from pathlib import Path
from typing import NamedTuple

from .streams import PIPE


class Format(NamedTuple):
    iq: bool | None  # None: it holds either
    sample_types: tuple[str, ...]  # that are written, the default first


FORMATS = {
    "cf32": Format(True, ("f32",)),
    "cf64": Format(True, ("f64",)),
    "cs16": Format(True, ("s16",)),
    "cs8": Format(True, ("s8",)),
    "cu8": Format(True, ("u8",)),
    "f32": Format(False, ("f32",)),
    "s16": Format(False, ("s16",)),
    "wav": Format(None, ("s16", "s24", "s32", "f32")),
    "flac": Format(None, ("s16", "s24")),
    "sigmf": Format(None, ("f32", "s16", "s32", "s8", "u8")),
}
_SUFFIXES = {name: name for name in FORMATS} | {
    **dict.fromkeys(("cfile", "fc32", "c64"), "cf32"),
    **dict.fromkeys(("sc16", "ci16"), "cs16"),
    **dict.fromkeys(("sigmf-meta", "sigmf-data"), "sigmf"),
    "rf64": "wav",
}


def format_of(name: str) -> str:
    """From the suffix. Pipes and devices that have none carry cf32."""
    if known := _SUFFIXES.get(Path(name).suffix[1:].lower()):
        return known
    is_special = os.path.exists(name) and not (os.path.isfile(name) or os.path.isdir(name))
    if name == PIPE or is_special or name.startswith("/dev/"):
        return "cf32"
    raise ValueError(
        "the name does not tell the format: end it in .cf32, .cs16, .cu8, .wav, .flac or "
        ".sigmf-meta, or give the format as an option"
    )
