# SPDX-License-Identifier: GPL-3.0-or-later
"""The one way from a transmitter's samples to a receiver's, for every command, sweep and bench."""

from numpy.typing import ArrayLike

from ..design.link import Link
from ..design.types import Samples
from .impairments import Impairments
from .profiles import Profile
from .rig_ends import ReceivingRig, SendingRig
from .rigs import Rig
from .watterson import Watterson


class RadioPath:
    """The sending rig, its offsets, fading and noise, the receiver's offsets, and its rig.

    The arguments are those of Watterson and of SendingRig, and these:

    Args:
        sender: The carrier and clock errors that act before the fading.
        receiver: Those that act after it, and so also on the noise.
        signal_power: The mean power that is sent. The rigs' levels refer to it.
        peak_power: If given, the SNR is by this peak power, and not by the mean.

    Attributes:
        fading: The Watterson channel, whose `paths` and `delays` say what the gains belong to.
    """

    def __init__(
        self,
        sample_rate: float,
        profile: Profile = "poor",
        snr_db: float | None = None,
        seed: int = 0,
        *,
        rig: Rig | str = "ideal",
        sender: Impairments | None = None,
        receiver: Impairments | None = None,
        noise_bandwidth: float | None = None,
        signal_power: float = 1.0,
        peak_power: float | None = None,
        link: Link | None = None,
        audio: bool = False,
    ) -> None:
        self.fading = Watterson(
            sample_rate,
            profile,
            snr_db,
            seed,
            noise_bandwidth=noise_bandwidth,
            signal_power=signal_power if peak_power is None else peak_power,
            link=link,
        )
        sending, receiving = (
            end(sample_rate, rig, seed, signal_power=signal_power, audio=audio)
            for end in (SendingRig, ReceivingRig)
        )
        self._before = [stage for stage in (sending, sender) if stage]
        self._after = [stage for stage in (receiver, receiving) if stage]

    def process(self, samples: ArrayLike, last: bool = True) -> Samples:
        """With last=False, the final few milliseconds wait for the next call."""
        return self._receive(self.fading.process(self._send(samples, last), last), last)

    def process_with_gains(self, samples: ArrayLike, last: bool = True) -> tuple[Samples, Samples]:
        """The output, and the paths' true gains with one row for each sample that was faded."""
        faded, gains = self.fading.process_with_gains(self._send(samples, last), last)
        return self._receive(faded, last), gains

    def _send(self, samples: ArrayLike, last: bool) -> ArrayLike:
        for stage in self._before:
            samples = stage.process(samples, last)
        return samples

    def _receive(self, samples: Samples, last: bool) -> Samples:
        for stage in self._after:
            samples = stage.process(samples, last)
        return samples
