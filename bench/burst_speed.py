# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst receiver's speed in a flowgraph, synchronisation included.

scripts/run python bench/burst_speed.py [--json]
"""

import argparse
import json
import sys
import time

import numpy as np
import pmt
from gnuradio import blocks, ftn, gr

BAUD, SAMPLE_RATE, SNR_DB = 1e6, 2e6, 20
PATHS = [ftn.Path(), ftn.Path(delay=4.8 / BAUD, gain_db=-3)]  # poor's delay in chips, not fading
BURST_BYTES = 100_000


def received(payload: bytes, silent: bool) -> np.ndarray:
    transmitter = ftn.air.Transmitter(SAMPLE_RATE, BAUD, "ftn-qpsk")
    sent = np.concatenate([*transmitter.burst(payload), np.zeros(1000, np.complex64)])
    channel = ftn.modem.Watterson(
        SAMPLE_RATE, PATHS, SNR_DB, noise_bandwidth=1.25 * BAUD, signal_power=transmitter.power
    )
    radios = ftn.air.Impairments(SAMPLE_RATE, offset=0.03 * BAUD, clock_ppm=20)
    return radios.process(channel.process(0 * sent if silent else sent))


def measure(samples: np.ndarray, repeats: int, expected: list[bytes]) -> dict[str, float]:
    graph, sink = gr.top_block(), blocks.message_debug()
    receiver = ftn.burst_receiver(SAMPLE_RATE, BAUD)
    head = blocks.head(gr.sizeof_gr_complex, samples.size * repeats)
    graph.connect(blocks.vector_source_c(samples, True), head, receiver)
    graph.msg_connect(receiver, "pdus", sink, "store")
    wall, cpu = time.perf_counter(), time.process_time()
    graph.run()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    messages = map(sink.get_message, range(sink.num_messages()))
    if [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages] != expected:
        sys.exit("the receiver did not deliver exactly what was sent")
    chips = samples.size * repeats * BAUD / SAMPLE_RATE
    return {"baud": chips / wall, "baud_per_cpu_second": chips / cpu}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bursts", type=int, default=10, help="of 0.45 s each")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    payload, count = np.random.default_rng(0).bytes(BURST_BYTES), options.bursts
    results = {
        "receiving": measure(received(payload, False), count, [payload] * count),
        "searching": measure(received(payload, True), count, []),
    }
    if options.json:
        print(json.dumps(results))
        return
    for name, result in results.items():
        wall, cpu = (rate / 1e6 for rate in result.values())
        print(f"{name}: {wall:.2f} MBd by the clock, {cpu:.2f} MBd by CPU time")


if __name__ == "__main__":
    main()
