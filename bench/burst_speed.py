# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed of whole receivers, synchronisation included, by the clock and on every core.

scripts/run python bench/burst_speed.py [--against CHECKOUT] [--json]

Each run is a new process. It warms up on a few samples, waits a second, in which a spare process
can start, and then times one reception and checks every byte. With --against, an earlier release
that has been built takes turns on the same samples.
"""

import argparse
import json
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import pmt
from doc_tables import print_table
from gnuradio import blocks, ftn, gr

BAUD, RATE, SNR_DB = 1e6, 2e6, 20
PATHS = [ftn.Path(), ftn.Path(delay=4.8 / BAUD, gain_db=-3)]  # poor's delay in chips, not fading
LINK = ftn.Link(modulation="qpsk", baud=BAUD)
BYTES = 200_000  # that differ; a longer run repeats their samples
HF_RATE, HF_BAUD, HF_SECONDS = 4800, 1700, 150
WARM_UP = 60_000  # samples

Signal = tuple[np.ndarray, list[bytes]]


def received(sent: np.ndarray, power: float) -> np.ndarray:
    channel = ftn.modem.Watterson(
        RATE, PATHS, SNR_DB, noise_bandwidth=1.25 * BAUD, signal_power=power
    )
    return ftn.air.Impairments(RATE, offset=0.03 * BAUD, clock_ppm=20).process(
        channel.process(sent)
    )


def bursts(size: int, seconds: float, silent: bool = False) -> Signal:
    """Of so many bytes each, 500 chips apart."""
    transmitter, random = ftn.air.Transmitter(RATE, BAUD), np.random.default_rng(0)
    payloads, gap = [random.bytes(size) for _ in range(BYTES // size)], np.zeros(1000, "c8")
    sent = np.concatenate([part for each in payloads for part in (*transmitter.burst(each), gap)])
    samples = received(0 * sent if silent else sent, transmitter.power)
    repeats = max(round(seconds * RATE / samples.size), 1)
    return np.tile(samples, repeats), [] if silent else payloads * repeats


def stream(seconds: float) -> Signal:
    superframes = max(round(seconds * LINK.symbol_rate / LINK.superframe_length), 1)
    data = np.random.default_rng(0).integers(0, 256, superframes * (LINK.data_bits // 8), np.uint8)
    graph, sent = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_b(data), ftn.transmitter(LINK, RATE, sync=True), sent)
    graph.run()
    return received(np.array(sent.data(), np.complex64), 1), [data.tobytes()]


def through_rigs(mode: str, byte_rate: int, snr_db: float, rig: ftn.Rig, _: float) -> Signal:
    """One long burst in 2300 Hz on `poor`. The SNR, by mean power, is 6 dB over the threshold."""
    payload = np.random.default_rng(0).bytes(byte_rate * HF_SECONDS)
    transmitter = ftn.air.Transmitter(HF_RATE, HF_BAUD, mode)
    samples = np.pad(np.concatenate(list(transmitter.burst(payload))), HF_RATE)
    errors = ftn.air.Impairments(HF_RATE, offset=23, clock_ppm=20)
    path = ftn.air.RadioPath(
        HF_RATE, "poor", snr_db, rig=rig, receiver=errors, signal_power=transmitter.power
    )
    return path.process(samples), [payload]


# Each of these makes a receiver, and returns what runs it.
Reception = Callable[[], list[bytes]]


def on_arrays(samples: np.ndarray, rate: float = RATE, baud: float = BAUD) -> Reception:
    receiver = ftn.air.Receiver(rate, baud)
    return lambda: [burst.data for burst in receiver.push(samples) + receiver.finish()]


def in_a_flowgraph(samples: np.ndarray) -> Reception:
    graph, receiver, sink = gr.top_block(), ftn.burst_receiver(RATE, BAUD), blocks.message_debug()
    graph.connect(blocks.vector_source_c(samples), receiver)
    graph.msg_connect(receiver, "pdus", sink, "store")

    def run() -> list[bytes]:
        graph.run()
        messages = map(sink.get_message, range(sink.num_messages()))
        return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages]

    return run


def papers_blocks(samples: np.ndarray) -> Reception:
    """The synchronizer, and the paper's four receive blocks."""
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    whitening, estimator = ftn.whitening_filter(LINK), ftn.lsse_estimator(LINK)
    equalizer, matched = ftn.turbo_equalizer(LINK), ftn.matched_filter(LINK, RATE)
    source, synchronizer = blocks.vector_source_c(samples), ftn.synchronizer(LINK, RATE)
    graph.connect(source, synchronizer, matched, whitening, equalizer, sink)
    graph.connect(whitening, estimator, (equalizer, 1))
    graph.connect((estimator, 1), (equalizer, 2))

    def run() -> list[bytes]:
        graph.run()
        return [bytes(sink.data())]

    return run


