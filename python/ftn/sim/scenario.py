# SPDX-License-Identifier: GPL-3.0-or-later
"""What one simulated curve holds fixed, and what a trial of it yields."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..air.formats.mode import Mode
from ..channel.profiles import Profile, adjusted, is_block_fading
from ..channel.rigs import Rig, check_rig
from ..design.checks import check_choice, check_integer, check_number
from ..design.link import LINK_PARTS, Link
from ..design.parts import Part, check_part
from ..design.types import Bits
from ..modem import ChannelEstimate, Decoded
from ..modem.equalizers import check_equalizer
from ..modem.estimators import ESTIMATORS
from ..modem.interpolation import INTERPOLATIONS
from ..modem.lsse import NO_PILOTS
from ..modem.receivers import AnyReceiver, make_receiver
from ..modem.schemes import OwnReceiver, SchemeReceiver
from ..modem.turbo import DEFAULT_ITERATIONS, MOST_ITERATIONS

LEVELS = ("symbol", "waveform", "air", "stream")
RECEIVERS = tuple(DEFAULT_ITERATIONS)
CSI_MODES = ("estimated", "perfect")
POWERS = ("mean", "peak")


@dataclass(frozen=True)
class Scenario:
    """A link, a channel and a receiver.

    Attributes:
        channel: A profile's name, a ChannelProfile, a list of Path, fixed taps one symbol apart,
            or your own.
        level: symbol is the paper's discrete model; waveform adds the pulse and the receive
            filters; air adds synchronisation, as a burst where the burst format can send it, and
            otherwise as a stream; stream is always a stream, through the synchronizer.
        receiver: paper, adaptive, or your own f(link, samples, sample_rate). With your own
            transmitter or receiver, level symbol becomes waveform. Without pilots, adaptive
            becomes paper.
        csi: perfect gives the receiver the true channel and noise level.
        iterations: After the first pass. None is the receiver's default.
        interpolation: None is hold on models 2 and 3, and linear otherwise. The adaptive receiver
            only tells hold from the rest.
        estimator: default is the receiver's; or lsse, or your own.
        equalizer: A built-in's name, or your own.
        rig: A Rig, or the name of one. With any but the ideal one, no MSE is measured.
        doppler: This and delay_spread change the channel, as those of a ChannelProfile do.
        offset: The carrier's error in Hz. Levels air and stream find it, and draw it at random if
            it is None. At the others nothing but the channel estimate follows it.
        clock_ppm: Likewise the sample clock's error. At level waveform no MSE is then measured.
        power: By which a sweep sets SNR and Eb/N0: mean, or the peak that 0.01% of the waveform
            exceeds.
    """

    link: Link = field(default_factory=Link)
    channel: Profile = "model1"
    level: str = "symbol"
    receiver: Any = "adaptive"
    csi: str = "estimated"
    iterations: int | None = None
    interpolation: str | None = None
    estimator: Any = "default"
    equalizer: Any = "lmmse"
    rig: Any = "ideal"
    doppler: float | None = None
    delay_spread: float | None = None
    offset: float | None = None
    clock_ppm: float | None = None
    power: str = "mean"

    def __post_init__(self) -> None:
        channel = adjusted(self.channel, self.doppler, self.delay_spread)
        receiver = check_part("receiver", self.receiver, RECEIVERS)
        iterations = DEFAULT_ITERATIONS["paper" if receiver == "paper" else "adaptive"]
        iterations = iterations if self.iterations is None else self.iterations
        usual = "hold" if is_block_fading(channel) else "linear"
        checked: dict[str, Any] = {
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
            "power": check_choice("power", self.power, POWERS),
        }
        for name, most in (("offset", self.link.baud / 2), ("clock_ppm", 1e4)):
            if getattr(self, name) is not None:
                checked[name] = check_number(name, getattr(self, name), -most, most)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._fit_to_scheme()
        if self.clock_ppm and (self.level == "symbol" or self.csi == "perfect"):
            raise ValueError("a clock error needs level waveform, air or stream, and estimated csi")
        if self.has_rig and self.level == "symbol":
            raise ValueError("a rig acts on the waveform: use level waveform or air")
        if self.has_rig and self.csi == "perfect":
            raise ValueError("through a rig the true channel is not known: csi cannot be perfect")
        if self.level in ("air", "stream") and self.csi == "perfect":
            raise ValueError(f"level {self.level} finds its own timing, so csi cannot be perfect")
        if self.level in ("air", "stream") and is_block_fading(channel):
            raise ValueError(
                f"at level {self.level} the channel does not know where the frames are: "
                "models 2 and 3 need another level"
            )

    def _fit_to_scheme(self) -> None:
        changes = {}
        if self.is_own_scheme and self.csi == "perfect":
            raise ValueError("with your own transmitter or receiver, csi cannot be perfect")
        if self.is_own_scheme and self.level == "symbol":
            changes["level"] = "waveform"
        if isinstance(self.receiver, Part):
            changes |= {"estimator": "default", "equalizer": "lmmse"}
        elif not self.link.pilot_length:
            if self.csi != "perfect" and not isinstance(self.estimator, Part):
                raise ValueError(NO_PILOTS)
            changes["receiver"] = "paper"
        for name, value in changes.items():
            object.__setattr__(self, name, value)

    @property
    def is_own_scheme(self) -> bool:
        """Whether the transmitter or the whole receiver is the user's own."""
        return self.link.calibration is not None or isinstance(self.receiver, Part)

    @property
    def is_burst(self) -> bool:
        """Whether level air sends a burst: it takes a link of format 1, and the usual parts."""
        parts = self.receiver, self.estimator, self.equalizer
        if self.level != "air" or parts != ("adaptive", "default", "lmmse") or self.own_parts:
            return False
        try:
            Mode.of_link(self.link)
        except ValueError:
            return False
        return self.interpolation != "hold"

    @property
    def has_rig(self) -> bool:
        return bool(self.rig != Rig())

    @property
    def own_parts(self) -> list[Part]:
        """Those of the scenario and its link that are the user's own."""
        parts = [getattr(self.link, kind) for kind in LINK_PARTS]
        parts += [self.channel, self.estimator, self.equalizer, self.receiver]
        return [part for part in parts if isinstance(part, Part)]

    def new_scheme_receiver(self) -> SchemeReceiver:
        if isinstance(self.receiver, Part):
            return OwnReceiver(self.link, self.receiver, self.passes - 1)
        return self.new_receiver()

    def new_receiver(self) -> AnyReceiver:
        return make_receiver(
            self.link,
            self.receiver,
            self.iterations,
            str(self.interpolation),
            whitened=self.level == "symbol",
            estimator=self.estimator,
            equalizer=self.equalizer,
        )

    @property
    def passes(self) -> int:
        return (self.iterations or 0) + 1


class Tally(NamedTuple):
    """The outcome of a trial, with one row a superframe."""

    bits: np.ndarray  # data bits sent
    errors: np.ndarray  # (superframes, passes); a receiver that stops early repeats its last
    mse: np.ndarray  # likewise, of the channel estimate; NaN where it cannot be measured


def errors_by_pass(decoded: Decoded, sent: Bits, passes: int) -> np.ndarray:
    """A receiver that stopped early repeats its last pass."""
    errors = [np.count_nonzero(decided != sent) for decided in decoded.passes]
    return np.pad(errors, (0, passes - len(errors)), "edge")


def mse_by_pass(
    link: Link, decoded: Decoded, mse: Callable[[ChannelEstimate], float], passes: int
) -> np.ndarray:
    """Of the estimate that each pass had, or would have had if the receiver had not stopped."""
    values = list(map(mse, decoded.channel_by_pass(link)[:passes]))
    return np.pad(values, (0, passes - len(values)), "edge")
