# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a station's samples into what the protocol hears."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..air.acquisition.preamble_reader import Preamble
from ..air.formats.layout import Layout
from ..air.formats.preamble import PREAMBLE_CHIPS
from ..air.packets import lacking_codewords
from ..air.pipeline import Event, Pipeline
from ..air.reports import Burst, Superframe
from ..design.link import HF_BAUD
from ..design.types import Samples
from .bursts import ControlHeard, Heard, PacketBegun, PacketHeard
from .frames import SERIAL_BITS, ChannelReport, PacketFrame, parse_control, parse_payload
from .rate_control import UNHEARD, effective_snr_of

# In seconds:
_PACKET_BATCH, _IDLE_BATCH = 1.0, 0.19  # within a packet, and idle: small ones cost mostly overhead
_TAIL = 0.01  # after a packet's nominal end, for late paths and a slow clock
_FILE_HOLD = 50.0  # a file that goes on sends another preamble within so long

_LAG = 16  # symbols, over which even the fastest fading stays correlated
_MOMENT_CAUTION = 1.1  # a smoothed estimate changes a little more slowly than the channel


class _Packet(NamedTuple):
    """One that is under way, with the last attempt at each codeword whose pilots were found."""

    layout: Layout
    end: float
    chip_snr_db: float
    superframes: dict[int, Superframe]


class Hearing:
    """Its times are the station's, in seconds, though it is not given the samples of a pause."""

    def __init__(self, sample_rate: float, baud: float) -> None:
        self._pipeline = Pipeline(sample_rate, baud, for_link=True)
        self._rate, self._baud = sample_rate, baud
        self._now = self._lag = 0.0  # the station's time, and that less the pipeline's
        self._packet: _Packet | None = None
        self._tag = 0  # of the link that the last packet belonged to

    def next_need(self, is_idle: bool) -> float:
        """Until then samples may be gathered, and nothing will be late for it."""
        if self._packet:
            return min(self._packet.end + _TAIL, self._now + _PACKET_BATCH)
        return self._now + is_idle * _IDLE_BATCH

    def push(self, samples: Samples, now: float) -> list[Heard]:
        """The samples end at `now`. A packet is returned as soon as its last sample has come."""
        self._now, self._lag = now, now - self._pipeline.seconds - samples.size / self._rate
        heard = list(self._heard(self._pipeline.push(samples)))
        if self._packet and now >= self._packet.end + _TAIL:
            heard += self._heard(self._pipeline.flush())
        return heard

    def pause(self) -> None:
        """Whatever is under way is lost, but the HARQ buffers stay."""
        self._pipeline.restart()
        self._packet = None

    def _heard(self, events: Iterable[Event]) -> Iterator[Heard]:
        for event in events:
            if isinstance(event, Preamble):
                yield from self._begin(event)
            elif self._packet and isinstance(event, Superframe):
                self._packet.superframes[event.index] = event
            elif self._packet and not isinstance(event, Superframe):
                packet, self._packet = self._packet, None
                yield _ended(packet, event.burst)

    def _begin(self, preamble: Preamble) -> Iterator[Heard]:
        layout, snr_db = preamble.header.layout, self._pipeline.chip_snr_db(preamble)
        end = self._lag + self._pipeline.timebase.seconds(preamble.end)
        if layout.message is not None:
            with suppress(ValueError):  # another program's
                yield ControlHeard(parse_control(layout.message), end, snr_db)
            return
        to_come = layout.chips - layout.preamble_time(preamble.header.index) - PREAMBLE_CHIPS
        end += to_come / self._baud
        if layout.harq_key:
            tag = layout.label >> SERIAL_BITS
            if not tag or tag != self._tag:  # it may come from another station
                self._pipeline.forget_radios()
            self._packet, self._tag = _Packet(layout, end, snr_db, {}), tag
            yield PacketBegun(layout.label, end)
        else:  # a file is for somebody else: it only keeps the channel busy
            yield PacketBegun(0, min(end, self._now + _FILE_HOLD))


def _ended(packet: _Packet, burst: Burst) -> PacketHeard:
    layout, heard = packet.layout, packet.superframes.values()
    frame: PacketFrame | None = None
    with suppress(ValueError):
        frame = parse_payload(burst.data) if burst.complete else None
    lacking = lacking_codewords(layout, burst)
    snrs = [effective_snr_of(each.quality, layout.mode.name) for each in heard if each.quality]
    snrs += [
        UNHEARD for n in layout.sent_superframes if n in lacking and n not in packet.superframes
    ]
    mean = float(np.mean(snrs or [UNHEARD]))
    spread = float(np.median([_spread(each) for each in heard] or [0]))
    channel = ChannelReport(mean, mean - min(snrs, default=mean), spread, packet.chip_snr_db)
    to_3_khz = 10 * math.log10(burst.baud / HF_BAUD)  # a Burst's SNR is in 1.25 baud
    snr_db = None if burst.snr_db is None else burst.snr_db + to_3_khz
    how = layout.mode.name, layout.repetitions, snr_db
    return PacketHeard(layout.label, packet.end, frame, lacking, channel, *how)


def _spread(superframe: Superframe) -> float:
    """The Doppler spread that the pilots must follow, in Hz.

    The receiver's own figure covers the faint, fast tail that a rig's oscillator and AGC add, so at
    high SNR it is several times the fading's. Any mode follows that tail from its data, and it adds
    little to the second moment, which is found from the correlation exp(-(pi spread lag)^2 / 2).
    """
    channel = superframe.decoded.channel
    gains, modes = channel.gains[:, ::_LAG], channel.basis.reshape(len(channel.basis), -1)
    responses = gains.T.astype(complex) @ modes
    earlier, later = responses[:-1], responses[1:]
    energies = np.vdot(earlier, earlier).real * np.vdot(later, later).real
    fitted = superframe.decoded.doppler_spread or 0.0
    if not 0 < (product := abs(np.vdot(earlier, later)) ** 2) < energies:
        return fitted
    moment = math.sqrt(math.log(energies / product)) / math.pi * superframe.link.symbol_rate / _LAG
    return min(fitted, _MOMENT_CAUTION * moment)
