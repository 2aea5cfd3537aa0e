# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user may say about a station. All is checked before any device or port is opened."""

import ipaddress
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from ..air.formats.modcods import LADDER
from ..arq import check_call
from ..design.checks import check_choice, check_integer, check_number
from ..radios.settings import is_radio
from ..recordings.settings import EndpointSettings
from .files.messages import LARGEST_FILE
from .ports.sockets import LOOPBACK

_NOT_FOR_STATIONS = {"baud", "iq", "channel", "sample_type", "scan"}


@dataclass(frozen=True)
class StationSettings(EndpointSettings):
    """Each is named as the option of gr_ftn station is, and messages name it so."""

    call: str = ""
    input: str = ""
    output: str | None = None
    bandwidth: float = 2300
    morse: bool = False
    ignore_busy: bool = False
    duration: float | None = None
    ptt_tail: float = 0.1
    lead_in: float | None = None
    fast: bool | None = None
    send: Sequence[str | os.PathLike[str]] | None = None
    to: str | None = None
    inbox: str | os.PathLike[str] | None = None
    size_limit: int | None = None
    vara: int | None = None
    kiss: int | None = None
    kiss_mode: str | None = None
    bind: str | None = None

    @classmethod
    def names(cls) -> list[str]:
        return [each.name for each in fields(cls) if each.name not in _NOT_FOR_STATIONS]

    @classmethod
    def from_options(cls, **options: Any) -> "StationSettings":
        """An option that is None has its default."""
        for name in options:
            check_choice("a station's setting", name, cls.names())
        if isinstance(options.get("send"), str | os.PathLike):
            options["send"] = [options["send"]]
        return cls(**{name: value for name, value in options.items() if value is not None})

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_uses()
        self._check_ports()
        self._check_radio()
        if self.duration is not None:
            check_number("--duration", self.duration, 0, 1e10)

    @property
    def address(self) -> str:
        """On which the ports listen."""
        if self.bind in (None, "localhost"):
            return LOOPBACK
        try:
            return str(ipaddress.ip_address(str(self.bind).strip("[]")))
        except ValueError:
            raise ValueError(f"--bind {self.bind!r} is not an address such as {LOOPBACK}") from None

    def _check_uses(self) -> None:
        call = check_call(self.call)
        if sum(each is not None for each in (self.send, self.inbox, self.vara)) > 1:
            raise ValueError("--send, --inbox and --vara each need the link: give only one")
        if bool(self.send) == (self.to is None):
            raise ValueError(
                "--send and --to go together: the files, and the call sign to send them to"
            )
        if self.to is not None and check_call(self.to) == call:
            raise ValueError(f"{call} cannot call itself")
        if self.inbox is None:
            self.refuse(("size_limit",), "is for --inbox")
        elif self.size_limit is not None:
            check_integer("--size-limit", self.size_limit, 0, LARGEST_FILE)

    def _check_ports(self) -> None:
        for name, port, highest in (("vara", self.vara, 65534), ("kiss", self.kiss, 65535)):
            if port is not None:
                check_integer(f"the port of --{name}", port, 1, highest)
        if self.kiss is None:
            self.refuse(("kiss_mode",), "is for --kiss")
        elif self.kiss_mode is not None:
            check_choice("--kiss-mode", self.kiss_mode, LADDER)
        if self.address and self.kiss is None and self.vara is None:
            self.refuse(("bind",), "is for --vara and --kiss")

    def _check_radio(self) -> None:
        check_number("--ptt-tail", self.ptt_tail, 0, 1)
        check_number("--lead-in", self.lead_in or 0, 0, 1)
        self.refuse(("start_time",), "is for tx and rx")
        if self.ptt is not None and not (isinstance(self.ptt, tuple) and len(self.ptt) == 2):
            raise ValueError("ptt is rigctld's host and port, such as ('localhost', 4532)")
        if self.output is not None and is_radio(self.input) != is_radio(self.output):
            raise ValueError("IN and OUT are both radios or both pipes")
        if self.fast and is_radio(self.input):
            raise ValueError("--fast is for pipes")
        if self.fast:
            self.refuse(("ptt",), "keys a real rig, so it does not go with --fast")
