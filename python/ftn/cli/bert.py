# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the bit error rate of any link, over radios or recordings.

  gr_ftn bert tx sent.cf32 --superframes 4 --tau 0.8
  gr_ftn bert rx sent.cf32 --tau 0.8 --receiver paper,adaptive --plot ber.png
  gr_ftn bert loop uhd:type=virtual --frequency 2.45G --baud 24k --levels -28:-20 --plot ber.png

The sequence is that of the FTN Reference Source through an FTN Transmitter with sync markers, so
either end may also be a flowgraph.
"""

import json
from argparse import ArgumentParser, Namespace
from typing import Any

from ..design.bandwidths import BANDWIDTHS, check_bandwidth
from ..files import replacing
from ..recordings.sink import describe_faults
from ..sim import BerTest, scenarios
from ..sim.bert.report import BerReport
from ..sim.bert.tester import absent, check_output
from ..sim.scenario import RECEIVERS
from ..stopping import INTERRUPTED
from ..text import printable
from . import endpoints, options
from .options import recording_options
from .options.recording_options import say
from .options.scenario_options import add_scenario_arguments, add_setting, scenario_settings

_OUTPUTS = {
    "--log": ("FILE.csv", "a row for each superframe and receiver"),
    "--plot": ("FILE.png", "BER against SNR, the delay profile and the Doppler spectrum"),
    "--save": ("FILE.sigmf-meta", "the samples, to decode again with no options"),
    "--save-channel": ("FILE.npz", "the measured channel, to replay in simulate or channel"),
}


def add_arguments(parser: ArgumentParser) -> None:
    ends = parser.add_subparsers(dest="end", required=True, metavar="tx|rx|loop")

    def add_end(name: str, summary: str, place: str, where: str, count: str) -> ArgumentParser:
        end = ends.add_parser(name, help=summary, description=summary)
        add, number = end.add_argument, options.number
        add(place, metavar=place.upper().removesuffix("PUT"), help=where)
        add("--superframes", type=options.integer, metavar="N", help=count)
        add("--seed", type=options.integer, metavar="N", help="chooses the sequence (default 0)")
        add("--rate", type=number, metavar="HZ", help="the sample rate (default: as for tx)")
        add("--carrier", type=number, metavar="HZ", help="in audio or in an IQ recording")
        widths = ", ".join(map(str, BANDWIDTHS))
        add("--bandwidth", type=number, metavar="HZ", help=f"{widths}: a baud and a carrier")
        add_scenario_arguments(end, link_only=True)
        recording_options.add_reporting(end)
        return end

    tx = add_end("tx", "send the sequence", "output", "a recording or a radio", "default: endless")
    endpoints.add_sink_options(tx)

    rx = add_end("rx", "count its errors", "input", "a recording or a radio", "stop after so many")
    rx.add_argument("--duration", type=options.number, metavar="SECONDS", help="or after so long")
    _add_measuring_options(rx)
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
    _add_measuring_options(loop)
    endpoints.add_duplex_options(loop)


def _add_measuring_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("receivers", "As for simulate. Every combination is run.")
    add_setting(group, "receiver", f"{', '.join(RECEIVERS)} (default: both); or FILE.py:NAME")
    for name in ("estimator", "equalizer", "iterations", "interpolation"):
        add_setting(group, name)
    group = parser.add_argument_group("outputs")
    for flag, (example, text) in _OUTPUTS.items():
        group.add_argument(flag, metavar=example, help=text)
    group.add_argument(
        "--profile", default="awgn", help="the channel of the plot's simulated curve (default awgn)"
    )


def _chosen_test(args: Namespace) -> BerTest:
    # Here --channel is a recording's, and --profile names what is simulated.
    profile = getattr(args, "profile", "awgn")
    settings = scenario_settings(Namespace(**vars(args) | {"channel": [profile]}))
    if args.bandwidth is not None:
        if args.baud is not None:
            raise ValueError("--bandwidth sets the baud: give only one of them")
        settings["baud"] = check_bandwidth(args.bandwidth).baud
    if args.end == "rx":
        return BerTest.from_recording(args.input, args.seed, args.format, **settings)
    usual = {"receiver": absent if args.end == "tx" else RECEIVERS}
    return BerTest(scenarios(**usual | settings), args.seed or 0)


def run(args: Namespace) -> int:
    given: dict[str, Any] = endpoints.given_options(args) | {"progress": True}
    given.pop("baud", None)  # it is the link's
    if args.end == "tx":
        return _transmit(args, given)
    source = getattr(args, "input", None)
    check_output("--plot", args.plot, (".png", ".pdf", ".svg"), source)
    check_output("--save-channel", args.save_channel, (".npz",), source)
    given |= {"log": args.log, "save": args.save, "record_channel": bool(args.save_channel)}
    test = _chosen_test(args)
    if args.end == "rx":
        report = test.receive(args.input, args.superframes, duration=args.duration, **given)
    else:
        count = 4 if args.superframes is None else args.superframes
        report = test.loop(args.radio, args.levels, count, **given)
    return _show(args, report)


def _transmit(args: Namespace, given: dict[str, Any]) -> int:
    recording_options.check_reporting(args)
    sent = _chosen_test(args).transmit(args.output, args.superframes, **given)
    if sent is None:
        return 0
    faults = dict(+sent.faults) if sent.faults else {}
    if args.json:
        result = {"superframes": args.superframes, "bits": sent.bits, "seconds": sent.seconds}
        print(json.dumps(result | {"samples": sent.samples, "rate": sent.rate} | faults))
    else:
        radio = "" if sent.faults is None else f"; {describe_faults(sent.faults, 'underflows')}"
        say(f"{args.superframes} superframes: {sent}{radio}")
    return int(bool(faults))


def _show(args: Namespace, report: BerReport) -> int:
    if report.overflows is not None:
        say(f"overflows: {report.overflows}")
    for note in report.notes:
        say(printable(f"note: {note}"))
    print(json.dumps(report.summary()) if args.json else report, flush=True)
    if report.superframes and args.save_channel:
        report.measured_channel().save(args.save_channel)
    if report.superframes and args.plot:
        say("simulating the curve for the plot")
        with replacing(args.plot) as draft:
            report.plot().savefig(draft)
    if report.failure:
        raise report.failure
    if report.interrupted:
        say("interrupted: the rest of the recording was not read")
        return INTERRUPTED
    return 0 if report.superframes else 1
