# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens the radios or the pipes that a station is on."""

from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ...arq import LONGEST_TRANSMISSION, Station
from ...design.checks import check_number
from ...radios.conversion import Converter, Wiring
from ...radios.driver_output import watching_drivers
from ...radios.endpoints import radio_placement, radio_settings
from ...radios.keying import TimedKey, open_key
from ...radios.pipes import PipeDuplex, PipePair
from ...radios.settings import RadioSettings, is_radio
from ...recordings.baseband import Placement
from ...recordings.formats import RAW_FORMATS, format_of
from ...recordings.sample_types import SAMPLE_TYPES
from .. import endpoints, options
from ..options import radio_options, recording_options

if TYPE_CHECKING:
    from ...radios.half_duplex import HalfDuplex

_KEY_LIMIT = LONGEST_TRANSMISSION + 20  # seconds, with room for Morse, a lead-in and a tail
_WIDEST_FOR_CLIENTS = 2750
_HIGHEST_PIPE_RATE, _LO_OFFSET = 4e6, 20e3  # Hz


class Transceiver(NamedTuple):
    """A station on the air. `faults` are its devices' counts, which go on changing."""

    station: Station
    duplex: "HalfDuplex | PipeDuplex"
    key: TimedKey
    faults: Sequence[Counter[str]] = ()


def add_transceiver_options(parser: ArgumentParser) -> None:
    def add_number(flag: str, unit: str, text: str, default: float | None = None) -> None:
        parser.add_argument(flag, type=options.number, default=default, metavar=unit, help=text)

    add_number("--rate", "HZ", "default 48k for audio, 9600 for IQ in a pipe, 1M for an SDR")
    add_number("--carrier", "HZ", "the signal's centre in audio (default by --bandwidth) or in IQ")
    radio_options.add_keying(parser)
    add_number("--ptt-tail", "SECONDS", "the key stays so long after the signal (default 0.1)", 0.1)
    add_number("--lead-in", "SECONDS", "a warble before each transmission, for a VOX to cut")
    parser.add_argument(
        "--format",
        type=recording_options.format_name,
        help=f"in the pipes: {', '.join(RAW_FORMATS)} (default cf32); the last two are audio",
    )
    parser.add_argument(
        "--fast", action="store_true", default=None, help="let pipes outrun real time"
    )
    endpoints.add_duplex_options(parser)


@contextmanager
def open_transceiver(args: Namespace) -> Iterator[Transceiver]:
    """Nothing is sent until it is stepped. The key is released before anything else is closed."""
    check_number("--amplitude", args.amplitude, 1e-6, 1)
    check_number("--ptt-tail", args.ptt_tail, 0, 1)
    radio_options.refuse(args, ("start_time",), "is for tx and rx")
    names = args.input, args.input if args.output is None else args.output
    if is_radio(names[0]) != is_radio(names[1]):
        raise ValueError("IN and OUT are both radios or both pipes")
    with ExitStack() as stack:
        made = (_on_radios if is_radio(args.input) else _on_pipes)(args, *names, stack)
        with closing(made.key):
            yield made


def _wiring(args: Namespace, rate: float, placement: Placement) -> Wiring:
    wiring = Wiring(rate, placement, is_standard=not placement.iq and args.carrier is None)
    for width in (args.bandwidth, _WIDEST_FOR_CLIENTS)[: 2 if args.vara else 1]:
        Placement(placement.iq, 0, wiring.carrier(width)).check(rate, width)
    return wiring


def _station(args: Namespace, converter: Converter) -> Station:
    return Station(args.call, converter.rate, args.bandwidth, morse_id=args.morse)


def _on_pipes(args: Namespace, source: str, target: str, stack: ExitStack) -> Transceiver:
    if args.output is None:
        raise ValueError(
            f"{source} is not a radio such as audio:default, so name a pipe for OUT too"
        )
    settings = endpoints.chosen_settings(args)
    replace(settings, ptt=None).refuse_radio_settings("frequency")
    radio_options.refuse(
        args, ("lead_in",), "is for radios, which are named uhd:..., soapy:... or audio:..."
    )
    if args.fast:
        radio_options.refuse(args, ("ptt",), "keys a real rig, so it does not go with --fast")
    format = args.format or format_of(source) or "cf32"
    if format not in RAW_FORMATS:
        raise ValueError(f"the pipes carry bare samples: {', '.join(RAW_FORMATS)}, not {format}")
    iq, (sample_type,), _ = RAW_FORMATS[format]
    rate = settings.sample_rate(bool(iq))
    check_number("--rate", rate, 1, _HIGHEST_PIPE_RATE)
    wiring = _wiring(args, rate, settings.placement(bool(iq)))
    converter = Converter(wiring, wiring, args.amplitude)
    station = _station(args, converter)
    key = TimedKey(stack.enter_context(open_key(args.ptt)), _KEY_LIMIT)
    pipes = stack.enter_context(closing(PipePair(source, target)))
    how = SAMPLE_TYPES[sample_type], key, not args.fast, args.ptt_tail
    return Transceiver(station, PipeDuplex(station, converter, pipes, *how), key)


def _tuned_aside(settings: RadioSettings) -> RadioSettings:
    """An SDR's own spur would make the channel seem busy for ever."""
    if settings.kind == "audio" or settings.lo_offset is not None:
        return settings
    return replace(settings, lo_offset=min(_LO_OFFSET, settings.rate / 4))


def _on_radios(args: Namespace, source: str, target: str, stack: ExitStack) -> Transceiver:
    radio_options.refuse(args, ("fast",), "is for pipes")
    lead_in = check_number("--lead-in", args.lead_in or 0, 0, 1)
    settings = endpoints.chosen_settings(args)
    sending = _tuned_aside(radio_settings(target, settings, transmit=True))
    listening = _tuned_aside(radio_settings(source, settings, transmit=False))
    if source == target and sending.argument("driver") == "hackrf":
        raise ValueError("a HackRF cannot listen while it is open for sending: name another as IN")
    from ...radios.devices import open_both, open_device
    from ...radios.half_duplex import HalfDuplex, playing
    from ...radios.listening import listen

    key = TimedKey(stack.enter_context(open_key(args.ptt)), _KEY_LIMIT)
    output = stack.enter_context(watching_drivers())
    if source == target:
        transmitter, receiver = open_both(sending, listening, output)
    else:
        transmitter = open_device(sending, True, output)
        receiver = open_device(listening, False, output)
    heard, sent = (
        _wiring(args, each.rate, radio_placement(settings, each))
        for each in (receiver, transmitter)
    )
    converter = Converter(heard, sent, args.amplitude)
    station = _station(args, converter)
    player = stack.enter_context(playing(transmitter, target))
    items = stack.enter_context(closing(listen(listening, receiver, is_prompt=True)))
    duplex = HalfDuplex(station, converter, items, player, key, lead_in, args.ptt_tail)
    return Transceiver(station, duplex, key, (output.heard, player.faults))
