# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of the two-way link, as a block."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pmt

from ..arq import Station, Status
from ..text import printable
from .buffered import BufferedBlock

_PIECE = 0.04  # seconds: how finely the tags tell when it is keyed
_COMMANDS = "connect CALL, close, abort, listen on and listen off"


class station(BufferedBlock):
    """The receiver's complex baseband goes in, and as many samples come out for the transmitter.

    They are zero while it is not keyed. The tag "keyed", True or False, marks each change. If
    the input ends in a transmission, one more zero carries the last False.

    GNU Radio keeps no order between ports, so PDUs that are waiting are taken before a command.
    Either input takes both kinds of message, for a sender that needs their exact order.

    Message ports:
        pdus: In, bytes to send. Out, the bytes that arrive, in order but cut differently.
        commands: Text: connect CALL, close, abort, listen on or listen off.
        status: A PDU with the fields of arq.Status and `keyed`, whenever one changes.
        events: A PDU with the fields of each arq.Event.

    Args:
        call: Its call sign.
        listen: Whether it answers calls.
        connect: A call sign to call at the start.
    """

    def __init__(
        self,
        call: str,
        sample_rate: float = 8000,
        bandwidth: float = 2300,
        listen: bool = True,
        connect: str | None = None,
        morse_id: bool = False,
    ) -> None:
        self._station = Station(call, sample_rate, bandwidth, morse_id=morse_id)
        self._station.listen(listen)
        if connect:
            self._station.connect(connect)
        self._piece = round(_PIECE * sample_rate)
        ports = ["pdus", "status", "events"]
        super().__init__("station", [np.complex64], [np.complex64], 8 * self._piece, 0, ports)
        self._shown: tuple[Status, bool] | None = None
        self._was_keyed = self._is_cut = self._has_gap = False
        for port, handler in (("pdus", self._take), ("commands", self._take_after_pdus)):
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)

    @property
    def status(self) -> Status:
        return self._shown[0] if self._shown else Status()

    def _take_after_pdus(self, message: Any) -> None:
        while self.nmsgs(port := pmt.intern("pdus")):
            self._take(self.delete_head_nowait(port))
        self._take(message)

    def _take(self, message: Any) -> None:
        if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
            self._take_command(message)
        elif not self._has_gap:
            try:
                self._station.write(bytes(pmt.u8vector_elements(pmt.cdr(message))))
            except ValueError as error:
                self.logger.error(
                    f"the link is aborted, and PDUs are dropped until the next: {error}"
                )
                self._station.abort()
                self._has_gap = True

    def _take_command(self, message: Any) -> None:
        text = pmt.cdr(message) if pmt.is_pair(message) else message  # as Qt's buttons send it
        try:
            match pmt.symbol_to_string(text).lower().split() if pmt.is_symbol(text) else []:
                case ["connect", call]:
                    self._station.connect(call)
                    self._has_gap = False
                case ["close"]:
                    self._station.close()
                case ["abort"]:
                    self._station.abort()
                case ["listen", "on" | "off" as setting]:
                    self._station.listen(setting == "on")
                case _:
                    raise ValueError(f"a message is a PDU of bytes, or one of {_COMMANDS}")
        except ValueError as error:
            self.logger.warn(printable(f"a message was refused: {error}"))

    def _reset(self) -> None:
        self._is_cut = self._was_keyed

    def _step(self, ended: bool) -> bool:
        if self._was_keyed and (self._is_cut or (ended and not len(self._inputs[0]))):
            self._emit(0, np.zeros(1, np.complex64), keyed=False)
            self._was_keyed = self._is_cut = False
            return True
        if not (heard := self._inputs[0].take(self._piece)).size:
            return False
        sent, keyed = self._station.process(heard), self._station.keyed
        self._emit(0, sent, **({} if keyed == self._was_keyed else {"keyed": keyed}))
        self._was_keyed = keyed
        if data := self._station.read():
            self._publish("pdus", ({}, np.frombuffer(data, np.uint8)))
        for event in self._station.events():
            self._has_gap &= event.kind != "connected"
            fields = asdict(event)
            self._publish("events", (fields, np.frombuffer(fields.pop("data"), np.uint8)))
        if (shown := (self._station.status, keyed)) != self._shown:
            self._shown = shown
            fields = asdict(shown[0]) | {"keyed": keyed}
            if fields["peak_snr_db"] is None:
                fields["peak_snr_db"] = np.nan  # were it left out, a display would keep the last
            self._publish("status", (fields, np.zeros(0, np.float32)))
        return True
