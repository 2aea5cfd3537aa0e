# SPDX-License-Identifier: GPL-3.0-or-later
"""Carries a waveform that the synchronizer does not know: docs/formats/carrier-frame.md.

The waveform's samples take the place of the data symbols in an ordinary stream, the carrier, whose
pulse is flat across the waveform's band. So the synchronizer finds the pilots and markers that it
expects. Each slot repeats the end of the last, and the receiver joins them within the repeat.

    | pilot | ... a b c d | pilot | a b c d e f ... | pilot |
"""

import math
import zlib
from functools import lru_cache
from typing import Any

import numpy as np

from ...design.link import Link
from ...design.sequences import random_bytes
from ...design.types import Bits, Samples
from ...modem import add_pilots, encode, matched_filter
from ...modem.framing import cut, data_blocks
from ...modem.schemes import ECHO_SAMPLES, resampled, scheme_rate, transmit, waveform_samples
from .stream_format import largest_magnitude, needs_carrier

VERSION = 1
_ROLLOFF = 0.05
_PILOT, _CHANNEL_TAPS = "30afccb0", 8
_SLOT = 480  # symbols
_EARLY, _LATE = 16, 32  # of those that are repeated: for paths before the first tap, and after it
_CARRIED = _SLOT - _EARLY - _LATE
_LEAD = 64  # samples before the waveform, and more after its echoes, in which filters settle
_MOST_FRAMES = 2048
_SIGN_SEED = 8
_HEADROOM = 1.25  # over the highest peak measured: noise passes it about once in 10^7 samples
_MEASURED_SAMPLES = 1 << 17


@lru_cache(maxsize=8)
def air_link(link: Link) -> Link:
    """The link whose stream is on the air: the link itself, or its carrier."""
    if not needs_carrier(link):
        return link
    baud, samples = link.bandwidth / (1 - _ROLLOFF), waveform_samples(link)
    carried = (samples + ECHO_SAMPLES) * baud / scheme_rate(link) + 2 * _LEAD
    if (frames := math.ceil(carried / _CARRIED - 1e-9)) > _MOST_FRAMES:
        most = _MOST_FRAMES * _CARRIED / baud
        raise ValueError(f"on the air this link's superframes last at most {most:.3g} s")
    # The seed changes only the stream's fingerprint, by which another scheme is told from this.
    identity = zlib.crc32(np.array([VERSION, samples, link.data_bits], ">u4").tobytes())
    frame: dict[str, Any] = {"pilot": _PILOT, "channel_taps": _CHANNEL_TAPS, "data_length": _SLOT}
    return Link(1, _ROLLOFF, baud, code_rate="1", frames=frames, interleaver_seed=identity, **frame)


def air_frames(link: Link, bits: Bits) -> Samples:
    """One superframe of air_link(link), without the closing pilot."""
    carrier = air_link(link)
    data = _slots(link, bits) if needs_carrier(link) else encode(link, bits)
    return add_pilots(carrier, data, closing=False)


def _slots(link: Link, bits: Bits) -> Samples:
    """The waveform goes round and round, since silence would pass for a dropout."""
    carrier, rate = air_link(link), scheme_rate(link)
    count, step = (carrier.frames - 1) * _CARRIED + _SLOT, rate / carrier.baud
    waveform, start = cut(transmit(link, bits), 0, waveform_samples(link)), (_LEAD + _LATE) * step
    spare = 2 * math.ceil(start)
    endless = waveform.take(np.arange(-spare, math.ceil(count * step) + spare), mode="wrap")
    samples = resampled(link, endless, rate, carrier.baud, spare - start, count)
    slots = samples[np.add.outer(np.arange(carrier.frames) * _CARRIED, np.arange(_SLOT))]
    return (slots * _signs(carrier)).ravel()


def carried_waveform(
    link: Link, received: Samples, sample_rate: float, start: int
) -> tuple[Samples, float, float]:
    """From the carrier's waveform, whose superframe begins at symbol `start`.

    Returns the samples, their rate, and the one at which the link's own waveform begins.
    """
    carrier = air_link(link)
    symbols = cut(matched_filter(carrier, received, sample_rate), start, carrier.superframe_length)
    slots = data_blocks(carrier, symbols) * _signs(carrier)
    return slots[:, _LATE:-_EARLY].ravel(), carrier.baud, _LEAD


def _signs(carrier: Link) -> np.ndarray:
    """One for each slot. Without them, the synchronizer would cancel a scheme's tones."""
    return 1 - 2 * (random_bytes(_SIGN_SEED, carrier.frames)[:, None] & 1).astype(np.float32)


@lru_cache(maxsize=8)
def peak_magnitude(link: Link) -> float:
    """No sample of the link's stream is larger, whatever the data.

    A carried waveform has no such bound. It is measured, and passes this very rarely.
    """
    if not needs_carrier(link):
        return largest_magnitude(link)
    count = math.ceil(_MEASURED_SAMPLES / waveform_samples(link)) * link.data_bits
    waveform = transmit(link, np.unpackbits(random_bytes(0, count // 8 + 1), count=count))
    return max(largest_magnitude(air_link(link)), _HEADROOM * float(np.abs(waveform).max()))
