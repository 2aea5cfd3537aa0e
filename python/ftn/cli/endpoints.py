# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of a source, a sink, or both on one USRP.

A command adds radio_options.add_signal_options() too, or its own --rate, --baud and --carrier.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import fields
from typing import Any

from ..recordings.settings import EndpointSettings
from . import options
from .options import radio_options, recording_options


def add_source_options(parser: ArgumentParser) -> None:
    recording_options.add_input_options(parser)
    radio_options.add_radio_options(parser)


def add_sink_options(parser: ArgumentParser) -> None:
    _add_amplitude(parser)
    recording_options.add_format(parser, "--format", "OUT")
    recording_options.add_kind(parser, "OUT")
    recording_options.add_sample_type(parser)
    radio_options.add_keying(parser)
    radio_options.add_radio_options(parser)


def add_duplex_options(parser: ArgumentParser) -> None:
    _add_amplitude(parser)
    radio_options.add_radio_options(parser, duplex=True)


def _add_amplitude(parser: ArgumentParser) -> None:
    text = "what no sample exceeds, as a share of full scale (default 1)"
    options.add_number(parser, "--amplitude", "A", text, 1.0)


def given_options(args: Namespace) -> dict[str, Any]:
    given = {each.name: getattr(args, each.name, None) for each in fields(EndpointSettings)}
    return {name: value for name, value in given.items() if value is not None}
