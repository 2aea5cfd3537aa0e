# SPDX-License-Identifier: GPL-3.0-or-later
"""Sending and receiving bursts, for the tests."""

import numpy as np
from gnuradio.ftn import air, modem
from gnuradio.ftn.air.acquisition.preamble_reader import Preamble
from gnuradio.ftn.air.formats.format1_layout import full_capacity
from gnuradio.ftn.air.formats.payload import layout_of
from gnuradio.ftn.air.pipeline import Pipeline

RATE = 9600
TARGET_SNR = {"ftn-bpsk": 10, "ftn-qpsk": 13.5, "ftn-16qam": 20.5, "ftn-64qam": 28.5}
LEAD = 3001


class Sent:
    """A burst at unit power between silences, after a channel and the radios' errors."""

    def __init__(self, mode, size, profile="awgn", snr_db=None, seed=0, rate=RATE, **impairments):
        """The size is in bytes or, as a float, in superframes."""
        self.mode = air.Mode(mode) if isinstance(mode, str) else mode
        length = size if isinstance(size, int) else int(size * full_capacity(self.mode))
        self.payload = np.random.default_rng(seed).bytes(length)
        self.layout = layout_of(self.mode, length)
        self._transmitter = air.Transmitter(rate, mode=self.mode)
        silence = np.zeros(LEAD, np.complex64)
        sent = np.concatenate([silence, *self._transmitter.burst(self.payload), silence])
        faded = modem.Watterson(rate, profile, snr_db, seed).process(
            sent / np.sqrt(self._transmitter.power)
        )
        self.samples = air.Impairments(rate, **impairments).process(faded)

    def inside(self, superframe, fraction=0.5):
        link = self.layout.link
        seconds = self._transmitter.symbol_time(len(self.payload), superframe)
        return LEAD + int(RATE * (seconds + fraction * link.superframe_length / link.symbol_rate))

    def sync(self, index):
        """The samples of a sync section."""
        first = LEAD + 4 * (16 + self.layout.preamble_time(index))
        return slice(first - 64, first + 4 * 886)

    def damaged(self, bursts):
        """The superframes with missing bytes. Whatever is not missing must be right."""
        (burst,) = bursts
        expected, size = bytearray(self.payload), len(self.layout.bytes_of(0))
        for start, stop in burst.missing:
            expected[start:stop] = bytes(stop - start)
        assert burst.data == expected
        assert burst.complete == (not burst.missing)
        return {n for a, b in burst.missing for n in range(a // size, (b - 1) // size + 1)}


def receive(samples, rate=RATE, **options):
    receiver = air.Receiver(rate, **options)
    return receiver.push(samples) + receiver.finish()


def controls(samples, rate, baud):
    """As a station hears them: each one's message, the time of its end and its SNR for a chip."""
    pipeline = Pipeline(rate, baud, for_link=True)
    return [
        (
            each.header.layout.message,
            pipeline.timebase.seconds(each.end),
            pipeline.chip_snr_db(each),
        )
        for each in pipeline.push(samples.astype(np.complex64))
        if isinstance(each, Preamble) and each.header.layout.message
    ]
