# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the receivers' time goes, and how near each kernel is to the core's arithmetic peak."""

import cProfile
import pstats
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import run
from gnuradio.ftn import _kernels, modem
from gnuradio.ftn.design import filters
from gnuradio.ftn.modem.framing import segment_length
from peers import GENERATORS, cpu_seconds

# The functions, by name, that make up each receiver.
STAGES = {
    "equalizer": "<built-in method gnuradio.ftn._kernels.equalize>",
    "decoder": "<built-in method gnuradio.ftn._kernels.app_decode>",
    "receive filter": "run_filter",
    "LSSE and interpolation": "estimate_lsse",
    "learning from pilots": "from_pilots",
    "re-estimation": "from_symbols",
}


def peak_rates() -> list[float]:
    """Float multiply-adds, and 16-bit operations, a second."""
    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "peak"), Path(__file__).with_name("peak.cc")
        subprocess.run(["c++", "-O2", "-march=native", source, "-o", program], check=True)
        runs = [subprocess.check_output([program]).split() for _ in range(3)]
    return list(np.array(runs, float).max(axis=0))


def kernels() -> Iterator[tuple[str, Callable[[], object], float, int]]:
    """Each kernel's name, a call of it, the operations that the call needs, and of which kind."""
    link, llrs = run.PAPER, run.codeword()[2]
    # A step has 256 additions and 128 log-sums for both recursions, and 128 of each for the
    # outputs; a log-sum is 7 operations. Warm-ups and recomputation are not counted.
    operations = llrs.size / 2 * (384 + 256 * 7)
    yield "decoder", lambda: _kernels.app_decode(llrs, GENERATORS), operations, 1

    sent = run.transmission(link, "model1", link.snr_db(12))
    waveform = sent.received[: 3 * segment_length(link)]
    matched = modem.matched_filter(link, waveform, sent.sample_rate)
    taps = filters.whitening_plan(link).rows.shape[1]
    yield "whitening filter", lambda: modem.whiten(link, matched), 2 * taps * matched.size, 0
    # Two phases of the pulse are summed for each output.
    operations = (
        4 * filters.matched_filter_plan(link, sent.sample_rate).rows.shape[1] * matched.size
    )
    yield (
        "matched filter",
        lambda: modem.matched_filter(link, waveform, sent.sample_rate),
        operations,
        0,
    )

    samples = modem.whiten(link, matched)[None, : segment_length(link)]
    channel = modem.PaperReceiver(link).decode(samples[0]).channel
    arguments = (
        samples,
        np.ones(samples.size, np.float32),
        samples[0],
        channel.gains,
        channel.basis,
    )
    layout = (0, link.pilot_length, link.frames, link.frame_length, link.data_length)
    # Complex products a symbol: L^2 / 2 each for P^H P and its factor, L^2 for the inverse's band,
    # about 5 L for the solves, and a real one for each product of v and c.
    length = link.effective_taps
    operations = link.coded_bits * (
        4 * (2 * length**2 + 5 * length) + 2 * link.isi.size * link.tap_count
    )
    yield "equalizer", lambda: _kernels.equalize(*arguments, *layout, [1, -1], 1), operations, 0


def shares(work: Callable[[], object]) -> str:
    """Of the time within run.receive, which is what the benchmark counts."""
    profile, timed = cProfile.Profile(), run.cpu_seconds
    run.cpu_seconds = lambda call: profile.runcall(timed, call)
    work()
    run.cpu_seconds = timed
    times = {key[2]: value[3] for key, value in pstats.Stats(profile).stats.items()}
    parts = {
        name: times[key] / times["cpu_seconds"] for name, key in STAGES.items() if key in times
    }
    parts["the rest"] = 1 - sum(parts.values())
    return ", ".join(f"{name} {share:.0%}" for name, share in parts.items())


def main() -> None:
    run.use_one_core()
    peaks = peak_rates()
    print(
        f"peak: {peaks[0] / 1e9:.0f} G multiply-adds/s, {peaks[1] / 1e9:.0f} G 16-bit operations/s"
    )
    for name, call, operations, kind in kernels():
        rate = operations / min(cpu_seconds(call) for _ in range(50))
        print(f"{name}: {rate / 1e9:.0f} G/s, {rate / peaks[kind]:.0%} of peak")
    for work in (run.receiver_paper, run.receiver_adaptive):
        work()
        print(f"{work.__name__}: {shares(work)}")


if __name__ == "__main__":
    main()
