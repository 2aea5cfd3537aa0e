# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives bursts from a recording or a radio, and writes their data.

  gr_ftn rx burst.wav photo.jpg
  gr_ftn rx burst.cf32 photo.jpg --rate 48k --json
  gr_ftn rx band.cu8 inbox --rate 2.4M --scan --split
  gr_ftn rx uhd:serial=31ABCDE photo.jpg --frequency 2.45G --baud 100k --gain 30 --bursts 1

Each burst names its own mode, and the three standard bandwidths are recognised. Several are joined
in order, or kept apart by --split. Missing bytes are written as zeros and listed. Ctrl-C saves what
has arrived. - is standard input or output.
"""

import json
import os
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from itertools import islice
from typing import TYPE_CHECKING, Any

from ...air import Mode
from ...air.scanner.channels import Found
from ...air.scanner.reception import Reception
from ...design.checks import check_integer, check_number
from ...radios.endpoints import open_source
from ...radios.settings import is_radio
from ...recordings.settings import EndpointSettings
from ...recordings.sink import describe_faults
from ...recordings.streams import refuse_overwriting
from ...stopping import INTERRUPTED, StopRequest
from .. import endpoints, options
from ..options import radio_options, recording_options
from ..options.recording_options import say
from ..status_line import StatusLine
from .delivery import Delivery, delivering
from .display import describe_burst, describe_placement, describe_search, describe_status

if TYPE_CHECKING:
    from .reception_plot import ReceptionPlot


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", help="a recording, or a radio")
    add("output", metavar="OUT", help="the file to write; it is left alone if no burst is found")
    radio_options.add_signal_options(
        parser, "the sample rate of a raw file or a radio (default: as for tx)"
    )
    add("--scan", action="store_true", help="take every burst, wherever in the band it is")
    add("--split", action="store_true", help="OUT is a folder, and each burst a new file in it")
    add("--bursts", type=options.integer, metavar="N", help="stop after so many")
    add("--duration", type=options.number, metavar="SECONDS", help="stop after so much signal")
    add("--plot", metavar="PNG", help="save the waterfall, delay profile and constellation")
    recording_options.add_reporting(parser)
    endpoints.add_source_options(parser)


def _check(args: Namespace) -> None:
    recording_options.check_reporting(args)
    Mode().link(args.baud)  # refuses a bad --baud before anything is opened
    if args.bursts is not None:
        check_integer("--bursts", args.bursts, 1, 10**9)
    if args.duration is not None:
        check_number("--duration", args.duration, 1e-6, 1e9)
    if args.scan and args.carrier is not None:
        raise ValueError("--carrier names one place, and --scan looks everywhere")
    if is_radio(args.output):
        raise ValueError(f"{args.output} names a radio, which goes first: gr_ftn rx RADIO OUT")
    if args.plot is not None and os.path.realpath(args.plot) == os.path.realpath(args.output):
        raise ValueError("--plot would replace OUT: give it another name")
    if not is_radio(args.input):
        refuse_overwriting(args.input, args.output)


def _receive(
    args: Namespace, reception: Reception, delivery: Delivery, plot: "ReceptionPlot | None"
) -> Found | None:
    """Delivers and describes each burst as it comes, and returns the last."""
    line, faults, latest = StatusLine(), reception.source.faults, None

    def show_progress() -> None:
        if line.is_due:
            search, counts = reception.search, describe_faults(faults)
            line.show(search.seconds, describe_status(search.status, counts, search.scans))

    bursts = reception.bursts(plot.observe if plot else lambda item: None, show_progress)
    for number, latest in enumerate(islice(bursts, args.bursts), 1):
        detail = delivery.add(latest.burst)
        if plot:
            plot.mark(latest)
        line.clear()
        say(describe_burst(number, detail, latest.placement.iq, reception.search.scans))
    line.clear()
    return latest


def _report(
    args: Namespace, reception: Reception, latest: Found | None, result: dict[str, Any]
) -> None:
    source, search = reception.source, reception.search
    if source.faults is not None:
        say(describe_faults(source.faults, "overflows"))
        result["overflows"] = source.faults["overflows"]
    for remark in reception.remarks():
        say(remark)
    if source.recording and latest and len(source.placements) > 1:
        kind = describe_placement(latest.placement, source.recording.layout.columns)
        say(f"note: {source.recording.name} was read as {kind}")
    if not result["bursts"]:
        where = describe_search(search.places, search.scans, source.recording is not None)
        say(f"no burst in {search.seconds:.1f} s {where}")
        for finding in reception.absence:
            say(f"  {finding}")
    elif result["bursts"] > 1 and not args.split:
        say(f"{result['bursts']} bursts were joined, {result['bytes']} bytes; --split parts them")
    if advice := reception.advice():
        say(advice)
    if args.json:
        print(json.dumps(result))


def run(args: Namespace) -> int:
    _check(args)
    stop, settings, plot = StopRequest(), EndpointSettings(**endpoints.given_options(args)), None
    with ExitStack() as outputs:
        delivery = outputs.enter_context(delivering(args.output, args.split, stop))
        with open_source(args.input, settings) as source:
            reception = Reception(source, settings, not args.baud_is_given, args.duration, stop)
            if args.plot is not None:
                from .reception_plot import ReceptionPlot

                plot = ReceptionPlot(args.plot, source.rate, reception.search.places)
            with stop:
                latest = _receive(args, reception, delivery, plot)
                outputs.close()

    reception.check_rate()
    result, search = delivery.summary(reception.absence), reception.search
    # Ctrl-C is the usual end of listening, but it leaves part of a file unread.
    is_unread = stop.asked and reception.reads_a_file
    if is_unread or search.unknown_version is not None:
        result["complete"] = False
    _report(args, reception, latest, result)
    if plot:
        plot.save(search.seconds, search.status)
    if source.failure:
        raise source.failure
    if is_unread:
        say("interrupted: the rest of the recording was not read")
        return INTERRUPTED
    return 0 if result["complete"] and result["bursts"] >= (args.bursts or 1) else 1