CASES: dict[str, tuple[Callable[[float], Signal], Callable[[np.ndarray], Reception]]] = {
    "long, arrays": (partial(bursts, 100_000), on_arrays),
    "long, flowgraph": (partial(bursts, 100_000), in_a_flowgraph),
    "short, arrays": (partial(bursts, 1000), on_arrays),
    "short, flowgraph": (partial(bursts, 1000), in_a_flowgraph),
    "searching": (partial(bursts, 100_000, silent=True), in_a_flowgraph),
    "stream": (stream, papers_blocks),
    **{
        f"{mode[0]}, {name}": (
            partial(through_rigs, *mode, rig),
            partial(on_arrays, rate=HF_RATE, baud=HF_BAUD),
        )
        for mode in (
            ("hf-2600", 230, 8),
            ("ftn-qpsk", 390, 15),
            ("hf-8000", 700, 17),
            ("hf-12000", 1060, 23),
        )
        for name, rig in (("clean", ftn.Rig()), ("filters", ftn.Rig(filter="crystal")))
    },
}


def time_once(name: str, file: str) -> float:
    """In chips a second."""
    samples, expected = pickle.loads(Path(file).read_bytes())
    make = CASES[name][1]
    make(samples[:WARM_UP])()
    reception = make(samples)
    time.sleep(1)
    began = time.perf_counter()
    heard, seconds = reception(), time.perf_counter() - began
    assert heard == expected, "the bytes came back wrong"
    is_hf = getattr(make, "keywords", None)
    return samples.size * (HF_BAUD / HF_RATE if is_hf else BAUD / RATE) / seconds


def speeds(name: str, checkouts: list[Path], seconds: float, rounds: int) -> list[list[float]]:
    """For each checkout, in each round."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(pickle.dumps(CASES[name][0](seconds)))

        def once(checkout: Path) -> float:
            command = [checkout / "build/run", "python", __file__, "--time", name, file.name]
            return float(subprocess.check_output(command, env=environment))

        in_turn = [list(map(once, checkouts)) for _ in range(rounds)]
    return [list(each) for each in zip(*in_turn, strict=True)]


def summary(values: list[float], scale: float = 1) -> str:
    median, least, most = (f(values) * scale for f in (statistics.median, min, max))
    return f"{median:.2f} ({least:.2f} to {most:.2f})"


def main() -> None:
    if sys.argv[1:2] == ["--time"]:
        print(time_once(*sys.argv[2:]))
        return
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=4.65, help="of signal at 1 MBd")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", nargs="+", default=[""], metavar="WORD", help="in a case's name")
    parser.add_argument("--against", type=Path, nargs=1, default=[], metavar="CHECKOUT")
    parser.add_argument("--json", action="store_true")
    args = parser.parse_args()
    checkouts = [Path(__file__).resolve().parents[1], *args.against]
    names = [name for name in CASES if any(word in name for word in args.only)]
    results = ((name, speeds(name, checkouts, args.seconds, args.rounds)) for name in names)
    if args.json:
        print(json.dumps({name: {"baud": statistics.median(ours)} for name, (ours, *_) in results}))
        return

    def row(name: str, ours: list[float], theirs: list[float] | None = None) -> list[str]:
        other = [summary(theirs, 1e-6), summary(list(np.divide(ours, theirs)))] if theirs else []
        return [name, summary(ours, 1e-6), *other]

    heading = ["Case", "MBd", *(["The other's", "Ratio"] if args.against else [])]
    print_table(chain([heading], (row(name, *each) for name, each in results)))


if __name__ == "__main__":
    main()
