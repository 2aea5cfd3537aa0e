# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's chains without GNU Radio: the same kernels, on one array after another."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from ...air import Burst, Receiver
from ...channel.watterson import Watterson
from ...design.filters import matched_filter_plan, modulator_plan, whitening_plan
from ...design.types import Samples
from ...modem import PaperReceiver, add_pilots, byte_stream, encode
from ...modem.framing import segment_length
from ...modem.waveform import resampler
from ...stopping import StopRequest
from .chains import BurstChain, IdealChain, Stage
from .conditions import SAMPLE_RATE


def run(chain: IdealChain | BurstChain, stop: StopRequest) -> None:
    channel = Watterson(**chain.channel_settings).process
    with stop.waiting():
        if isinstance(chain, IdealChain):
            _run_ideal(chain, channel)
        else:
            _run_bursts(chain, channel)


def _through(pieces: Iterable[Samples], *stages: Stage) -> Iterator[Samples]:
    """Each piece after all the stages, and then what they still hold."""

    def process(samples: Samples, last: bool) -> Samples:
        for stage in stages:
            samples = stage(samples, last)
        return samples

    yield from map(partial(process, last=False), pieces)
    yield process(np.zeros(0, np.complex64), last=True)


def _run_bursts(chain: BurstChain, channel: Stage) -> None:
    receiver = Receiver(
        SAMPLE_RATE, on_superframe=lambda each: chain.observe(each, receiver.status)
    )
    sent = (piece for data in chain.payloads() for piece in chain.sender.burst(data))

    def bursts() -> Iterator[Burst]:
        for samples in _through(sent, chain.add_silence, channel, chain.arrive):
            yield from receiver.push(samples)
        yield from receiver.finish()

    for burst in bursts():
        if burst.complete:
            chain.deliver(burst.data)


def _run_ideal(chain: IdealChain, channel: Stage) -> None:
    link = chain.settings.link

    def symbols() -> Iterator[Samples]:
        for index, data in enumerate(chain.payloads()):
            bits = byte_stream.pack(link, np.frombuffer(data, np.uint8))
            # One superframe's closing pilot opens the next.
            yield add_pilots(link, encode(link, bits))[link.pilot_length if index else 0 :]

    plans = (plan(link, SAMPLE_RATE) for plan in (modulator_plan, matched_filter_plan))
    modulate, match, whiten = (resampler(plan).process for plan in (*plans, whitening_plan(link)))
    receiver, held = PaperReceiver(link), np.zeros(0, np.complex64)
    for whitened in _through(symbols(), modulate, channel, chain.arrive, match, whiten):
        held = np.concatenate([held, whitened])
        while held.size >= segment_length(link):
            decoded, held = receiver.decode(held), held[link.superframe_length :]
            chain.observe(decoded)
            chain.deliver(byte_stream.unpack(link, decoded.bits).tobytes())
