# SPDX-License-Identifier: GPL-3.0-or-later
"""What a user should hear before waiting for a scenario's results."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

from ..channel.profiles import is_block_fading, profile_paths
from ..design.link import Link
from ..design.parts import Part
from ..modem.adaptive import AdaptiveReceiver
from ..progress import notify
from ..units import with_unit
from .scenario import Scenario

_NEGLIGIBLE_DB = 20  # below the strongest path
# Of the symbol rate: where the pulse is narrower, the floor of the ISI model carries the signal.
_LEAST_FILLED_BAND = 0.94
_MOST_NOTES = 4
_SPILL = 1.01  # of the bandwidth, which allows for the measurement


def note_caveats(scenarios: Iterable[Scenario]) -> None:
    notes: dict[str, None] = {}
    for note in (note for scenario in scenarios for note in _caveats(scenario)):
        if note not in notes:
            notify(f"note: {note}")
            notes[note] = None
        if len(notes) == _MOST_NOTES:
            return


def note_spills(occupied_hz: dict[Link, float]) -> None:
    """A scheme that is wider than its link says has an unfair advantage."""
    spills = ((link, hz) for link, hz in occupied_hz.items() if hz > _SPILL * link.bandwidth)
    for link, hertz in islice(spills, _MOST_NOTES):
        part = f"transmitter {link.transmitter}" if link.calibration else f"pulse {link.pulse}"
        notify(
            f"note: {part} occupies {with_unit(hertz, 'Hz', 3)}, beyond the link's bandwidth of "
            f"{with_unit(link.bandwidth, 'Hz')}, to which the carrier frame would cut it"
        )


def _caveats(scenario: Scenario) -> Iterator[str]:
    link = scenario.link
    if scenario.level == "symbol" and link.tau * (1 + link.rolloff) < _LEAST_FILLED_BAND:
        yield (
            "at so low a tau, level symbol carries signal where the real pulse has none, "
            "and its BER is far too low; check it with --level waveform"
        )
    if str(link.precoder).startswith("evd") and link.tau * (1 + link.rolloff) < 1:
        yield (
            f"below tau {1 / (1 + link.rolloff):.3g} some of precoder {link.precoder}'s "
            "subchannels lie outside the pulse's band, and only a code can recover their bits"
        )
    is_own = any(isinstance(each, Part) for each in (scenario.channel, scenario.estimator))
    is_own |= scenario.is_own_scheme
    if is_own or scenario.csi == "perfect":
        return
    paths, baud = profile_paths(scenario.channel, link), with_unit(link.baud, "Bd", 10)
    strongest = max(path.gain_db for path in paths)
    paths = tuple(path for path in paths if path.gain_db > strongest - _NEGLIGIBLE_DB)
    delays = [path.delay * link.symbol_rate for path in paths]
    is_synchronised = scenario.level in ("air", "stream")
    delay = round(max(delays) - is_synchronised * min(delays))
    if delay >= link.tap_count and delay > (reach := _reach(scenario, is_synchronised)):
        yield (
            f"at {baud} the channel's delay of {with_unit(delay / link.symbol_rate, 's', 2)} "
            f"is {delay} symbols, beyond the {reach} that the {scenario.receiver} receiver can "
            "estimate: use shorter paths (--path), a lower baud or --preset long-delay"
        )
    spread, pilots = max(path.spread for path in paths), link.symbol_rate / link.frame_length
    if spread > pilots and not is_block_fading(scenario.channel):
        yield (
            f"at {baud} there are {pilots:.3g} pilots a second, too few for a Doppler "
            f"spread of {with_unit(spread, 'Hz')}: use a higher baud or --preset fast-fading"
        )


def _reach(scenario: Scenario, is_synchronised: bool) -> int:
    """In symbols. The adaptive receiver looks both ways, and a synchronizer centres paths."""
    receiver = replace(scenario, equalizer="lmmse").new_receiver()
    if isinstance(receiver, AdaptiveReceiver) and scenario.estimator == "default":
        return int(receiver.reach) * (1 + is_synchronised)
    return scenario.link.tap_count - 1
