# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user says about a source or a sink of samples, and the defaults for the rest."""

from dataclasses import dataclass

from ..design.bandwidths import check_bandwidth, chosen_baud
from ..design.checks import check_number
from ..design.link import HF_BAUD
from .baseband import Placement, default_carrier

RADIO_SETTINGS = (
    "gain",
    "antenna",
    "lo_offset",
    "clock_source",
    "time_source",
    "start_time",
    "subdev",
)
_PER_DIRECTION = ("tx_gain", "rx_gain", "tx_antenna", "rx_antenna")


@dataclass(frozen=True)
class EndpointSettings:
    """Each is named as the command's option is, and messages name it so. None means the default.

    Attributes:
        bandwidth: A standard one, which sets the baud and the audio carrier.
        rate: The sample rate.
        carrier: The signal's centre in the audio or the IQ, in Hz.
        frequency: The signal's centre on the air, in Hz.
        channel: Of a recording that has several, counted from 0.
        amplitude: What no sample that is sent exceeds, as a share of full scale.
        scan: The whole band is searched, so `frequency` is that of its 0 Hz.
        tx_gain: This and the next three override `gain` and `antenna` in one direction.
        start_time: In seconds since 1970.
        ptt: The host and the port of a rigctld that keys the rig.
    """

    baud: float = HF_BAUD
    bandwidth: float | None = None
    rate: float | None = None
    carrier: float | None = None
    frequency: float | None = None
    format: str | None = None
    iq: bool | None = None
    channel: int | None = None
    sample_type: str | None = None
    amplitude: float = 1.0
    scan: bool = False
    gain: float | None = None
    antenna: str | None = None
    tx_gain: float | None = None
    rx_gain: float | None = None
    tx_antenna: str | None = None
    rx_antenna: str | None = None
    lo_offset: float | None = None
    clock_source: str | None = None
    time_source: str | None = None
    start_time: float | None = None
    subdev: str | None = None
    ptt: tuple[str, int] | None = None

    def __post_init__(self) -> None:
        check_number("--amplitude", self.amplitude, 1e-6, 1)
        object.__setattr__(self, "baud", chosen_baud(self.baud, self.bandwidth))

    def sample_rate(self, iq: bool) -> float:
        """By default 9600 Hz for IQ and 48 kHz for audio, at every standard bandwidth.

        At another baud the default is in proportion.
        """
        usual = (4 if iq else 20) * (HF_BAUD if self.bandwidth else float(self.baud))
        return usual if self.rate is None else self.rate

    def usual_carrier(self, iq: bool) -> float:
        if not iq and self.bandwidth:
            return check_bandwidth(self.bandwidth).carrier
        return default_carrier(iq, self.baud)

    def placement(self, iq: bool) -> Placement:
        return Placement(iq, 0, self.usual_carrier(iq) if self.carrier is None else self.carrier)

    def refuse(self, names: tuple[str, ...], reason: str) -> None:
        """A setting that would have no effect is a mistake."""
        for name in names:
            if getattr(self, name) is not None:
                raise ValueError(f"--{name.replace('_', '-')} {reason}")

    def refuse_radio_settings(self, *others: str) -> None:
        reason = "is for radios, which are named uhd:..., soapy:... or audio:..."
        self.refuse((*RADIO_SETTINGS, *_PER_DIRECTION, "ptt", *others), reason)
