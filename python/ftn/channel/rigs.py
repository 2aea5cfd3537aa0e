# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of a simulated pair of radios and of the band between them."""

import os
from dataclasses import dataclass, fields, replace
from typing import Any

from ..design.checks import check_choice, check_number

FILTERS = ("crystal", "elliptic", "butterworth", "dsp")
AMPLIFIERS = ("rapp", "saleh")
_NARROWEST_PASSBAND = 50  # Hz
_RANGES = {
    "carrier": (0, 1e9),
    "backoff_db": (-20, 60),
    "smoothness": (0.5, 10),
    "phase_noise": (0, 1e6),
    "iq_gain_db": (-20, 20),
    "iq_phase_deg": (-80, 80),
    "agc_decay": (1e-3, 100),
    "agc_attack": (1e-6, 1),
    "crashes": (0, 1000),
    "crash_db": (-100, 100),
    "crash_length": (1e-6, 1),
    "interference_db": (-100, 100),
    "interference_shift": (-1e12, 1e12),
}


@dataclass(frozen=True)
class Rig:
    """What real radios and a real band do, besides fading and noise. The default does nothing.

    Levels are relative to the mean power of the signal that goes into the transmitter.

    Attributes:
        filter: The SSB filter at each end: crystal, elliptic, butterworth or dsp.
        passband: Its edges, as audio frequencies in Hz.
        carrier: The audio frequency of the signal's centre. None is the middle of the passband,
            or 1800 Hz without a filter.
        backoff_db: The amplifier saturates so far above the signal. None is a linear one.
        phase_noise: The linewidth of the two oscillators together, in Hz.
        iq_gain_db: Of the receiver's I channel over its Q channel.
        iq_phase_deg: By which they are out of quadrature.
        agc_decay: The time constant, in seconds, with which the gain recovers. None is no AGC.
        agc_attack: That with which it falls.
        crashes: Static crashes a second, at random times.
        crash_db: Their power in 3 kHz.
        crash_length: In seconds.
        interference: The name of a recording that is mixed in, over and over.
        interference_db: Its power while it is on.
        interference_shift: Moves it, in Hz.
        amplifier: The model to which backoff_db applies: rapp (solid state) or saleh (a tube).
        smoothness: Rapp's p. The higher, the more it is like a hard limiter.
    """

    filter: str | None = None
    passband: tuple[float, float] = (300.0, 2700.0)
    carrier: float | None = None
    backoff_db: float | None = None
    phase_noise: float = 0.0
    iq_gain_db: float = 0.0
    iq_phase_deg: float = 0.0
    agc_decay: float | None = None
    agc_attack: float = 0.002
    crashes: float = 0.0
    crash_db: float = 30.0
    crash_length: float = 0.001
    interference: str | None = None
    interference_db: float = 0.0
    interference_shift: float = 0.0
    amplifier: str = "rapp"
    smoothness: float = 2.0

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {"passband": _check_passband(self.passband)}
        checked["amplifier"] = check_choice("amplifier", self.amplifier, AMPLIFIERS)
        if self.filter is not None:
            checked["filter"] = check_choice("filter", self.filter, FILTERS)
        if self.interference is not None:
            if not isinstance(self.interference, str | os.PathLike):
                raise ValueError("interference must be the name of a recording")
            checked["interference"] = os.fspath(self.interference)
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name in _RANGES and not (value is None and field.default is None):
                checked[field.name] = check_number(field.name, value, *_RANGES[field.name])
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @classmethod
    def named(cls, name: str, **changes: Any) -> "Rig":
        """The ideal or the ordinary rig, with any settings changed."""
        return replace(RIGS[check_choice("rig", name, RIGS)], **changes)

    @property
    def needs_level(self) -> bool:
        """Whether it matters how strong the signal is."""
        stages = (self.backoff_db, self.agc_decay, self.interference, self.crashes or None)
        return any(setting is not None for setting in stages)

    def changes(self) -> dict[str, Any]:
        """The settings that differ from the ideal rig's."""
        values = {field: getattr(self, field.name) for field in fields(self)}
        return {field.name: value for field, value in values.items() if value != field.default}

    def __str__(self) -> str:
        for name, rig in RIGS.items():
            if self == rig:
                return name
        return " ".join(f"{name}={_show(value)}" for name, value in self.changes().items())


def _show(value: Any) -> str:
    if isinstance(value, tuple):
        return ":".join(map(_show, value))
    return value if isinstance(value, str) else f"{value:g}"


def _check_passband(passband: Any) -> tuple[float, float]:
    if not isinstance(passband, tuple | list) or len(passband) != 2:
        raise ValueError(f"passband must be two frequencies, such as (300, 2700), not {passband!r}")
    low = check_number("the passband's lower edge", passband[0], 0, 1e9)
    return low, check_number(
        "the passband's upper edge", passband[1], low + _NARROWEST_PASSBAND, 2e9
    )


RIGS = {
    "ideal": Rig(),
    # A superheterodyne SSB transceiver, driven so that the peaks just compress, with a slow AGC.
    "ordinary": Rig(filter="crystal", backoff_db=9, phase_noise=0.02, agc_decay=0.5),
}


def check_rig(rig: Any) -> Rig:
    """Returns a Rig, given one, a name, or what changes() returned."""
    if isinstance(rig, dict):
        for name in rig:
            if name not in (field.name for field in fields(Rig)):
                raise ValueError(f"{name} is not a setting of a rig")
        return Rig(**rig)
    return rig if isinstance(rig, Rig) else Rig.named(rig)
