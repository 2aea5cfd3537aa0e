# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens the radios or the pipes that a station is on."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ..arq import LONGEST_TRANSMISSION, Station
from ..design.checks import check_number
from ..radios.conversion import Converter, Wiring
from ..radios.driver_output import watching_drivers
from ..radios.endpoints import radio_placement, radio_settings
from ..radios.keying import TimedKey, open_key
from ..radios.pipes import PipeDuplex, PipePair
from ..radios.settings import RadioSettings, is_radio
from ..recordings.baseband import Placement
from ..recordings.formats import RAW_FORMATS, format_of
from ..recordings.sample_types import SAMPLE_TYPES
from .settings import StationSettings

if TYPE_CHECKING:
    from ..radios.half_duplex import HalfDuplex

_KEY_LIMIT = LONGEST_TRANSMISSION + 20  # seconds, with room for Morse, a lead-in and a tail
_WIDEST_FOR_CLIENTS = 2750
_HIGHEST_PIPE_RATE, _LO_OFFSET = 4e6, 20e3  # Hz


class Transceiver(NamedTuple):
    """A link on the air. `faults` are its devices' counts, which go on changing."""

    link: Station
    duplex: "HalfDuplex | PipeDuplex"
    key: TimedKey
    faults: Sequence[Counter[str]] = ()


@contextmanager
def open_transceiver(settings: StationSettings) -> Iterator[Transceiver]:
    """Nothing is sent until it is stepped. The key is released before anything else is closed."""
    with ExitStack() as stack:
        made = (_on_radios if is_radio(settings.input) else _on_pipes)(settings, stack)
        with closing(made.key):
            yield made


def _wiring(settings: StationSettings, rate: float, placement: Placement) -> Wiring:
    wiring = Wiring(rate, placement, is_standard=not placement.iq and settings.carrier is None)
    for width in (settings.bandwidth, _WIDEST_FOR_CLIENTS)[: 2 if settings.vara else 1]:
        Placement(placement.iq, 0, wiring.carrier(width)).check(rate, width)
    return wiring


def _link(settings: StationSettings, converter: Converter) -> Station:
    link = Station(settings.call, converter.rate, settings.bandwidth, morse_id=settings.morse)
    link.heeds_busy = not settings.ignore_busy
    link.broadcast_mode = settings.kiss_mode or link.broadcast_mode
    return link


def _on_pipes(settings: StationSettings, stack: ExitStack) -> Transceiver:
    if settings.output is None:
        raise ValueError(
            f"{settings.input} is not a radio such as audio:default, so name a pipe for OUT too"
        )
    replace(settings, ptt=None).refuse_radio_settings("frequency", "lead_in")
    format = settings.format or format_of(settings.input) or "cf32"
    if format not in RAW_FORMATS:
        raise ValueError(f"the pipes carry bare samples: {', '.join(RAW_FORMATS)}, not {format}")
    iq, (sample_type,), _ = RAW_FORMATS[format]
    rate = check_number("--rate", settings.sample_rate(bool(iq)), 1, _HIGHEST_PIPE_RATE)
    wiring = _wiring(settings, rate, settings.placement(bool(iq)))
    converter = Converter(wiring, wiring, settings.amplitude)
    link = _link(settings, converter)
    key = TimedKey(stack.enter_context(open_key(settings.ptt)), _KEY_LIMIT)
    pipes = stack.enter_context(closing(PipePair(settings.input, settings.output)))
    how = SAMPLE_TYPES[sample_type], key, not settings.fast, settings.ptt_tail
    return Transceiver(link, PipeDuplex(link, converter, pipes, *how), key)


def _tuned_aside(radio: RadioSettings) -> RadioSettings:
    """An SDR's own spur would make the channel seem busy for ever."""
    if radio.kind == "audio" or radio.lo_offset is not None:
        return radio
    return replace(radio, lo_offset=min(_LO_OFFSET, radio.rate / 4))


def _on_radios(settings: StationSettings, stack: ExitStack) -> Transceiver:
    source, target = settings.input, settings.output or settings.input
    sending = _tuned_aside(radio_settings(target, settings, transmit=True))
    listening = _tuned_aside(radio_settings(source, settings, transmit=False))
    if source == target and sending.argument("driver") == "hackrf":
        raise ValueError("a HackRF cannot listen while it is open for sending: name another as IN")
    from ..radios.devices import open_both, open_device
    from ..radios.half_duplex import HalfDuplex, playing
    from ..radios.listening import listen

    key = TimedKey(stack.enter_context(open_key(settings.ptt)), _KEY_LIMIT)
    output = stack.enter_context(watching_drivers())
    if source == target:
        transmitter, receiver = open_both(sending, listening, output)
    else:
        transmitter = open_device(sending, True, output)
        receiver = open_device(listening, False, output)
    heard, sent = (
        _wiring(settings, each.rate, radio_placement(settings, each))
        for each in (receiver, transmitter)
    )
    converter = Converter(heard, sent, settings.amplitude)
    link = _link(settings, converter)
    player = stack.enter_context(playing(transmitter, target))
    items = stack.enter_context(closing(listen(listening, receiver, is_prompt=True)))
    lead_in = settings.lead_in or 0
    duplex = HalfDuplex(link, converter, items, player, key, lead_in, settings.ptt_tail)
    return Transceiver(link, duplex, key, (output.heard, player.faults))
