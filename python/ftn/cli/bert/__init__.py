# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the bit error rate of any link, over radios or recordings.

  gr_ftn bert tx sent.cf32 --superframes 4 --tau 0.8
  gr_ftn bert rx sent.cf32 --tau 0.8 --receiver paper,adaptive --plot ber.png
  gr_ftn bert loop uhd:type=virtual --frequency 7.1M --baud 24k --levels -28:-20 --plot ber.png

The sequence is that of the FTN Reference Source through an FTN Transmitter with sync markers, so
either end may also be a flowgraph.
"""

import itertools
import json
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import closing

from ...air import peak_magnitude
from ...design.checks import check_integer
from ...design.types import Reals, Samples
from ...radios.endpoints import open_duplex, open_sink, open_source
from ...radios.settings import is_radio
from ...recordings.sink import Label, Sink
from ...recordings.source import Source
from ...recordings.streams import PIPE
from ...sim.trials.known_stream import known_stream
from ...stopping import StopRequest
from .. import endpoints, options
from ..options import recording_options
from ..options.recording_options import say
from . import subject
from .receiving_end import add_measuring_options, check_outputs, measure

_MOST_SUPERFRAMES = 2**31
_LAST_ECHO = 0.3  # seconds that the loop listens on, after its last sample has gone


def add_arguments(parser: ArgumentParser) -> None:
    ends = parser.add_subparsers(dest="end", required=True, metavar="tx|rx|loop")

    def add_end(name: str, summary: str, place: str, where: str, count: str) -> ArgumentParser:
        end = ends.add_parser(name, help=summary, description=summary)
        end.add_argument(place, metavar=place.upper().removesuffix("PUT"), help=where)
        end.add_argument("--superframes", type=options.integer, metavar="N", help=count)
        subject.add_test_options(end)
        recording_options.add_reporting(end)
        return end

    tx = add_end("tx", "send the sequence", "output", "a recording or a radio", "default: endless")
    endpoints.add_sink_options(tx)

    rx = add_end("rx", "count its errors", "input", "a recording or a radio", "stop after so many")
    rx.add_argument("--duration", type=options.number, metavar="SECONDS", help="or after so long")
    add_measuring_options(rx)
    endpoints.add_source_options(rx)

    summary = "do both through a cable, stepping the level"
    loop = add_end("loop", summary, "radio", "a full-duplex USRP", "at each level (default 4)")
    loop.add_argument(
        "--levels",
        type=options.numbers,
        default=[0.0],
        metavar="LIST",
        help="in dB below --amplitude, such as -30:2:-10 (default 0)",
    )
    add_measuring_options(loop)
    endpoints.add_duplex_options(loop)


def _samples(test: subject.Test, sink: Sink, superframes: int | None) -> Iterator[Samples]:
    sink.placement.check(sink.rate, test.link.bandwidth)
    test.link.check_sample_rate(sink.rate)
    full = 1 / peak_magnitude(test.link)

    def gain(superframe: int) -> float:
        return full * 10 ** (test.steps.level_of(superframe) / 20) if test.steps else full

    return known_stream(test.link, sink.rate, test.seed, superframes, gain)


def _transmit(args: Namespace) -> int:
    recording_options.check_reporting(args)
    if args.superframes is None and not (is_radio(args.output) or args.output == PIPE):
        raise ValueError("a recording must end: give --superframes")
    test = subject.chosen_test(args)
    with open_sink(args.output, endpoints.chosen_settings(args)) as sink:
        samples = _samples(test, sink, args.superframes)
        label = Label(subject.DESCRIPTION, test.metadata(sink.placement))
        if args.superframes is None:
            say("sending until Ctrl-C")
        try:
            count = sink.send(samples, test.length(args.superframes, sink.rate), label)
        except KeyboardInterrupt:
            if args.superframes is not None:
                raise
            say(sink.describe_faults() or "stopped")
            return 0
    seconds, faults = count / sink.rate, dict(+sink.faults) if sink.faults else {}
    if args.json:
        sent = {"superframes": args.superframes, "bits": args.superframes * test.link.data_bits}
        print(json.dumps(sent | {"seconds": seconds, "samples": count, "rate": sink.rate} | faults))
    else:
        signal = f"{'IQ' if sink.placement.iq else 'audio'} at {sink.rate:.10g} Hz"
        summary = f"{args.superframes} superframes: {seconds:.2f} s of {signal}"
        say("; ".join(filter(None, [summary, sink.describe_faults()])))
    return int(bool(faults))


def _receive(args: Namespace) -> int:
    test, stop = subject.chosen_test(args, subject.recorded_test(args)), StopRequest()
    check_outputs(args, args.input)
    with open_source(args.input, endpoints.chosen_settings(args)) as source:
        items = source.limited(source.items, args.duration, stop)
        report = measure(args, test, source, items, stop, args.superframes)
    return report()


def _loop(args: Namespace) -> int:
    steps = subject.Steps.checked(args.levels, args.superframes or 4)
    test, stop = subject.chosen_test(args)._replace(steps=steps), StopRequest()
    check_outputs(args, None)
    with (
        open_duplex(args.radio, endpoints.chosen_settings(args)) as (sink, source),
        closing(sink.play(_samples(test, sink, steps.superframes))) as progress,
    ):
        items = _while_sending(source, progress, stop)
        report = measure(args, test, source, items, stop, steps.superframes)
    if sink.faults and +sink.faults:
        say(sink.describe_faults())
    return report()


def _while_sending(
    source: Source, progress: Iterator[int], stop: StopRequest
) -> Iterator[Reals | int]:
    """Decoding may lag the air, so this goes on until it has caught up with the sender's end."""
    items = source.limited(source.items, None, stop)
    first, start = list(itertools.islice(items, 1)), time.monotonic()
    heard, end = 0.0, float("inf")
    for item in itertools.chain(first, items):
        if next(progress, None) is None:
            end = min(end, time.monotonic() - start + _LAST_ECHO)
        yield item
        heard += (item if isinstance(item, int) else len(item)) / source.rate
        if heard > end:
            return


def run(args: Namespace) -> int:
    if args.superframes is not None:
        check_integer("--superframes", args.superframes, 1, _MOST_SUPERFRAMES)
    return {"tx": _transmit, "rx": _receive, "loop": _loop}[args.end](args)
