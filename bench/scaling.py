# SPDX-License-Identifier: GPL-3.0-or-later
"""The slowest mode against real time, growth with the stream and the interleaver, and start-up."""

import multiprocessing
import resource
import subprocess
import time
from functools import partial
from typing import Any

import numpy as np
from finding import IQ, pieces, wide_band
from gnuradio import blocks, ftn, gr
from gnuradio.ftn import modem
from gnuradio.ftn.air.scanner.search import BurstSearch
from gnuradio.ftn.sim.trials.transmission import transmit
from peers import check, cpu_seconds
from run import use_one_core

RATE, SCAN_RATE = 9600, 240_000
SCAN_LOOPS = 24  # of the band, which is over a minute: a watch takes so long to fill its memory


def seconds_a_symbol(link: Any, snr_db: float, superframes: int, paper: bool = False) -> float:
    """From the waveform to the bits, on the poor channel; the best of three runs."""
    sent = transmit(link, "poor", "waveform", snr_db, 0, superframes)
    starts = range(0, superframes * link.superframe_length, link.superframe_length)

    def decode_all() -> None:
        if paper:
            samples = modem.whiten(link, modem.matched_filter(link, sent.received, RATE))
            bits = [modem.PaperReceiver(link).decode(samples, start).bits for start in starts]
        else:
            receiver, samples = (
                modem.AdaptiveReceiver(link),
                modem.front_end(link, sent.received, RATE),
            )
            bits = [receiver.decode(samples, start).bits for start in starts]
        check(np.mean(np.array(bits) != sent.bits) < 1e-4, "the receiver decoded wrongly")

    return min(cpu_seconds(decode_all) for _ in range(3)) / starts.stop


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def stream(algorithm: str, sync: bool, times: int) -> tuple[float, float]:
    """CPU seconds and peak megabytes of a whole flowgraph."""
    length = 200_000 * times
    link = ftn.Link(modulation="qpsk", frames=88)
    flowgraph, meter = gr.top_block(), ftn.error_meter()
    flowgraph.connect(
        ftn.reference_source(length=length),
        ftn.transmitter(link, RATE, sync=sync),
        ftn.watterson_channel(RATE, "poor", 25),
        *([ftn.synchronizer(link, RATE)] if sync else []),
        ftn.receiver(link, RATE, algorithm),
        meter,
        blocks.null_sink(gr.sizeof_float),
    )
    seconds = cpu_seconds(flowgraph.run)
    counts = meter.results()
    check(counts["bits"] == 8 * length and counts["ber"] < 1e-4, "the stream came back wrong")
    return seconds, peak_megabytes()


def scan(times: int) -> tuple[float, float]:
    """The same of what rx --scan runs, at 240 kS/s, for three senders among five stations."""
    finder, band, found = BurstSearch(IQ, SCAN_RATE, scan=True), wide_band(SCAN_RATE, 3, 5), []

    def search() -> None:
        for piece in pieces(band, 1 << 14, SCAN_LOOPS * times):
            found.extend(each.burst.complete for each in finder.take(piece))
        found.extend(each.burst.complete for each in finder.finish())

    seconds = cpu_seconds(search)
    check(found == [True] * 3 * SCAN_LOOPS * times, "the scan missed a burst")
    return seconds, peak_megabytes()


def help_seconds() -> float:
    start = time.perf_counter()
    subprocess.run(["gr_ftn", "--help"], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    use_one_core()
    print(f"gr_ftn --help: {min(help_seconds() for _ in range(5)):.3f} s")
    # A process each, before this one grows, so that the peak memory is the flowgraph's own.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name, job in {
            "paper": partial(stream, "paper", False),
            "adaptive": partial(stream, "adaptive", False),
            "paper behind the synchronizer": partial(stream, "paper", True),
            "scan": scan,
        }.items():
            short, long = (pool.apply(job, (times,)) for times in (1, 10))
            print(
                f"ten times the stream, {name}: {long[0] / short[0]:.1f} times the time; "
                f"{short[1]:.0f} MB, then {long[1]:.0f} MB"
            )
    for name, snr_db in (("paper", 25), ("adaptive", 16.5)):
        short_cost, long_cost = (
            seconds_a_symbol(
                ftn.Link(modulation="qpsk", frames=frames), snr_db, 2640 // frames, name == "paper"
            )
            for frames in (88, 880)
        )
        print(
            f"ten times the interleaver, {name}: {long_cost / short_cost:.2f} times a symbol's cost"
        )
    link = ftn.Link(modulation="64qam", frames=88)
    for snr_db in (28.5, 24.5):
        speed = 1 / (seconds_a_symbol(link, snr_db, 20) * link.symbol_rate)
        print(f"64-QAM at {snr_db} dB: {speed:.0f} times real time")


if __name__ == "__main__":
    main()
