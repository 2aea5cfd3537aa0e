# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks around a model on arrays: the radios, the band between them, and a channel of your own."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import gr

from ..channel.impairments import Impairments
from ..channel.profiles import Profile
from ..channel.rig_ends import ReceivingRig, SendingRig
from ..channel.rigs import Rig
from ..channel.watterson import Watterson
from .buffered import BufferedBlock

_PIECE = 1 << 14


class ModelBlock(BufferedBlock):
    """Runs a model that has process(samples, last), and makes a new one for each new stream."""

    def __init__(self, name: str, make: Callable[..., Any], **settings: Any) -> None:
        self._model = make(**settings)  # a bad setting raises before there is a block
        super().__init__(name, [np.complex64], [np.complex64], _PIECE)
        self._make, self._settings = make, settings
        self._lock = threading.Lock()
        self._finished = False

    def _set(self, name: str, value: Any) -> None:
        with self._lock:
            getattr(self._model, f"set_{name}")(value)
            self._settings[name] = value

    def _reset(self) -> None:
        with self._lock:
            self._model, self._finished = self._make(**self._settings), False

    def _step(self, ended: bool) -> bool:
        samples = self._inputs[0].take(_PIECE)
        if self._finished or not (samples.size or ended):
            return False
        self._finished = ended
        with self._lock:
            self._emit(0, self._model.process(samples, ended))
        return True


class impairments(ModelBlock):
    """A delay, a carrier offset, its drift and a clock error: ftn.air.Impairments as a block.

    The setters work from any thread while the flowgraph runs; one that raises ValueError changes
    nothing. Only that of the delay makes the signal jump.
    """

    def __init__(
        self,
        sample_rate: float,
        offset: float = 0.0,
        drift: float = 0.0,
        sweep: float | None = None,
        clock_ppm: float = 0.0,
        delay: float = 0.0,
    ) -> None:
        make = partial(Impairments, sample_rate, sweep=sweep)
        super().__init__(
            "impairments", make, offset=offset, drift=drift, clock_ppm=clock_ppm, delay=delay
        )

    def set_offset(self, offset: float) -> None:
        """In Hz. Any drift goes on from there."""
        self._set("offset", offset)

    def set_drift(self, drift: float) -> None:
        """In Hz a second."""
        self._set("drift", drift)

    def set_clock_ppm(self, clock_ppm: float) -> None:
        """How fast the sender's clock is."""
        self._set("clock_ppm", clock_ppm)

    def set_delay(self, delay: float) -> None:
        """In seconds. A longer one leaves a gap of silence, and a shorter one skips samples."""
        self._set("delay", delay)


class _RigBlock(ModelBlock):
    _END: Callable[..., Any]

    def __init__(
        self,
        sample_rate: float,
        rig: Rig | str = "ordinary",
        seed: int = 0,
        *,
        signal_power: float = 1.0,
    ) -> None:
        make = partial(self._END, sample_rate, seed=seed, signal_power=signal_power)
        super().__init__(type(self).__name__, make, rig=rig)

    def set_rig(self, rig: Rig | str) -> None:
        """From any thread. Stages whose settings change start afresh, and the others run on."""
        self._set("rig", rig)


class sending_rig(_RigBlock):
    """A transmitter's filter, oscillator and amplifier: ftn.air.SendingRig as a block."""

    _END = SendingRig


class receiving_rig(_RigBlock):
    """Interference, crashes, and a receiver's mixer, filter and AGC: ftn.air.ReceivingRig."""

    _END = ReceivingRig


class custom_channel(ModelBlock):
    """Your own channel, f(sample_rate, seed), or a modem.MeasuredChannel. It adds no noise.

    A watterson_channel after it, with profile awgn and the same seed, adds the noise of a sweep.
    """

    def __init__(self, sample_rate: float, channel: Profile, seed: int = 0) -> None:
        super().__init__("custom_channel", partial(Watterson, sample_rate, channel, seed=seed))
        self.set_tag_propagation_policy(gr.TPP_ALL_TO_ALL)  # no sample changes its place
