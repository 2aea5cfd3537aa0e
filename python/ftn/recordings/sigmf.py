# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF: JSON metadata beside a file of raw samples."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from .. import __version__
from ..design.checks import check_integer, check_number
from ..design.types import Reals
from .recording import Layout, Recording, check_channels, read_pieces
from .sample_types import SampleType

MOST_METADATA_BYTES = 1 << 26
_DATATYPE = re.compile(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(_le|_be)?")


class Metadata(NamedTuple):
    layout: Layout
    dataset: Path
    headers: list[tuple[int, int]]  # bytes that are not samples: (before which frame, how many)
    trailing_bytes: int


def file_pair(path: Path) -> tuple[Path, Path]:
    """The metadata's path and the samples', from either or from their common stem."""
    stem = re.sub(r"\.sigmf(-meta|-data)?$", "", str(path), flags=re.IGNORECASE)
    is_upper = path.suffix.isupper() and stem != str(path)
    meta, data = (
        path if path.suffix.lower() == end else Path(stem + (end.upper() if is_upper else end))
        for end in (".sigmf-meta", ".sigmf-data")
    )
    return meta, data


def _load(path: Path) -> Any:
    with path.open("rb") as stream:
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


def read_metadata(path: Path) -> Metadata:
    meta_path, dataset = file_pair(path)
    document = _load(meta_path)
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
    layout = Layout(
        _optional_number(top, "core:sample_rate", 1) or 0,
        check_channels(top.get("core:num_channels", 1)) * (2 if iq else 1),
        sample_type,
        iq,
        _optional_number(captures[0], "core:frequency", -1e12),
    )

    if (name := top.get("core:dataset")) is not None:
        if not isinstance(name, str) or not re.fullmatch(r"(?!\.\.?$)[^/\\\0]+", name):
            raise ValueError(f"core:dataset must name a file beside the metadata, not {name!r}")
        dataset = meta_path.with_name(name)
    first = _count(top, "core:offset")
    headers = sorted(
        (max(_count(capture, "core:sample_start") - first, 0), size)
        for capture in captures
        if (size := _count(capture, "core:header_bytes"))
    )
    return Metadata(layout, dataset, headers, _count(top, "core:trailing_bytes"))


def read_dataset(stream: BinaryIO, metadata: Metadata) -> Recording:
    end = stream.seek(0, os.SEEK_END) - metadata.trailing_bytes

    def pieces() -> Iterator[bytes]:
        position, frame = stream.seek(0), 0
        for next_frame, size in metadata.headers:
            count = (next_frame - frame) * metadata.layout.frame_bytes
            yield from read_pieces(stream, min(count, end - position))
            position, frame = position + count + size, next_frame
            if position >= end:
                return
            stream.seek(position)
        yield from read_pieces(stream, end - position)

    def read(recording: Recording) -> Iterator[Reals]:
        return recording.frames_from(pieces())

    return Recording(metadata.layout, read)


def metadata_text(layout: Layout, description: str) -> str:
    kind, size = layout.sample_type.kind, layout.sample_type.size
    capture: dict[str, float] = {"core:sample_start": 0}
    if layout.frequency is not None:
        capture["core:frequency"] = layout.frequency
    top = {
        "core:datatype": f"{'c' if layout.iq else 'r'}{kind}{8 * size}{'_le' * (size > 1)}",
        "core:sample_rate": layout.rate,
        "core:version": "1.2.0",
        "core:recorder": f"gr-ftn {__version__}",
        "core:description": description,
    }
    return json.dumps({"global": top, "captures": [capture], "annotations": []}, indent=2) + "\n"
