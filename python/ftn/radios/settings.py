# SPDX-License-Identifier: GPL-3.0-or-later
"""How a radio is named and set. Nothing here touches a device."""

import re
from dataclasses import dataclass, fields

from ..design.checks import check_number

POLL = 0.05  # no wait is longer, so that stopping is quick
STALL = 5.0  # a radio that moves no sample for this long has failed
_NAME = re.compile(r"(uhd|soapy|audio):(.*)", re.IGNORECASE | re.DOTALL)
_LONGEST_WAIT = 7 * 86400


def is_radio(name: str) -> bool:
    """A file with such a name can be given as ./uhd:..."""
    return _NAME.fullmatch(name) is not None


@dataclass(frozen=True)
class RadioSettings:
    """None leaves a setting as the driver has it.

    Attributes:
        device: uhd:ARGS, soapy:driver=NAME,ARGS or audio:NAME.
        rate: The sample rate to ask for.
        frequency: Of the signal's centre, in Hz.
        lo_offset: How far above that the local oscillator is put.
        start_time: In seconds since 1970.
        most_rate: If given, `rate` is only a wish, and a rate that the radio offers may be taken.
    """

    device: str
    rate: float
    frequency: float | None = None
    gain: float | None = None
    antenna: str | None = None
    lo_offset: float | None = None
    clock_source: str | None = None
    time_source: str | None = None
    start_time: float | None = None
    subdev: str | None = None
    most_rate: float | None = None

    @property
    def kind(self) -> str:
        return self.device.partition(":")[0].lower()

    @property
    def arguments(self) -> str:
        return self.device.partition(":")[2].strip()

    def argument(self, key: str) -> str | None:
        found = re.search(rf"(?:^|,)\s*{key}\s*=([^,]*)", self.arguments)
        return found[1].strip() if found else None

    def check(self, transmit: bool, now: float) -> None:
        """Refuses what is missing or cannot apply, before any device is opened."""
        check_number("--rate", self.rate, 1, 1e10)
        if self.start_time is not None and not 0 < self.start_time - now <= _LONGEST_WAIT:
            raise ValueError("--start-time must be in the future, by at most a week")
        if self.kind == "audio":
            self._check_sound_card(transmit)
            return
        if self.kind == "soapy" and not self.argument("driver"):
            raise ValueError("name the SoapySDR driver, as in soapy:driver=hackrf")
        if transmit and not re.search(r"\w\s*=\s*\w", self.arguments):
            raise ValueError(
                "to transmit, name the USRP, as in uhd:serial=31ABCDE or uhd:type=b200"
            )
        if self.frequency is None:
            raise ValueError("a radio needs its frequency: give --frequency, such as 7.1M")
        check_number("--frequency", self.frequency, 0, 1e12)
        if self.kind == "soapy" and self.time_source is not None:
            raise ValueError("--time-source is for USRPs: SoapySDR starts by the computer's clock")
        if self.kind == "soapy" and self.subdev is not None:
            raise ValueError("--subdev is for USRPs")

    def _check_sound_card(self, transmit: bool) -> None:
        if transmit and not self.arguments:
            raise ValueError("to transmit, name the sound card, as in audio:default")
        if self.rate % 1 or self.rate > 1e6:
            raise ValueError("a sound card's --rate is a whole number up to 1M, such as 48k")
        allowed = ("device", "rate", "most_rate", "start_time")
        for name in (each.name for each in fields(self)):
            if name not in allowed and getattr(self, name) is not None:
                flag = name.replace("_", "-")
                raise ValueError(f"--{flag} does not apply to a sound card: set it on the rig")
