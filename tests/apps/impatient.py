# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ftn with its time limits cut short, for tests that run into them."""

from functools import partial

from gnuradio.ftn.cli.main import main
from gnuradio.ftn.radios import devices, flowgraph, half_duplex, keying, listening, pipes, sending
from gnuradio.ftn.stations import transceiver


def _run(command):
    devices._LOCK_WAIT = devices._PULSE_WAIT = devices._WAIT_IN_SILENCE = 0.05
    flowgraph._STOP_SECONDS = 0.2
    flowgraph._LEAD = -0.1  # so a timed start is late
    listening.STALL = sending.STALL = half_duplex.STALL = 1.0
    pipes.STALL, transceiver._KEY_LIMIT = 0.5, 3.0
    keying._HOLD_SECONDS = 2.0
    return main(command.split())


def impatient(command):
    """For a namespace to run."""
    return partial(_run, command)
