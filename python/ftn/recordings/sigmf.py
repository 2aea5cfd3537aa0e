# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF: JSON metadata beside a file of raw samples."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from .. import __version__
from ..design.checks import check_integer, check_number
from ..design.types import Reals
from .captures import Capture, read_captures
from .recording import Recording, RecordingLayout, check_channels
from .sample_types import SampleType

MOST_METADATA_BYTES = 1 << 26
_DATATYPE = re.compile(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(_le|_be)?")
_EXTENSION = {"name": "ftn", "version": "1.0.0", "optional": True}
_PREFIX = "ftn:"


class _Entry(NamedTuple):
    """One of the metadata's captures."""

    start: int  # in frames from the first
    header_bytes: int
    lost: int  # frames
    frequency: float | None


class Metadata(NamedTuple):
    layout: RecordingLayout
    dataset: str | None  # the name of the samples' file, if it is not the usual one
    captures: list[_Entry]
    trailing_bytes: int
    extension: dict[str, Any]


def is_named(name: str | Path) -> bool:
    """Whether the name is that of either file of a pair, or of an archive."""
    return Path(name).suffix.lower().startswith(".sigmf")


def file_pair(path: Path) -> tuple[Path, Path]:
    """The metadata's path and the samples', from either or from their common stem."""
    stem = re.sub(r"\.sigmf(-meta|-data)?$", "", str(path), flags=re.IGNORECASE)
    is_upper = path.suffix.isupper() and stem != str(path)
    meta, data = (
        path if path.suffix.lower() == end else Path(stem + (end.upper() if is_upper else end))
        for end in (".sigmf-meta", ".sigmf-data")
    )
    return meta, data


@contextmanager
def open_pair(path: Path) -> Iterator[Recording]:
    meta_path, data_path = file_pair(path)
    with meta_path.open("rb") as stream:
        metadata = read_metadata(stream)
    with data_path.with_name(metadata.dataset or data_path.name).open("rb") as stream:
        yield read_dataset(stream, stream.seek(0, os.SEEK_END), metadata)


def _load(stream: BinaryIO) -> Any:
    data = stream.read(MOST_METADATA_BYTES + 1)
    if len(data) > MOST_METADATA_BYTES:
        raise ValueError(f"SigMF metadata may be at most {MOST_METADATA_BYTES >> 20} MiB")
    try:
        # A legacy code page can only spoil free text, which is not used.
        return json.loads(data.decode(json.detect_encoding(data), "replace"))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the SigMF metadata is not JSON: {error}") from None


def _count(section: dict[str, Any], key: str) -> int:
    return check_integer(key, section.get(key, 0), 0, 2**62)


def _optional_number(section: dict[str, Any], key: str, low: float) -> float | None:
    value = section.get(key)
    # float() of a long enough integer overflows.
    value = min(max(value, -1e300), 1e300) if type(value) is int else value
    return None if value is None else check_number(key, value, low, 1e12)


def read_metadata(stream: BinaryIO) -> Metadata:
    document = _load(stream)
    top = document.get("global") if isinstance(document, dict) else None
    if not isinstance(top, dict):
        raise ValueError('the SigMF metadata has no "global" object')
    captures = document.get("captures") or [{}]
    if not isinstance(captures, list) or not all(isinstance(each, dict) for each in captures):
        raise ValueError('"captures" in the SigMF metadata must be a list of objects')

    datatype = top.get("core:datatype")
    match = _DATATYPE.fullmatch(datatype.strip().lower()) if isinstance(datatype, str) else None
    if not match:
        raise ValueError(f"core:datatype must be a type such as cf32_le, not {datatype!r}")
    iq = match[1] == "c"
    sample_type = SampleType(match[2][0], int(match[2][1:]) // 8, ">" if match[3] == "_be" else "<")
    entries = _read_entries(captures, _count(top, "core:offset"))
    layout = RecordingLayout(
        _optional_number(top, "core:sample_rate", 1) or 0,
        check_channels(top.get("core:num_channels", 1)) * (2 if iq else 1),
        sample_type,
        iq,
        next((each.frequency for each in entries if each.frequency is not None), None),
    )
    name = top.get("core:dataset")
    if name is not None and not (
        isinstance(name, str) and re.fullmatch(r"(?!\.\.?$)[^/\\\0]+", name)
    ):
        raise ValueError(f"core:dataset must name a file beside the metadata, not {name!r}")
    ours = {key.removeprefix(_PREFIX): top[key] for key in top if key.startswith(_PREFIX)}
    return Metadata(layout, name, entries, _count(top, "core:trailing_bytes"), ours)


def _read_entries(captures: list[dict[str, Any]], first: int) -> list[_Entry]:
    """Frames were lost where core:global_index gains on core:sample_start."""
    entries: list[_Entry] = []
    ahead = 0
    for capture in sorted(captures, key=lambda each: _count(each, "core:sample_start")):
        start, before = _count(capture, "core:sample_start"), ahead
        if capture.get("core:global_index") is not None:
            ahead = _count(capture, "core:global_index") - start
        lost = max(ahead - before, 0) if entries else 0
        frequency = _optional_number(capture, "core:frequency", -1e12)
        size = _count(capture, "core:header_bytes")
        entries.append(_Entry(max(start - first, 0), size, lost, frequency))
    return entries if not entries[0].start else [_Entry(0, 0, 0, None), *entries]


def read_dataset(stream: BinaryIO, size: int, metadata: Metadata) -> Recording:
    end, entries = size - metadata.trailing_bytes, metadata.captures

    def captures() -> Iterator[Capture]:
        position = 0
        for entry, following in zip(entries, [*entries[1:], None], strict=True):
            position += entry.header_bytes
            if position >= end:
                return
            count = end - position
            if following:
                count = min(count, (following.start - entry.start) * metadata.layout.frame_bytes)
            yield Capture(position, count, entry.lost, entry.frequency)
            position += count

    def read(recording: Recording) -> Iterator[Reals | int]:
        return read_captures(stream, captures(), recording)

    return Recording(metadata.layout, read, extension=metadata.extension)


def metadata_text(
    layout: RecordingLayout,
    description: str,
    extension: Mapping[str, Any] | None = None,
    resumptions: Sequence[tuple[int, int]] = (),
) -> str:
    """Each resumption is a frame that follows a gap: its place in the file, and in the stream."""
    kind, size = layout.sample_type.kind, layout.sample_type.size
    tuned = {} if layout.frequency is None else {"core:frequency": layout.frequency}
    captures = [
        {"core:sample_start": start} | ({"core:global_index": index} if resumptions else {}) | tuned
        for start, index in dict([(0, 0), *resumptions]).items()
    ]
    top: dict[str, Any] = {
        "core:datatype": f"{'c' if layout.iq else 'r'}{kind}{8 * size}{'_le' * (size > 1)}",
        "core:sample_rate": layout.rate,
        "core:version": "1.2.0",
        "core:recorder": f"gr-ftn {__version__}",
        "core:description": description,
    }
    if extension:
        top["core:extensions"] = [_EXTENSION]
        top |= {_PREFIX + key: value for key, value in extension.items()}
    document = {"global": top, "captures": captures, "annotations": []}
    return json.dumps(document, indent=2, allow_nan=False) + "\n"
