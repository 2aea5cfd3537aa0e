# SPDX-License-Identifier: GPL-3.0-or-later
"""The formats by name, and which one a path or a file's first bytes mean."""

import os
import re
import shlex
from pathlib import Path
from typing import NamedTuple

from .streams import PIPE

HEAD_BYTES = 12  # that tell a container


class Format(NamedTuple):
    iq: bool | None  # None: it holds either
    sample_types: tuple[str, ...] = ()  # that are written, the default first
    magic: bytes | None = None  # a pattern for its first bytes


RAW_FORMATS = {
    "cf32": Format(True, ("f32",)),
    "cf64": Format(True, ("f64",)),
    "cs32": Format(True, ("s32",)),
    "cs16": Format(True, ("s16",)),
    "cs8": Format(True, ("s8",)),
    "cu16": Format(True, ("u16",)),
    "cu8": Format(True, ("u8",)),
    "f32": Format(False, ("f32",)),
    "s16": Format(False, ("s16",)),
}
SOUND_FORMATS = {
    "wav": Format(None, ("s16", "s24", "s32", "f32"), rb"(RIFF|RIFX|RF64|BW64)....WAVE"),
    "flac": Format(None, ("s16", "s24"), rb"fLaC"),
    "ogg": Format(None, (), rb"OggS\0"),
    "mp3": Format(None, (), rb"ID3[\x02-\x04]\0"),
    "aiff": Format(None, (), rb"FORM....AIF[FC]"),
    "w64": Format(None, (), rb"riff\x2e\x91\xcf\x11"),
    "caf": Format(None, (), rb"caff\0\x01"),
    "au": Format(None, (), rb"\.snd\0"),
}
FORMATS = {
    **RAW_FORMATS,
    **SOUND_FORMATS,
    "sigmf": Format(None, ("f32", "s16", "s32", "s8", "u8")),
    "sdriq": Format(True),
}
# What UHD, SigMF and other programs call them, as suffixes too.
SPELLINGS = {name: name for name in FORMATS} | {
    **dict.fromkeys(("cfile", "fc32", "c64", "complex"), "cf32"),
    **dict.fromkeys(("sc16", "ci16", "complex32s"), "cs16"),
    **dict.fromkeys(("sc8", "ci8", "complex16s"), "cs8"),
    **dict.fromkeys(("opus", "oga"), "ogg"),
    **dict.fromkeys(("aif", "aifc"), "aiff"),
    **dict.fromkeys(("sigmf-meta", "sigmf-data"), "sigmf"),
    "fc64": "cf64",
    "ci32": "cs32",
    "complex16u": "cu8",
    "complex32u": "cu16",
    "rf64": "wav",
}
# MP4 and its kin, Matroska, Windows Media and AMR, which libsndfile does not read.
_FOREIGN_MAGIC = rb"....ftyp|\x1a\x45\xdf\xa3[\x01\x80-\xbf]|\x30\x26\xb2\x75\x8e\x66|#!AMR"
_FOREIGN_SUFFIXES = (".aac", ".ac3", ".ape", ".avi", ".m4a", ".mp4", ".webm", ".wma", ".wv")


def format_of(name: str) -> str | None:
    """The format that the suffix implies. Pipes and devices that have none carry cf32."""
    if known := SPELLINGS.get(Path(name).suffix[1:].lower()):
        return known
    is_special = os.path.exists(name) and not (os.path.isfile(name) or os.path.isdir(name))
    return "cf32" if name == PIPE or is_special or name.startswith("/dev/") else None


def sound_format_of(head: bytes) -> str | None:
    magics = ((name, each.magic) for name, each in SOUND_FORMATS.items())
    return next((name for name, magic in magics if magic and re.match(magic, head, re.S)), None)


def is_foreign(name: str, head: bytes) -> bool:
    """Whether it is a sound or video file of a kind that must be converted first."""
    return bool(re.match(_FOREIGN_MAGIC, head, re.S)) or name.lower().endswith(_FOREIGN_SUFFIXES)


def conversion_advice(name: str) -> str:
    if name == PIPE:
        return "pipe it through: ffmpeg -i - -f wav -"
    # With a folder in front, ffmpeg takes the name for neither an option nor a protocol.
    path = os.path.join(".", name)
    return f"convert it with: ffmpeg -i {shlex.quote(path)} {shlex.quote(path + '.wav')}"
