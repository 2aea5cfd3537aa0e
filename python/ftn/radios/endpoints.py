# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a source or a sink of samples by name, be it a recording or a radio.

GNU Radio's blocks load only when a radio is named.
"""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from ..design.link import MOST_SAMPLES_PER_BAUD
from ..recordings.baseband import Placement
from ..recordings.settings import RADIO_SETTINGS, EndpointSettings
from ..recordings.sink import Sink, recording_sink
from ..recordings.source import Source, recording_source
from .driver_output import watching_drivers
from .keying import Key, open_key
from .settings import RadioSettings, is_radio

if TYPE_CHECKING:
    from .devices import Device

_SDR_RATE = 1e6  # which nearly every SDR offers


def radio_settings(name: str, settings: EndpointSettings, transmit: bool) -> RadioSettings:
    """The checked settings of one direction of a radio."""
    is_card = name.lower().startswith("audio:")
    usual = settings.sample_rate(False) if is_card else max(_SDR_RATE, 4 * settings.baud)
    given = {key: value for key, value in vars(settings).items() if value is not None}
    end = "tx_" if transmit else "rx_"
    radio = RadioSettings(
        name,
        given.get("rate", usual),
        settings.frequency,
        most_rate=MOST_SAMPLES_PER_BAUD * settings.baud if settings.rate is None else None,
        **{key: given.get(end + key, given.get(key)) for key in RADIO_SETTINGS},
    )
    if settings.carrier is not None and not is_card:
        raise ValueError("--carrier is for audio and recordings: use --frequency and --lo-offset")
    settings.refuse(("format", "sample_type", "channel"), "is for recordings, not radios")
    if settings.iq not in (None, not is_card):
        raise ValueError("a sound card carries audio and an SDR carries IQ: drop --iq or --audio")
    radio.check(transmit, time.time())
    return radio


def radio_placement(settings: EndpointSettings, device: "Device") -> Placement:
    """An SDR says where the signal lies in its samples, and a sound card does not."""
    if device.carrier is None:
        return settings.placement(iq=False)
    return Placement(True, 0, device.carrier)


@contextmanager
def open_source(name: str, settings: EndpointSettings) -> Iterator[Source]:
    if not is_radio(name):
        with recording_source(name, settings) as source:
            yield source
        return
    radio = radio_settings(name, settings, transmit=False)
    from .devices import open_device

    with (
        watching_drivers() as output,
        _radio_source(settings, radio, open_device(radio, False, output)) as source,
    ):
        yield source


@contextmanager
def open_sink(name: str, settings: EndpointSettings) -> Iterator[Sink]:
    """Nothing is sent or written until the sink plays."""
    if not is_radio(name):
        yield recording_sink(name, settings)
        return
    radio = radio_settings(name, settings, transmit=True)
    from .devices import open_device

    with open_key(settings.ptt) as key, watching_drivers() as output:
        yield _radio_sink(settings, radio, open_device(radio, True, output), key)


@contextmanager
def open_duplex(name: str, settings: EndpointSettings) -> Iterator[tuple[Sink, Source]]:
    """Both ends of one USRP, on one frequency and one clock."""
    if not name.lower().startswith("uhd:"):
        raise ValueError(f"{name}: sending and listening at once takes a USRP, named uhd:ARGS")
    sending = radio_settings(name, settings, transmit=True)
    listening = radio_settings(name, settings, transmit=False)
    from .devices import open_both

    with watching_drivers() as output:
        transmitter, receiver = open_both(sending, listening, output)
        with _radio_source(settings, listening, receiver) as source:
            yield _radio_sink(settings, sending, transmitter), source


@contextmanager
def _radio_source(
    settings: EndpointSettings, radio: RadioSettings, device: "Device"
) -> Iterator[Source]:
    from .listening import listen

    placement = radio_placement(settings, device)
    with closing(listen(radio, device)) as items:
        yield Source(items, device.rate, [placement], faults=device.output.heard)


def _radio_sink(
    settings: EndpointSettings, radio: RadioSettings, device: "Device", key: Key | None = None
) -> Sink:
    from .sending import send

    return Sink(
        lambda frames, *_: send(radio, device, frames, key),
        device.rate,
        radio_placement(settings, device),
        settings.amplitude,
        device.output.sent,
    )
