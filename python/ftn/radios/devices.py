# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes and sets up the source or sink of each kind of radio."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from . import virtual_usrp
from .settings import RadioSettings

_LOCK_WAIT = 2.0


@dataclass(frozen=True)
class Device:
    """A block that is ready to stream.

    Attributes:
        rate: The sample rate that it really has.
        carrier: Where the wanted frequency lies in its samples, in Hz; None for a sound card.
        is_timed: Whether it keeps time, and follows UHD's burst tags.
    """

    block: Any
    rate: float
    carrier: float | None
    is_timed: bool = False


def open_device(settings: RadioSettings, transmit: bool) -> Device:
    opener = {"uhd": _open_usrp, "soapy": _open_soapy, "audio": _open_sound_card}[settings.kind]
    try:
        return opener(settings, transmit)
    except (RuntimeError, LookupError, ValueError) as error:
        raise ValueError(f"{settings.device}: {' '.join(str(error).split())}") from None


def open_both(sending: RadioSettings, listening: RadioSettings) -> tuple[Device, Device]:
    """The two ends of one USRP. UHD gives blocks with the same arguments the same device."""
    transmitter = open_device(replace(sending, time_source=None), transmit=True)
    return transmitter, open_device(replace(listening, clock_source=None), transmit=False)


def _check_gain(gain: float, low: float, high: float) -> float:
    """Drivers clip or ignore a gain that is out of range."""
    if not low <= gain <= high:
        raise ValueError(f"--gain must be from {low:g} to {high:g} dB, not {gain:g}")
    return gain


def _check_antenna(name: str, antennas: list[str]) -> str:
    by_lower_case = {antenna.lower(): antenna for antenna in antennas}
    if antennas and name.lower() not in by_lower_case:
        raise ValueError(f"--antenna must be one of {', '.join(antennas)}, not {name!r}")
    return by_lower_case.get(name.lower(), name)


def _carrier(settings: RadioSettings, asked: float, tuned: float, rate: float) -> float:
    """A small tuning error is made up in the samples. Drivers clip a frequency out of range."""
    if abs(tuned - asked) > rate / 100:
        raise ValueError(f"it cannot tune to {asked / 1e6:.9g} MHz, only to {tuned / 1e6:.9g} MHz")
    return float(settings.frequency or 0) - tuned


def _wait_until(condition: Callable[[], bool], failure: str) -> None:
    deadline = time.monotonic() + _LOCK_WAIT
    while not condition():
        if time.monotonic() > deadline:
            raise ValueError(failure)
        time.sleep(0.02)


def _open_usrp(settings: RadioSettings, transmit: bool) -> Device:
    from gnuradio import uhd

    if virtual_usrp.is_virtual(settings.arguments):
        virtual_usrp.load()
    stream = uhd.stream_args(cpu_format="fc32", channels=[0])
    # A length tag's name would make the sink ignore tx_sob and tx_eob.
    usrp = (
        uhd.usrp_sink(settings.arguments, stream, "")
        if transmit
        else uhd.usrp_source(settings.arguments, stream)
    )
    if settings.clock_source is not None:
        usrp.set_clock_source(settings.clock_source.lower(), 0)
        if settings.clock_source.lower() != "internal" and (
            "ref_locked" in usrp.get_mboard_sensor_names(0)
        ):
            _wait_until(
                lambda: usrp.get_mboard_sensor("ref_locked", 0).to_bool(),
                f"it does not lock to the {settings.clock_source} clock",
            )
    usrp.set_samp_rate(settings.rate)
    frequency, rate = settings.frequency or 0.0, usrp.get_samp_rate()
    # Without an offset, UHD chooses one that suits the daughterboard.
    offset = () if settings.lo_offset is None else (settings.lo_offset,)
    usrp.set_center_freq(uhd.tune_request(frequency, *offset), 0)
    carrier = _carrier(settings, frequency, usrp.get_center_freq(0), rate)
    if settings.gain is not None:
        gains = usrp.get_gain_range(0)
        usrp.set_gain(_check_gain(settings.gain, gains.start(), gains.stop()), 0)
    if settings.antenna is not None:
        usrp.set_antenna(_check_antenna(settings.antenna, usrp.get_antennas(0)), 0)
    _set_usrp_time(usrp, settings.time_source)
    if settings.start_time is not None and not transmit:
        usrp.set_start_time(uhd.time_spec(settings.start_time))
    return Device(usrp, rate, carrier, is_timed=True)


def _set_usrp_time(usrp: Any, source: str | None) -> None:
    """To the computer's. With a pulse each second, that need only be right to half a second."""
    from gnuradio import uhd

    if source is not None:
        usrp.set_time_source(source.lower(), 0)
    if source is None or source.lower() == "internal":
        usrp.set_time_now(uhd.time_spec(time.time()), 0)
        return

    def wait_for_pulse() -> None:
        last = usrp.get_time_last_pps(0).get_real_secs()
        _wait_until(
            lambda: usrp.get_time_last_pps(0).get_real_secs() != last,
            f"no pulse comes from the {source} time source",
        )

    wait_for_pulse()
    usrp.set_time_next_pps(uhd.time_spec(float(round(time.time()) + 1)))
    wait_for_pulse()


def _open_soapy(settings: RadioSettings, transmit: bool) -> Device:
    from gnuradio import soapy

    # The sink streams untagged: with a length tag it drops every sample.
    radio = (soapy.sink if transmit else soapy.source)(
        settings.arguments, "fc32", 1, "", "", [""], [""]
    )
    if settings.clock_source is not None:
        radio.set_clock_source(settings.clock_source)
    radio.set_sample_rate(0, settings.rate)
    rate = radio.get_sample_rate(0)
    # Few of these radios have a digital mixer, so the offset is made up in the samples.
    frequency = (settings.frequency or 0.0) + (settings.lo_offset or 0.0)
    radio.set_frequency(0, frequency)
    carrier = _carrier(settings, frequency, radio.get_frequency(0), rate)
    if settings.gain is not None:
        if not transmit and radio.has_gain_mode(0):
            radio.set_gain_mode(0, False)
        gains = radio.get_gain_range(0)
        radio.set_gain(0, _check_gain(settings.gain, gains.minimum(), gains.maximum()))
    if settings.antenna is not None:
        radio.set_antenna(0, _check_antenna(settings.antenna, radio.list_antennas(0)))
    return Device(radio, rate, carrier)


def _open_sound_card(settings: RadioSettings, transmit: bool) -> Device:
    from gnuradio import audio

    try:
        card = (audio.sink if transmit else audio.source)(int(settings.rate), settings.arguments)
    except RuntimeError:
        raise ValueError("the sound card cannot be opened; aplay -L lists the names") from None
    return Device(card, settings.rate, None)
