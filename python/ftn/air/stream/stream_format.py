# SPDX-License-Identifier: GPL-3.0-or-later
"""The synchronised stream: any link's frames, with markers that the receiver can cut out again.

Whatever is cut out leaves a step in the fading, which the receivers do not expect. So the markers
are short, and lie midway between two pilots. After each, the symbols before it are sent again:
every echo then sounds the same in both copies, and the waveform can be joined within them.

    ... a b c | header, probe, header | a b c | d e f ...

The eight markers of a cycle carry one header: the cycle's number, and a check of the link.
"Plain" symbols count those of the stream without markers; chips, T long, count what is sent.
"""

import math
import zlib
from functools import cached_property, lru_cache

import numpy as np

from ... import _kernels
from ...design.link import Link
from ...design.pulse import pulse_span, root_raised_cosine
from ...design.sequences import permutation, random_bytes
from ...design.types import Indices, Reals, Samples
from ...modem import encode
from ...sync.history import ROLLOFF, SAMPLES_PER_CHIP
from ...sync.sounding import Landmarks
from ...sync.tracking import waveform_template
from ..formats.modcods import GENERATORS
from ..formats.preamble import HEADER_AXIS, PROBE, likeliest_header

VERSION = 1
MARKERS = 8
HEADER_RUN = 16  # chips on each side of the probe
_MARKER_CHIPS = PROBE.size + 2 * HEADER_RUN
_LEAST_CYCLE_FRAMES = 2 * MARKERS  # so that most pilots are a frame apart
_LEAST_CYCLE, _LONGEST_CYCLE = 3000, 45000  # chips; one clock rate must fit a whole cycle
_LOBES = 2  # each side, of the kernel that puts a marker's chips on the symbols' grid
_LEAST_ROLLOFF = 0.05
_MOST_ECHO = 64  # symbols
_NUMBER_BYTES, _CHECK_BYTES = 4, 3
_CODED_BITS = 2 * (8 * (_NUMBER_BYTES + _CHECK_BYTES) + 6)
_HEADER_CHIPS = MARKERS * 2 * HEADER_RUN
_ORDER = np.concatenate([permutation(seed, _CODED_BITS) for seed in (4, 5, 6)])[:_HEADER_CHIPS]
_COVER = 1.0 - 2 * np.unpackbits(random_bytes(7, _HEADER_CHIPS // 8))
_PEAK_POINTS_PER_SYMBOL = 16
_PEAK_MARGIN = 1.01  # for a peak between those points


def needs_carrier(link: Link) -> bool:
    """Whether the link's waveform is none that the synchronizer knows; see carrier_frame.py."""
    is_ours = (link.transmitter, link.precoder, link.pulse) == ("default", "none", "rrc")
    return not (is_ours and link.pilot_length and link.rolloff >= _LEAST_ROLLOFF)


def _cycle_frames(link: Link) -> int:
    """A superframe; or several, if they are short; or an even share of a long one."""
    frame = link.frame_length * link.tau
    least = max(_LEAST_CYCLE_FRAMES, math.ceil(_LEAST_CYCLE / frame))
    if link.frames < least:
        return link.frames * math.ceil(least / link.frames)
    return max(math.ceil(link.frames / math.ceil(link.frames * frame / _LONGEST_CYCLE)), least)


def _fingerprint(link: Link) -> int:
    """Of all that the sender does. Settings that only the receiver uses are not in it."""
    bits = np.unpackbits(random_bytes(0, link.data_bits // 8 + 1), count=link.data_bits)
    symbols = np.append(link.pilot_symbols, encode(link, bits)).astype(np.complex64)
    sizes = [VERSION, link.frames, link.data_length, link.tau * 1e4, link.rolloff * 1e4]
    return zlib.crc32(np.rint(np.append(sizes, symbols.view(np.float32) * 16)).astype(">i4"))


class StreamFormat:
    """Where the markers of one link lie, and what they hold.

    Attributes:
        frames: In a cycle.
        places: The plain symbol of its cycle before which each marker goes.
        repeated: Symbols that are sent again after a marker.
        inserted: Symbols that each marker adds, with those.
        samples_per_chip: At which a receiver works: enough for the link's roll-off.
    """

    def __init__(self, link: Link) -> None:
        if needs_carrier(link):
            raise ValueError(
                "the synchronizer's markers need our transmitter and pulse, pilots, no precoder "
                f"and a roll-off of {_LEAST_ROLLOFF} or more: use the scheme_transmitter and "
                "scheme_receiver blocks with sync"
            )
        self.link, self.frames = link, _cycle_frames(link)
        self.plain_length = self.frames * link.frame_length
        # The echoes that a pilot can measure, and the pulse's main part on both sides.
        echo = min(3 * link.pilot_length // 4, _MOST_ECHO)
        self.repeated = echo + math.ceil(pulse_span(link.rolloff) / 2 / link.tau)
        self._marker_length = math.ceil(_MARKER_CHIPS / link.tau)
        self.inserted = self._marker_length + self.repeated
        self.marked_frames = (2 * np.arange(MARKERS) + 1) * self.frames // (2 * MARKERS)
        within = min((link.data_length + self.repeated) // 2, link.data_length - 1)
        self.places = self.marked_frames * link.frame_length + link.pilot_length + within
        self.chips = (self.plain_length + MARKERS * self.inserted) * link.tau
        self.samples_per_chip = SAMPLES_PER_CHIP * max(1, (1 + link.rolloff) / (1 + ROLLOFF))
        self._fingerprint = _fingerprint(link)

    def markers_before(self, plain: np.ndarray) -> Indices:
        """How many precede each plain symbol, counted from the start of a cycle."""
        cycles, within = np.divmod(plain, self.plain_length)
        return (MARKERS * cycles + self.places.searchsorted(within, "right")).astype(np.intp)

    def chip_of(self, plain: np.ndarray) -> Reals:
        return (plain + self.inserted * self.markers_before(plain)) * self.link.tau

    def pilots(self, count: int) -> Landmarks:
        """The first so many, from the start of a cycle."""
        link = self.link
        template = waveform_template(link, link.pilot_symbols.tobytes(), self.samples_per_chip)
        times = self.chip_of(np.arange(count) * link.frame_length)
        return Landmarks(template, times, link.pilot_length * link.tau)

    @cached_property
    def probes(self) -> Landmarks:
        link, skipped = self.link, math.floor(HEADER_RUN / self.link.tau)
        alone = self.on_symbol_grid(np.pad(PROBE, HEADER_RUN))
        symbols = alone[skipped : math.ceil((HEADER_RUN + PROBE.size) / link.tau)]
        template = waveform_template(link, symbols.tobytes(), self.samples_per_chip)
        return Landmarks(template, self.marker_chips + skipped * link.tau, symbols.size * link.tau)

    @cached_property
    def marker_chips(self) -> Reals:
        """At which each begins."""
        return (self.places + self.inserted * np.arange(MARKERS)) * self.link.tau

    def header_signs(self, cycle: int) -> Reals:
        """(markers, header chips)."""
        bits = np.unpackbits(np.frombuffer(self._pack(cycle), np.uint8))
        return ((1.0 - 2 * _kernels.encode(bits, GENERATORS)[_ORDER]) * _COVER).reshape(MARKERS, -1)

    def cycle_of(self, soft_signs: Reals) -> int | None:
        """The number in a header, or None if it is damaged or of another link."""
        packed = likeliest_header(np.bincount(_ORDER, soft_signs.ravel() * _COVER))
        cycle = int.from_bytes(packed[:_NUMBER_BYTES], "big")
        return cycle if packed == self._pack(cycle) else None

    def markers(self, cycle: int) -> Samples:
        """(markers, symbols)."""
        before, after = np.hsplit(HEADER_AXIS * self.header_signs(cycle), 2)
        return self.on_symbol_grid(np.hstack([before, np.tile(PROBE, (MARKERS, 1)), after]))

    def _pack(self, cycle: int) -> bytes:
        number = (cycle % 256**_NUMBER_BYTES).to_bytes(_NUMBER_BYTES, "big")
        return number + zlib.crc32(number, self._fingerprint).to_bytes(4, "big")[-_CHECK_BYTES:]

    def on_symbol_grid(self, chips: np.ndarray) -> Samples:
        """Symbols that make the waveform of chips T apart, which needs no equalizer."""
        times = self.link.tau * np.arange(self._marker_length)
        delays = np.subtract.outer(np.arange(_MARKER_CHIPS), times)
        # Lanczos's kernel: a plain sinc would ring, and peak higher than the data.
        kernel = np.sinc(delays) * np.sinc(delays / _LOBES) * (np.abs(delays) < _LOBES)
        return (chips @ kernel * math.sqrt(self.link.tau)).astype(np.complex64)


stream_format = lru_cache(maxsize=8)(StreamFormat)


class MarkerInserter:
    """Adds the markers to a stream of frames, however it is cut."""

    def __init__(self, link: Link) -> None:
        self._format = stream_format(link)
        self._recent = np.zeros(self._format.repeated, np.complex64)
        self._plain = self._markers = 0

    @property
    def until_marker(self) -> int:
        """Plain symbols."""
        cycle, number = divmod(self._markers, MARKERS)
        return cycle * self._format.plain_length + int(self._format.places[number]) - self._plain

    def process(self, symbols: Samples) -> Samples:
        pieces = [symbols[:0]]
        while symbols.size:
            plain, symbols = np.split(symbols, [self.until_marker])
            self._plain += plain.size
            self._recent = np.append(self._recent, plain[-self._recent.size :])[
                -self._recent.size :
            ]
            pieces.append(plain)
            if not self.until_marker:
                cycle, number = divmod(self._markers, MARKERS)
                pieces += [self._format.markers(cycle)[number], self._recent]
                self._markers += 1
        return np.concatenate(pieces)

    def finish(self) -> Samples:
        """The rest of a cycle that was begun, with silence for frames: its header must be whole."""
        if self._plain % self._format.plain_length <= self._format.link.pilot_length:
            return self._recent[:0]
        return self.process(np.zeros(-self._plain % self._format.plain_length, np.complex64))


@lru_cache(maxsize=8)  # GRC asks at each edit
def largest_magnitude(link: Link) -> float:
    """No sample of the modulator's output is larger, whatever the data, with or without markers.

    It is the sum of the magnitudes of all that can overlap: data, and a marker's probe and header.
    """
    chips = np.pad(PROBE, HEADER_RUN)
    each_chip = stream_format(link).on_symbol_grid(np.eye(chips.size))
    length, span = each_chip.shape[1], math.ceil(pulse_span(link.rolloff) / link.tau)
    places = np.arange(-2 * span - 1, length + 2 * span + 1)  # of symbols, from the marker's first
    times = np.arange(-span - 1, length + span, 1 / _PEAK_POINTS_PER_SYMBOL)
    delays = np.subtract.outer(places, times) * link.tau
    pulses = math.sqrt(link.tau) * root_raised_cosine(delays, link.rolloff)

    in_marker = (places >= 0) & (places < length)
    waveforms = each_chip @ pulses[in_marker]
    probe, header = np.abs(chips @ waveforms), np.abs(waveforms[chips == 0]).sum(axis=0)
    largest = np.abs(np.append(link.constellation.points, link.pilot_symbols)).max()
    data = largest * np.abs(pulses[~in_marker]).sum(axis=0)
    return _PEAK_MARGIN * float((probe + header + data).max())
