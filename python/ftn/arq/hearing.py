# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns a station's samples into what the protocol hears."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..air.packet_receiver import Begun, Control, Ended, PacketReceiver
from ..air.reports import Superframe
from ..design.link import HF_BAUD
from ..design.types import Samples
from .bursts import ControlHeard, Heard, PacketBegun, PacketHeard
from .frames import PacketFrame, Sounding, parse_control, parse_payload
from .pacing import UNHEARD, level_of

# Small batches cost mostly overhead. In seconds, while a packet is under way, and while idle:
_PACKET_BATCH, _IDLE_BATCH = 1.0, 0.19
_LAG = 16  # symbols, over which even the fastest fading stays correlated
_MOMENT_CAUTION = 1.1  # a smoothed estimate changes a little more slowly than the channel


class Hearing:
    """Its times are the station's, in seconds, though it is not given the samples of a pause."""

    def __init__(self, sample_rate: float, baud: float) -> None:
        self._receiver = PacketReceiver(sample_rate, baud)
        self._now = 0.0
        self._to_3_khz = 10 * math.log10(baud / HF_BAUD)  # a Burst's SNR is in 1.25 baud

    def next_need(self, is_idle: bool) -> float:
        """Until then samples may be gathered, and nothing will be late for it."""
        if (end := self._receiver.packet_end) is not None:
            return min(end, self._now + _PACKET_BATCH)
        return self._now + is_idle * _IDLE_BATCH

    def push(self, samples: Samples, now: float) -> Iterator[Heard]:
        """The samples end at `now`. Bursts of other programs are left out."""
        self._now = now
        for each in self._receiver.listen(samples, now):
            if isinstance(each, Begun):
                yield PacketBegun(*each)
            elif isinstance(each, Ended):
                yield self._packet(each)
            elif heard := _control(each):
                yield heard

    def pause(self) -> None:
        """Whatever is under way is lost."""
        self._receiver.pause()

    def _packet(self, ended: Ended) -> PacketHeard:
        layout, burst = ended.layout, ended.burst
        frame: PacketFrame | None = None
        with suppress(ValueError):
            frame = parse_payload(burst.data) if burst.complete else None
        heard = ended.superframes
        levels = [level_of(each.quality, layout.mode.name) for each in heard if each.quality]
        levels += [UNHEARD] * ended.unheard
        level = float(np.mean(levels or [UNHEARD]))
        spread = float(np.median([_spread(each) for each in heard] or [0]))
        sounding = Sounding(level, level - min(levels, default=level), spread, ended.snr)
        snr_db = None if burst.snr_db is None else burst.snr_db + self._to_3_khz
        how = layout.mode.name, layout.repetitions, snr_db
        return PacketHeard(layout.label, ended.end, frame, ended.lacking, sounding, *how)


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


def _control(control: Control) -> ControlHeard | None:
    try:
        return ControlHeard(parse_control(control.message), control.end, control.snr)
    except ValueError:
        return None
