# SPDX-License-Identifier: GPL-3.0-or-later
"""What rx tells the person who watches it."""

from collections.abc import Sequence
from typing import Any

from ...air import Status
from ...air.scanner.channels import Place
from ...design.link import HF_BAUD
from ...recordings.baseband import Placement

_MOST_RANGES = 8


def _describe_signal(mode: str, snr_db: float | None, offset_hz: float | None) -> str:
    level = "" if snr_db is None else f", SNR {snr_db:.1f} dB"
    return mode + level + ("" if offset_hz is None else f", offset {offset_hz:+.1f} Hz")


def describe_status(status: Status, faults: str, scans: bool) -> str:
    return ", ".join(filter(None, [_describe_lock(status, scans), faults]))


def _describe_lock(status: Status, scans: bool) -> str:
    if not status.locked or status.mode is None:
        return "searching"
    signal = _describe_signal(status.mode.name, status.snr_db, None if scans else status.offset_hz)
    return f"{signal}, {status.received_bytes} of {status.total_bytes} bytes"


def describe_placement(placement: Placement, columns: int) -> str:
    if placement.iq:
        return "IQ" if columns == 2 else f"IQ in channel {placement.channel + 1}"
    if columns == 2:
        return f"audio in the {('left', 'right')[placement.channel]} channel"
    return f"audio in channel {placement.channel + 1}"


def describe_search(places: Sequence[Place], scans: bool, is_recording: bool) -> str:
    text = f"at {_either([each.baud for each in places])} Bd"
    if scans:
        return f"{text}, anywhere in the band"
    if is_recording:
        carriers = _either([each.placement.carrier for each in places])
        text += f", centred within {places[0].reach:g} Hz of {carriers} Hz"
    return f"{text}; --scan looks everywhere"


def _either(values: list[float]) -> str:
    *others, last = (f"{value:.10g}" for value in dict.fromkeys(values))
    return f"{', '.join(others)} or {last}" if others else last


def describe_burst(number: int, detail: dict[str, Any], iq: bool, scans: bool) -> str:
    signal = _describe_signal(
        detail["mode"], detail["snr_db"], None if scans else detail["offset_hz"]
    )
    if detail["baud"] != HF_BAUD:
        signal = f"{detail['baud']:.10g} Bd, {signal}"
    if scans:
        signal += f", on {detail['frequency_hz']:,.0f} Hz"
    text = f"burst {number} at {detail['time']:.1f} s: {detail['bytes']} bytes, {signal}"
    if "file" in detail:
        text += f", in {detail['file']}"
    if best := detail["best_mode"]:
        text += f"\n  best mode: {best}"
        if (at_peak := detail["best_mode_same_peak"]) != best:
            text += f" at this mean power, and {at_peak or 'none'} at the same drive"
    if detail["inverted"]:
        cause = "I and Q are swapped" if iq else "the other sideband"
        text += f"\n  its spectrum is inverted ({cause}), which was put right"
    if missing := detail["missing"]:
        ranges = ", ".join(f"[{start}, {end})" for start, end in missing[:_MOST_RANGES])
        if len(missing) > _MOST_RANGES:
            ranges += f" and {len(missing) - _MOST_RANGES} more, which --json lists"
        lost = sum(end - start for start, end in missing)
        text += f"\n  {lost} bytes are missing, and written as zeros: {ranges}"
    return "\n  ".join([text, *detail["advice"]])
