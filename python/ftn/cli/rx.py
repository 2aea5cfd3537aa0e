# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives bursts from a recording or a radio, and writes their data.

  gr_ftn rx burst.wav photo.jpg
  gr_ftn rx burst.cf32 photo.jpg --rate 48k --json
  gr_ftn rx uhd:serial=31ABCDE photo.jpg --frequency 7.1M --gain 30 --bursts 1

Each burst names its own mode. Several are joined in order, or kept apart by --split. Missing bytes
are written as zeros and listed. Ctrl-C saves what has arrived. - is standard input or output.
"""

import json
import math
import os
import sys
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from typing import Any

from ..air import Burst, Mode
from ..air.decoding import Decoding
from ..design.checks import check_integer, check_number
from ..radios.settings import is_radio
from ..recordings.streams import refuse_overwriting
from . import endpoints, options, radio_options, recording_options
from .main import INTERRUPTED
from .recording_options import say, say_notes
from .rx_delivery import Delivery, delivering
from .rx_display import StatusLine, describe_burst, describe_placement
from .source import Source
from .stopping import StopRequest


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", help="a recording, or a radio")
    add("output", metavar="OUT", help="the file to write; it is left alone if no burst is found")
    radio_options.add_signal_options(
        parser, "the sample rate of a raw file or a radio (default: as for tx)"
    )
    add("--split", action="store_true", help="OUT is a folder, and each burst a new file in it")
    add("--bursts", type=options.integer, metavar="N", help="stop after so many")
    add("--duration", type=options.number, metavar="SECONDS", help="stop after so much signal")
    add("--plot", metavar="PNG", help="save the waterfall, delay profile and constellation")
    recording_options.add_reporting(parser)
    endpoints.add_source_options(parser)


def _receive(
    args: Namespace, source: Source, decoding: Decoding, delivery: Delivery, stop: StopRequest
) -> OSError | None:
    """Runs until the source ends or enough has come. Returns the source's failure, if any."""
    line, failure = StatusLine(), None

    def has_enough() -> bool:
        return args.bursts is not None and len(delivery.details) >= args.bursts

    def deliver(bursts: list[Burst]) -> None:
        for burst in bursts:
            if not has_enough():
                detail = delivery.add(burst)
                line.clear()
                say(describe_burst(len(delivery.details), detail, decoding.placement.iq))

    last = sys.maxsize if args.duration is None else math.ceil(args.duration * source.rate)
    while not has_enough() and (left := last - decoding.frames) > 0:
        try:
            with stop.waiting():
                item = None if stop.asked else next(source.items, None)
        except KeyboardInterrupt:
            break
        except OSError as error:
            failure = error
            break
        if item is None:
            break
        deliver(decoding.skip(item) if isinstance(item, int) else decoding.push(item[:left]))
        faults = "" if source.faults is None else radio_options.describe_faults(source.faults)
        line.show(decoding.seconds, decoding.status, faults)
    if not has_enough():
        deliver(decoding.finish())
    line.clear()
    return failure


def _report(args: Namespace, source: Source, decoding: Decoding, result: dict[str, Any]) -> None:
    if source.faults is not None:
        say(radio_options.describe_faults(source.faults, "overflows"))
        result["overflows"] = source.faults["overflows"]
    if source.recording:
        say_notes(source.recording)
        if result["bursts"] and len(source.placements) > 1:
            kind = describe_placement(decoding.placement, source.recording.layout.columns)
            say(f"note: {source.recording.name} was read as {kind}")
    if (version := decoding.unknown_version) is not None:
        say(f"a burst in version {version} of the on-air format was left out: update gr-ftn")
    if not result["bursts"]:
        carriers = " or ".join(dict.fromkeys(f"{each.carrier:g}" for each in source.placements))
        where = (
            f", centred within {args.baud / 10:g} Hz of {carriers} Hz" if source.recording else ""
        )
        say(f"no burst in {decoding.seconds:.1f} s at {args.baud:g} Bd{where}")
    elif result["bursts"] > 1 and not args.split:
        say(f"{result['bursts']} bursts were joined, {result['bytes']} bytes; --split parts them")
    if args.json:
        print(json.dumps(result))


def run(args: Namespace) -> int:
    recording_options.check_reporting(args)
    Mode().link(args.baud)  # refuses a bad --baud before anything is opened
    if args.bursts is not None:
        check_integer("--bursts", args.bursts, 1, 10**9)
    if args.duration is not None:
        check_number("--duration", args.duration, 1e-6, 1e9)
    if is_radio(args.output):
        raise ValueError(f"{args.output} names a radio, which goes first: gr_ftn rx RADIO OUT")
    if args.plot is not None and os.path.realpath(args.plot) == os.path.realpath(args.output):
        raise ValueError("--plot would replace OUT: give it another name")
    if not is_radio(args.input):
        refuse_overwriting(args.input, args.output)
    stop, plot = StopRequest(), None
    with ExitStack() as outputs:
        delivery = outputs.enter_context(delivering(args.output, args.split, stop))
        with endpoints.open_source(args, args.input) as source:
            decoding = Decoding(source.placements, source.rate, args.baud)
            if args.plot is not None:
                from .rx_plot import ReceptionPlot

                plot = ReceptionPlot(args.plot, source.rate, args.baud)
                decoding.observe = plot.observe
            with stop:
                failure = _receive(args, source, decoding, delivery, stop)
                outputs.close()

    result = delivery.summary()
    is_file = source.recording is not None and not source.recording.live
    # Ctrl-C is the usual end of listening, but it leaves part of a file unread.
    is_unread = stop.asked and is_file
    if is_unread or decoding.unknown_version is not None:
        result["complete"] = False
    elif source.recording and not (source.recording.layout.rate or result["bursts"] or stop.asked):
        raise ValueError(f"no burst at {source.rate:.10g} Hz: give the recording's --rate")
    _report(args, source, decoding, result)
    if plot:
        plot.save(decoding.placement, decoding.seconds, decoding.status)
    if failure:
        raise failure
    if is_unread:
        say("interrupted: the rest of the recording was not read")
        return INTERRUPTED
    return 0 if result["complete"] and result["bursts"] >= (args.bursts or 1) else 1
