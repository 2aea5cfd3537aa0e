# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a two-way link that delivers every byte: for files, Winlink clients or KISS.

  gr_ftn station N0CALL audio:plughw:1,0 --ptt localhost --inbox received
  gr_ftn station N1CALL audio:plughw:1,0 --ptt localhost --to N0CALL --send photo.jpg
  gr_ftn station N0CALL audio:plughw:1,0 --ptt localhost --vara --kiss

With no radio, run mkfifo up down, and then these in two terminals:

  gr_ftn station N0CALL up down --inbox received
  gr_ftn station N1CALL down up --to N0CALL --send photo.jpg

The signal is not VARA's. Nothing is encrypted or authenticated.
"""

import ipaddress
import json
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import ExitStack, closing
from pathlib import Path

from ...air import LADDER
from ...arq import Station, check_call
from ...design.bandwidths import BANDWIDTHS, check_bandwidth
from ...design.checks import check_integer, check_number
from ...stations.files.inbox import Inbox
from ...stations.files.messages import LARGEST_FILE
from ...stations.files.receiver import FileReceiver
from ...stations.files.sender import FileSender, OutgoingFile, wrap
from ...stations.host import Host, Moment
from ...stations.ports import kiss, vara
from ...stations.ports.sockets import LOOPBACK
from ...stopping import INTERRUPTED, StopRequest
from .. import options
from ..options import radio_options, recording_options
from .logbook import Logbook
from .transceiver import Transceiver, add_transceiver_options, open_transceiver

_USUAL_SIZE_LIMIT = 20_000_000
# Seconds for which a sender stays after its link: to repeat its farewell, and for its Morse.
_LEAST_STAY, _LONGEST_STAY = 1.0, 60.0


def _call(text: str) -> str:
    try:
        return check_call(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


def _address(text: str) -> str:
    try:
        return LOOPBACK if text == "localhost" else str(ipaddress.ip_address(text.strip("[]")))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not an address such as {LOOPBACK}") from None


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("call", type=_call, metavar="CALL", help="this station's call sign")
    add("input", metavar="IN", help="a radio, or a pipe that brings what is heard")
    add("output", metavar="OUT", nargs="?", help="a pipe, or another radio, for what is sent")
    add(
        "--bandwidth",
        type=recording_options.bandwidth,
        default=2300,
        metavar="HZ",
        help=f"{', '.join(map(str, BANDWIDTHS))}: the same at both ends (default %(default)s)",
    )
    add("--morse", action="store_true", help="also send the call sign in Morse")
    add("--ignore-busy", action="store_true", help="call even if the channel seems busy")
    add("--duration", type=options.number, metavar="SECONDS", help="stop after so long")
    recording_options.add_reporting(parser)

    group = parser.add_argument_group("uses", "Give one of the first three, or --kiss, or both.")
    add, add_one = group.add_argument, group.add_mutually_exclusive_group().add_argument
    add_one("--send", nargs="+", action="extend", metavar="FILE", help="send these, and stop")
    add_one("--inbox", metavar="FOLDER", help="answer calls, and put their files there")
    for adder, flag, usual, text in (
        (add_one, "--vara", vara.USUAL_PORT, "serve a Winlink client on this port and the next"),
        (add, "--kiss", kiss.USUAL_PORT, "serve unconnected packets on this port"),
    ):
        help = f"{text} (default {usual})"
        adder(flag, type=options.integer, nargs="?", const=usual, metavar="PORT", help=help)
    add("--to", type=_call, metavar="CALL", help="the station that --send calls")
    add("--size-limit", type=options.integer, metavar="BYTES", help="in --inbox (default 20M)")
    mode = options.choice(LADDER)
    add("--kiss-mode", type=mode, metavar="NAME", help="of KISS packets (default hf-1000)")
    help = f"of the ports (default {LOOPBACK}): whoever reaches them can key the radio"
    add("--bind", type=_address, metavar="ADDRESS", help=help)
    add_transceiver_options(parser)


def _check(args: Namespace) -> None:
    if all(getattr(args, name) is None for name in ("send", "inbox", "vara", "kiss")):
        raise ValueError("say what it is for: --send, --inbox, --vara or --kiss")
    if (args.send is None) != (args.to is None):
        raise ValueError(
            "--send and --to go together: the files, and the call sign to send them to"
        )
    if args.to == args.call:
        raise ValueError(f"{args.call} cannot call itself")
    if args.inbox is None:
        radio_options.refuse(args, ("size_limit",), "is for --inbox")
    if args.kiss is None:
        radio_options.refuse(args, ("kiss_mode",), "is for --kiss")
        if args.vara is None:
            radio_options.refuse(args, ("bind",), "is for --vara and --kiss")
    for name, highest in (("vara", 65534), ("kiss", 65535)):
        if (port := getattr(args, name)) is not None:
            check_integer(f"the port of --{name}", port, 1, highest)
    if args.size_limit is not None:
        check_integer("--size-limit", args.size_limit, 0, LARGEST_FILE)
    if args.duration is not None:
        check_number("--duration", args.duration, 0, 1e10)
    recording_options.check_reporting(args)


def _open_hosts(
    args: Namespace, station: Station, outgoing: list[OutgoingFile], log: Logbook, stack: ExitStack
) -> list[Host]:
    hosts: list[Host] = []

    def keep(host: Host) -> None:
        hosts.append(stack.enter_context(closing(host)))

    address = args.bind or LOOPBACK
    if not ipaddress.ip_address(address).is_loopback:
        log.tell(f"warning: whoever can reach {address} can key the radio")
    if args.vara:
        keep(vara.VaraPorts(station, address, args.vara, log.tell))
        log.tell(f"a Winlink client can use ports {args.vara} and {args.vara + 1} of {address}")
    if args.kiss:
        keep(kiss.KissPort(station, address, args.kiss, log.tell))
        log.tell(f"KISS clients can use port {args.kiss} of {address}")
    if args.inbox is not None:
        limit = _USUAL_SIZE_LIMIT if args.size_limit is None else args.size_limit
        log.transfer = FileReceiver(station, Inbox(Path(args.inbox), limit), log.tell)
        log.tell(f"{args.call} answers calls, and puts their files in {args.inbox}")
    elif outgoing:
        log.transfer = FileSender(station, args.to, outgoing, log.tell)
    if log.transfer:
        keep(log.transfer)
    return hosts


def _operate(
    args: Namespace, air: Transceiver, hosts: list[Host], log: Logbook, stop: StopRequest
) -> None:
    station, finished_at = air.station, None
    while air.duplex.step():
        seconds = air.duplex.seconds
        moment = Moment(station.events(), seconds, air.key.is_pressed)
        log.step(moment)
        for host in hosts:
            host.step(moment)
        if isinstance(log.transfer, FileSender) and log.transfer.is_finished:
            if finished_at is None:
                finished_at = seconds
            is_quiet = station.is_quiet and not moment.is_keyed
            if seconds - finished_at > (_LEAST_STAY if is_quiet else _LONGEST_STAY):
                return
        if stop.asked or (args.duration is not None and seconds >= args.duration):
            return
    log.tell("the pipes have closed")


def run(args: Namespace) -> int:
    args.baud = check_bandwidth(args.bandwidth).baud
    _check(args)
    outgoing = [wrap(Path(name)) for name in args.send or ()]
    stop, failure = StopRequest(), None
    with stop, ExitStack() as stack:
        with stop.waiting():
            air = stack.enter_context(open_transceiver(args))
        station = air.station
        station.heeds_busy = not args.ignore_busy
        station.broadcast_mode = args.kiss_mode or station.broadcast_mode
        log = stack.enter_context(closing(Logbook(air)))
        hosts = _open_hosts(args, station, outgoing, log, stack)
        stack.callback(air.key.close)  # before all else
        try:
            _operate(args, air, hosts, log, stop)
        except (OSError, ValueError) as error:
            failure = error
    result = log.conclude(outgoing)
    if args.json:
        print(json.dumps(result))
    if failure:
        raise failure
    if all(each.is_delivered for each in outgoing):
        return 0
    return INTERRUPTED if stop.asked else 1
