# SPDX-License-Identifier: GPL-3.0-or-later
"""24 hours of signal, faster than real time: no growth, no drift, no overflow beyond 2^32 samples.

scripts/run python bench/soak.py [--hours 24] [bursts] [streams] [counters]
"""

import argparse
import resource
import sys
import time

import numpy as np
import pmt
from gnuradio import blocks, ftn, gr

MOST_GROWTH_MB = 20


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def bursts(hours: float) -> bool:
    """Half-hour bursts back to back, through one fading channel and one pair of radios."""
    rate, offset, clock_ppm, size = 9600, 61.3, 87.0, 930_000
    transmitter, receiver = ftn.air.Transmitter(rate), ftn.air.Receiver(rate)
    channel = ftn.modem.Watterson(rate, "poor", 18, signal_power=transmitter.power)
    radios = ftn.air.Impairments(rate, offset, clock_ppm=clock_ppm)
    seconds = transmitter.burst_length(size) / rate
    count = int(np.ceil(hours * 3600 / seconds))
    whole, errors, memory = 0, [], []
    for number in range(count):
        payload = np.random.default_rng(number).bytes(size)
        for chunk in transmitter.burst(payload):
            for burst in receiver.push(radios.process(channel.process(chunk, False), False)):
                whole += burst.data == payload
                # The start is that of either path, 0 or 2 ms after the pulse's head.
                start = (number * seconds + 16 / 2400 + 0.001) / (1 + clock_ppm * 1e-6)
                errors.append(
                    (burst.start - start, burst.offset_hz - offset, burst.clock_ppm - clock_ppm)
                )
        memory.append(peak_mb())
    timing, carrier, clock = np.abs(errors).max(axis=0)
    early = memory[min(3, count - 1)]
    print(
        f"bursts: {whole} of {count} whole in {count * seconds / 3600:.1f} h; worst errors "
        f"{timing * 1e3:.2f} ms, {carrier:.2f} Hz, {clock:.2f} ppm; "
        f"peak memory {early:.0f} MB after 2 h and {memory[-1]:.0f} MB at the end"
    )
    return whole == count and timing < 0.0015 and memory[-1] - early < MOST_GROWTH_MB


def streams(hours: float) -> bool:
    """Modulator, channel and matched filter: a periodic signal's last period equals its second."""
    link, rate, period = ftn.Link(), 50_000, 10_000  # symbols: 3 s
    symbols = np.random.default_rng(0).choice([1, -1, 1j, -1j], period)
    periods = max(round(hours * 1200), 4)
    paths = [ftn.Path(shift=37), ftn.Path(delay=0.00207, shift=-11)]
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(
        blocks.vector_source_c(symbols, True),
        blocks.head(gr.sizeof_gr_complex, (periods + 1) * period),
        ftn.modulator(link, rate),
        ftn.watterson_channel(rate, paths),
        ftn.matched_filter(link, rate),
        blocks.skiphead(gr.sizeof_gr_complex, (periods - 1) * period),
        sink,
    )
    beginning = ftn.modem.modulate(link, np.tile(symbols, 3), rate)
    beginning = ftn.modem.matched_filter(
        link, ftn.modem.Watterson(rate, paths).process(beginning), rate
    )
    before = peak_mb()
    flowgraph.run()
    growth = peak_mb() - before
    first, last = beginning[period : 2 * period], np.array(sink.data()[:period])
    difference = 10 * np.log10(np.mean(np.abs(last - first) ** 2) / np.mean(np.abs(first) ** 2))
    print(
        f"streams: after {periods * 3 * rate:,} samples the output differs from that at the start "
        f"by {difference:.0f} dB; peak memory grew by {growth:.0f} MB"
    )
    return difference < -80 and growth < MOST_GROWTH_MB


def counters(hours: float) -> bool:
    """Short bursts into the receiver block, until one straddles its 2^32nd sample."""
    rate, payload = 960_000, b"beyond 32 bits"
    burst = np.concatenate(list(ftn.air.Transmitter(rate).burst(payload)))
    delay = int(2**32 * min(hours / 24, 1)) - burst.size // 2
    repeats, lead = divmod(delay, burst.size)
    flowgraph, receiver, sink = gr.top_block(), ftn.burst_receiver(rate), blocks.message_debug()
    flowgraph.connect(
        blocks.vector_source_c(np.roll(burst, lead), True),
        blocks.head(gr.sizeof_gr_complex, delay + 2 * burst.size),
        receiver,
    )
    flowgraph.msg_connect(receiver, "pdus", sink, "store")
    flowgraph.run()
    pdus = [pmt.to_python(sink.get_message(i)) for i in range(sink.num_messages())]
    starts = np.array([metadata["start"] for metadata, data in pdus if data.tobytes() == payload])
    starts = starts[starts > lead / rate]
    error = np.abs(starts - (lead + np.arange(starts.size) * burst.size) / rate - 16 / 2400).max()
    print(
        f"counters: {starts.size} of {repeats + 2} bursts whole in {delay + 2 * burst.size:,} "
        f"samples; worst timing error {error * 1e3:.2f} ms"
    )
    return starts.size == repeats + 2 and error < 0.0003


def main() -> None:
    parts = {part.__name__: part for part in (streams, bursts, counters)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=[*parts, []])
    parser.add_argument("--hours", type=float, default=24)
    options = parser.parse_args()
    passed = True
    for name in options.parts or parts:
        began = time.process_time()
        passed &= parts[name](options.hours)
        print(f"  {time.process_time() - began:.0f} s of CPU time", flush=True)
    sys.exit(not passed)


if __name__ == "__main__":
    main()
