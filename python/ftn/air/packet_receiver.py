# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst receiver as a two-way link needs it: prompt, and with an eye on every sync section."""

import math
from typing import NamedTuple

import numpy as np

from ..design.types import Samples
from .acquisition.preamble_reader import SYNC_SAMPLES, Sync, chip_snr_db
from .formats.format2_layouts import ControlLayout, PacketLayout
from .formats.preamble import PREAMBLE_CHIPS
from .packets import lacking_codewords
from .receiver import Receiver
from .reports import Burst, Superframe

_TAIL = 0.01  # seconds after a packet's nominal end, for late paths and a slow clock
_PAUSE = 1024  # chips of silence, which bring all that was heard through the filters
_FILE_HOLD = 50.0  # seconds: a file that goes on sends another sync section within so long


class Control(NamedTuple):
    """A control burst. `end` is in seconds, and `snr` is for each chip, in dB."""

    message: bytes
    end: float
    snr: float


class Begun(NamedTuple):
    """A packet's header has been read."""

    label: int
    end: float


class Ended(NamedTuple):
    """A packet has ended.

    Attributes:
        burst: With all the blocks that its payload's packets have brought so far.
        lacking: The payload's codewords that are not among them.
        superframes: The last attempt at each of this packet's codewords whose pilots were found.
        unheard: How many were wanted, and not found.
    """

    layout: PacketLayout
    burst: Burst
    lacking: tuple[int, ...]
    superframes: list[Superframe]
    unheard: int
    end: float
    snr: float


class PacketReceiver(Receiver):
    """Its times are the caller's, who need not give it the samples of a pause."""

    _is_prompt = True

    def __init__(self, sample_rate: float, baud: float) -> None:
        super().__init__(sample_rate, baud, self._keep)
        self._news: list[Control | Begun | Ended] = []
        self._packet: tuple[PacketLayout, float, float] | None = None  # with its end and SNR
        self._superframes: dict[int, Superframe] = {}
        self._pushed, self._lag = 0, 0.0  # samples, and the caller's time less theirs

    @property
    def packet_end(self) -> float | None:
        """When the one that is under way can be returned."""
        return self._packet[1] + _TAIL if self._packet else None

    def listen(self, samples: Samples, now: float) -> list[Control | Begun | Ended]:
        """The samples end at `now`. A packet is returned as soon as its last sample has come."""
        self._lag = now - (self._pushed + samples.size) / self._rate
        self._feed(samples)
        if (end := self.packet_end) is not None and now >= end:
            self._flush()
        news, self._news = self._news, []
        return news

    def pause(self) -> None:
        """Forgets any burst that is under way, but not the LLRs of the packets that have ended."""
        self._burst = self._packet = None
        self._flush()
        self._burst = self._packet = None
        self._news = []

    def _feed(self, samples: Samples) -> None:
        self._pushed += samples.size
        for burst in self.push(samples):
            self._end(burst)

    def _flush(self) -> None:
        silence = math.ceil(_PAUSE / self._baud * self._rate)
        self._feed(np.zeros(silence, np.complex64))

    def _hear(self, sync: Sync) -> None:
        super()._hear(sync)
        finished, self._finished = self._finished, []
        for burst in finished:
            self._end(burst)
        layout, snr = sync.header.layout, chip_snr_db(self._context.conditioned, sync)
        end = self._lag + self._context.seconds(sync.position + SYNC_SAMPLES)
        if isinstance(layout, ControlLayout):
            self._news.append(Control(layout.message, end, snr))
            return
        end += (
            layout.chips - layout.preamble_time(sync.header.index) - PREAMBLE_CHIPS
        ) / self._baud
        if isinstance(layout, PacketLayout):
            self._packet, self._superframes = (layout, end, snr), {}
            self._news.append(Begun(layout.label, end))
        else:  # a file is for somebody else: it only keeps the channel busy
            self._burst = None
            self._news.append(
                Begun(0, min(end, self._lag + self._pushed / self._rate + _FILE_HOLD))
            )

    def _keep(self, superframe: Superframe) -> None:
        self._superframes[superframe.index] = superframe

    def _end(self, burst: Burst) -> None:
        if not self._packet or burst._packet != self._packet[0]:
            return
        (layout, end, snr), self._packet = self._packet, None
        lacking = lacking_codewords(burst)
        unheard = sum(each in lacking and each not in self._superframes for each in layout.sent)
        superframes = list(self._superframes.values())
        self._news.append(Ended(layout, burst, lacking, superframes, unheard, end, snr))
