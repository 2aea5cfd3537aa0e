# SPDX-License-Identifier: GPL-3.0-or-later
"""What a bit error rate test measured: as a table, as JSON, as a plot and as a channel."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from ...channel.measured import MeasuredChannel
from ...channel.snr import snr_convention
from ...recordings.source import Source
from ..grid import link_settings
from .plot import bert_figure
from .scoreboard import Scoreboard, show_rates

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class BerReport:
    """Printing it gives a table.

    Attributes:
        superframes: How many were received.
        notes: What was odd about the recording, and why nothing was measured.
        overflows: A radio's; None for a recording.
        interrupted: Ctrl-C left the rest of a file unread.
        failure: The error that ended the source early, if one did. What came before it counts.
    """

    def __init__(self, board: Scoreboard, source: Source, was_stopped: bool) -> None:
        self._board, self._faults, recording = board, source.faults, source.recording
        self.superframes, self.failure = board.received, source.failure
        self.interrupted = bool(was_stopped and recording and not recording.live)
        self.notes = [f"{recording.name} {note}" for note in recording.notes] if recording else []
        self._verdict = None
        if not board.received:
            had_lock = "there was lock, but no whole superframe"
            self._verdict = had_lock if board.last_lock.locked else board.status.note
        elif board.foreign:
            self._verdict = "superframes decode, but are not this sequence: is --seed the sender's?"
        self.notes += filter(None, [self._verdict])

    @property
    def overflows(self) -> int | None:
        return None if self._faults is None else self._faults["overflows"]

    def summary(self) -> dict[str, Any]:
        """Everything, as gr_ftn bert prints it with --json."""
        board, lock = self._board, asdict(self._board.last_lock)
        return {
            "receivers": {
                name: totals.summary() | {"curve": self._curve(name)}
                for name, totals in board.totals.items()
            },
            "lost_superframes": board.lost.total(),
            **{key: lock[key] for key in ("offset_hz", "clock_ppm", "level_db", "inverted")},
            "note": self._verdict,
            "link": link_settings(board.link),
            "noise_bandwidth": board.link.noise_bandwidth,
        } | ({} if self.overflows is None else {"overflows": self.overflows})

    def _curve(self, name: str) -> list[dict[str, Any]]:
        """Every level that was sent has a point, even if nothing was received at it."""
        board, counts = self._board, self._board.curves[name]
        if not board.steps:
            return [counts[key].summary() for key in sorted(counts)]
        return [
            counts[level].summary()
            | {"sent_level_db": level, "lost_superframes": board.lost[level]}
            for level in sorted({*board.steps.levels})
        ]

    def __str__(self) -> str:
        board, width = self._board, max(map(len, [*self._board.totals, "receiver"]))
        steps = "  level (dB)  lost" if board.steps else ""
        columns = "SNR (dB)  superframes        bits      errors  BER by pass"
        lines = [f"{'receiver':{width}}{steps}  {columns}"]
        for name, totals in board.totals.items():
            for row in self._curve(name) if steps else [totals.summary()]:
                level = steps and f"  {row['sent_level_db']:10g}  {row['lost_superframes']:4}"
                snr = "-" if row["snr_db"] is None else f"{row['snr_db']:.1f}"
                lines.append(
                    f"{name:{width}}{level}  {snr:>8}  {row['superframes']:11}  {row['bits']:10}  "
                    f"{row['errors']:10}  {show_rates(row['ber_by_pass']) or '-'}"
                )
        lines.append(f"SNR is {snr_convention(board.link.noise_bandwidth)}")
        lines.append(f"lost superframes, whose bits are not counted: {board.lost.total()}")
        return "\n".join(lines)

    def plot(self) -> "Figure":
        """BER against SNR over a simulated curve, the delay profile and the Doppler spectrum."""
        board = self._board
        points = {name: [p for p in self._curve(name) if p["bits"]] for name in board.receivers}
        return bert_figure(board.receivers, points, board.survey)

    def measured_channel(self) -> MeasuredChannel:
        """That of the longest unbroken run, to replay."""
        if not self._board.recorder:
            raise ValueError("the channel was not recorded: give record_channel=True")
        return self._board.recorder.measured()
