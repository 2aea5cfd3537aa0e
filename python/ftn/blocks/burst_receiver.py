# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that receive bursts: on one carrier, or anywhere in a band."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..air.receiver import Receiver
from ..air.reports import Burst, Status, Superframe
from ..air.scanner.scanner import Scanner
from ..design.bandwidths import chosen_baud
from ..design.link import HF_BAUD
from ..modem.diagnosis.causes import Finding, as_message
from .radio_input import RadioInputBlock

_QUIET_CHIPS = 144_000  # a minute at 2400 Bd
_MOST_SYMBOLS = 2048  # in a message: enough for a constellation display


class _BurstBlock(RadioInputBlock):
    """Sends what a Receiver or a Scanner finds to the ports pdus, partial and causes."""

    def __init__(
        self,
        name: str,
        sample_rate: float,
        baud: float,
        make: Callable[[], Receiver | Scanner],
        ports: Sequence[str],
        audio: bool = False,
    ) -> None:
        self._make, self._baud, self._receiver = make, baud, make()
        super().__init__(name, sample_rate, [], ports, np.float32 if audio else np.complex64)

    @property
    def status(self) -> Status:
        return self._receiver.status

    def _reset(self) -> None:
        super()._reset()
        self._receiver = self._make()
        self._quiet = 0  # samples without a burst

    def _hear(self, samples: np.ndarray) -> None:
        self._quiet = 0 if self.status.start is not None else self._quiet + samples.size
        self._deliver(self._receiver.push(samples))
        if self._quiet * self._baud > _QUIET_CHIPS * self._sample_rate and self._is_heard("causes"):
            self._explain(self._receiver.why_no_burst())
            self._quiet = 0

    def _miss(self, count: int) -> None:
        self._deliver(self._receiver.skip(count))

    def _finish(self) -> None:
        self._deliver(self._receiver.finish())
        self._explain(self.status.findings)

    def _explain(self, findings: Sequence[Finding]) -> None:
        if findings:
            self._publish("causes", as_message(findings))

    def _deliver(self, bursts: list[Burst]) -> None:
        for burst in bursts:
            self._quiet = 0
            self._explain(burst.findings)
            port = "pdus" if burst.complete else "partial"
            if self._is_heard(port):
                metadata = {
                    "mode": burst.mode.name,
                    "snr_db": burst.snr_db,
                    "offset_hz": burst.offset_hz,
                    "clock_ppm": burst.clock_ppm,
                    "inverted": burst.inverted,
                    "start": burst.start,
                    "baud": burst.baud,
                    "frequency_hz": burst.frequency_hz,
                    "missing": burst.missing or None,
                    "best_mode": burst.best_mode,
                    "best_mode_same_peak": burst.best_mode_same_peak,
                    **as_message(burst.findings),
                }
                self._publish(port, (metadata, np.frombuffer(burst.data, np.uint8)))


class burst_receiver(_BurstBlock):
    """Finds and decodes bursts of any mode in complex baseband. It honours rx_time tags.

    Message ports:
        pdus: Each complete burst, as a PDU of bytes.
        partial: Each incomplete one, with zeros in the ranges that its metadata lists as missing.
        status: A PDU for each superframe: measurements, and the delay profile as its vector.
        symbols: A PDU of equalized symbols for each superframe.
        causes: Why a burst is incomplete, or why none has come for a minute, or at all.

    Args:
        sample_rate: In Hz, from 1.35 to 32768 times the baud.
        on_superframe: Is called with each air.Superframe, in the block's thread.
        bandwidth: 2300, 2750 or 3240 Hz, in place of the baud.
    """

    def __init__(
        self,
        sample_rate: float,
        baud: float = HF_BAUD,
        on_superframe: Callable[[Superframe], None] | None = None,
        bandwidth: float | None = None,
    ) -> None:
        baud = chosen_baud(baud, bandwidth)
        make, self._on_superframe = (
            partial(Receiver, sample_rate, baud, self._report),
            on_superframe,
        )
        ports = ["pdus", "partial", "status", "symbols", "causes"]
        super().__init__("burst_receiver", sample_rate, baud, make, ports)

    def _report(self, superframe: Superframe) -> None:
        status, decoded = self.status, superframe.decoded
        if self._is_heard("status"):
            metadata = {
                "mode": status.mode and status.mode.name,
                "superframe": superframe.index,
                "snr_db": decoded.snr_db,
                "offset_hz": status.offset_hz,
                "clock_ppm": status.clock_ppm,
                "inverted": status.inverted,
                "received_bytes": status.received_bytes,
                "total_bytes": status.total_bytes,
                "passes": len(decoded.passes),
                "doppler_spread": decoded.doppler_spread,
                "delays": decoded.delays,
                **as_message(superframe.findings),
            }
            self._publish("status", (metadata, decoded.delay_profile))
        if self._is_heard("symbols"):
            symbols = decoded.symbols.ravel()
            self._publish("symbols", ({}, symbols[:: -(-symbols.size // _MOST_SYMBOLS)]))
        if self._on_superframe:
            self._on_superframe(superframe)


class scanner(_BurstBlock):
    """Finds and decodes every burst in a band. It is air.Scanner, and takes the same arguments.

    Its input is complex, or float if `audio` is set. It honours rx_time tags. Its message ports are
    burst_receiver's pdus, partial and causes.
    """

    def __init__(
        self,
        sample_rate: float,
        baud: float | None = None,
        *,
        bandwidth: float | None = None,
        carrier: float | None = None,
        audio: bool = False,
        frequency: float = 0.0,
    ) -> None:
        where = partial(Scanner, carrier=carrier, audio=audio, frequency=frequency)
        make = partial(where, sample_rate, baud, bandwidth=bandwidth)
        ports = ["pdus", "partial", "causes"]
        super().__init__("scanner", sample_rate, baud or HF_BAUD, make, ports, audio)
