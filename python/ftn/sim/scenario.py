# SPDX-License-Identifier: GPL-3.0-or-later
"""What one simulated curve holds fixed, and what a trial of it yields."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..air.mode import Mode
from ..design.checks import check_choice, check_integer
from ..design.link import Link
from ..design.parts import Part, check_part
from ..design.profiles import Profile, check_profile, is_block_fading
from ..design.rigs import Rig, check_rig
from ..modem.equalizers import check_equalizer
from ..modem.estimators import ESTIMATORS
from ..modem.interpolation import INTERPOLATIONS
from ..modem.turbo import DEFAULT_ITERATIONS, MOST_ITERATIONS

LEVELS = ("symbol", "waveform", "air")
RECEIVERS = tuple(DEFAULT_ITERATIONS)
CSI_MODES = ("estimated", "perfect")


@dataclass(frozen=True)
class Scenario:
    """A link, a channel and a receiver.

    Attributes:
        channel: A profile's name, a list of Path, fixed taps one symbol apart, or your own.
        level: symbol is the paper's discrete model; waveform adds the pulse and the receive
            filters; air adds the burst format and synchronisation.
        receiver: paper or adaptive.
        csi: perfect gives the receiver the true channel and noise level.
        iterations: After the first pass. None is the receiver's default.
        interpolation: None is hold on models 2 and 3, and linear otherwise. The adaptive receiver
            only tells hold from the rest.
        estimator: default is the receiver's; or lsse, or your own.
        equalizer: A built-in's name, or your own.
        rig: A Rig, or the name of one. With any but the ideal one, no MSE is measured.
    """

    link: Link = field(default_factory=Link)
    channel: Profile = "model1"
    level: str = "symbol"
    receiver: str = "adaptive"
    csi: str = "estimated"
    iterations: int | None = None
    interpolation: str | None = None
    estimator: Any = "default"
    equalizer: Any = "lmmse"
    rig: Any = "ideal"

    def __post_init__(self) -> None:
        channel = check_profile(self.channel)
        receiver = check_choice("receiver", self.receiver, RECEIVERS)
        iterations = DEFAULT_ITERATIONS[receiver] if self.iterations is None else self.iterations
        usual = "hold" if is_block_fading(channel) else "linear"
        checked = {
            "channel": channel,
            "level": check_choice("level", self.level, LEVELS),
            "receiver": receiver,
            "csi": check_choice("csi", self.csi, CSI_MODES),
            "iterations": check_integer("iterations", iterations, 0, MOST_ITERATIONS),
            "interpolation": check_choice(
                "interpolation", self.interpolation or usual, INTERPOLATIONS
            ),
            "estimator": check_part("estimator", self.estimator or "default", ESTIMATORS),
            "equalizer": check_equalizer(self.equalizer or "lmmse", self.link),
            "rig": check_rig(self.rig),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.has_rig and self.level == "symbol":
            raise ValueError("a rig acts on the waveform: use level waveform or air")
        if self.has_rig and self.csi == "perfect":
            raise ValueError("through a rig the true channel is not known: csi cannot be perfect")
        if self.level == "air" and (self.receiver, self.csi) != ("adaptive", "estimated"):
            raise ValueError("level air needs the adaptive receiver and estimated CSI")
        if self.level == "air" and (is_block_fading(channel) or self.interpolation == "hold"):
            raise ValueError(
                "level air cannot hold its estimate: models 2 and 3 need another level"
            )
        if self.level == "air" and (
            self.own_parts or (self.estimator, self.equalizer) != ("default", "lmmse")
        ):
            raise ValueError("level air takes no other parts than the receiver's own")
        if self.level == "air":
            Mode.of_link(self.link)  # refuses a link that the format cannot send

    @property
    def has_rig(self) -> bool:
        return bool(self.rig != Rig())

    @property
    def own_parts(self) -> list[Part]:
        """Those that are the user's."""
        parts = self.link.code, self.channel, self.estimator, self.equalizer
        return [part for part in parts if isinstance(part, Part)]

    @property
    def passes(self) -> int:
        return (self.iterations or 0) + 1


class Tally(NamedTuple):
    """The outcome of a trial, with one row a superframe."""

    bits: np.ndarray  # data bits sent
    errors: np.ndarray  # (superframes, passes); a receiver that stops early repeats its last
    mse: np.ndarray  # of the channel estimate; NaN where it cannot be measured
