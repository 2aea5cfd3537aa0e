# SPDX-License-Identifier: GPL-3.0-or-later
"""The scanner, on arrays."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...design.bandwidths import chosen_baud
from ...design.checks import check_integer, check_number
from ...design.link import HF_BAUD
from ...modem.diagnosis.causes import Finding
from ...modem.framing import as_samples, erase_invalid
from ...recordings.baseband import Placement, default_carrier
from ..reports import Burst, Status
from .channels import Found, Place
from .search import BurstSearch, standard_places

_BLOCK = 1 << 16  # samples at a time, which bounds the memory


class Scanner:
    """Finds and decodes every burst in a band, as gr_ftn rx does. It is used as a Receiver is.

    Each Burst has its `baud` and its `frequency_hz`. Bursts come out as they end, each once.

    Args:
        sample_rate: In Hz, from 1.35 to 32768 times the baud.
        baud: By default, those of all three standard bandwidths.
        bandwidth: 2300, 2750 or 3240 Hz, in place of the baud.
        carrier: Looks only within a quarter of the baud of it, or 600 Hz for the standard
            bandwidths, and down to the weakest signals. By default it looks wherever the band's
            spectrum shows a signal, which that does from an SNR of about -5 dB.
        audio: The samples are real, as from a rig's loudspeaker, and not complex baseband.
        frequency: That of the input's 0 Hz on the air, in Hz, which is added to `frequency_hz`.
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
        self._rate = check_number("sample_rate", sample_rate, 1e-3, 1e12)
        self._frequency = check_number("frequency", frequency, 0, 1e11)
        self._is_audio, self._scans = bool(audio), carrier is None
        one_baud = chosen_baud(HF_BAUD if baud is None else baud, bandwidth)
        if carrier is None:
            carrier = default_carrier(not audio, check_number("baud", one_baud, 1e-3, 1e12))
        placement = Placement(not audio, 0, check_number("carrier", carrier, -1e12, 1e12))
        self._places = [Place(placement, one_baud)]
        if baud is None and bandwidth is None:
            self._places = standard_places([placement], keep_carrier=not self._scans)
        self._search = BurstSearch(self._places, self._rate, self._scans)
        self._findings: tuple[Finding, ...] = ()
        self._has_heard = self._has_finished = False

    @property
    def status(self) -> Status:
        """Of the best burst that is under way, or else of the last one."""
        search = self._search
        return replace(
            search.status, unknown_version=search.unknown_version, findings=self._findings
        )

    @property
    def was_crowded(self) -> bool:
        """The band has held more than 64 signals at once, and only the likeliest were tried."""
        return self._search.was_crowded

    def push(self, samples: ArrayLike) -> list[Burst]:
        """Takes the next samples, and returns the bursts that ended in them or just before."""
        if self._is_audio and np.iscomplexobj(samples):
            raise ValueError("audio is real, and these samples are complex: leave out audio=True")
        stream, found = as_samples(samples), []
        for first in range(0, stream.size, _BLOCK):
            block = stream[first : first + _BLOCK].copy()
            erase_invalid(block)
            frames = block.view(np.float32).reshape(-1, 2)
            found += self._running().take(frames[:, :1] if self._is_audio else frames)
        return self._bursts(found)

    def skip(self, count: int) -> list[Burst]:
        """Accounts for samples that are known to be lost, so that the timing holds across them."""
        return self._bursts(self._running().take(check_integer("count", count, 0, 2**63)))

    def finish(self) -> list[Burst]:
        """Ends the stream, and returns what is left. Samples pushed later begin a new one."""
        bursts = self._bursts(self._running().finish())
        self._findings, self._has_finished = () if self._has_heard else self.why_no_burst(), True
        return bursts

    def why_no_burst(self) -> tuple[Finding, ...]:
        """The likely reasons, if the last minute or so of the stream gave none."""
        return self._search.why_no_burst()

    def _running(self) -> BurstSearch:
        if self._has_finished:
            self._search = BurstSearch(self._places, self._rate, self._scans)
            self._findings, self._has_heard, self._has_finished = (), False, False
        return self._search

    def _bursts(self, found: list[Found]) -> list[Burst]:
        self._has_heard |= bool(found)
        return [replace(f.burst, frequency_hz=self._frequency + f.frequency) for f in found]
