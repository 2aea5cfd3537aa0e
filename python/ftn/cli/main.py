# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses the command, and turns its failures into one line and an exit status.

A command is a module here with add_arguments(parser) and run(args) -> exit status. Only the chosen
one is imported. It raises ValueError for bad usage or input.
"""

import argparse
import importlib
import os
import re
import signal
import sys
import threading
from collections.abc import Sequence
from typing import NoReturn

from .. import __version__
from ..stopping import INTERRUPTED, stop_signals
from ..text import printable
from . import standard_streams

COMMANDS = {
    "demo": "send a file through a simulated HF channel, and draw what happened",
    "simulate": "measure BER and MSE over a sweep of settings",
    "results": "plot, convert and compare the saved results of sweeps",
    "dataset": "write a sweep's samples, true channel and bits, for learning",
    "analyze": "draw EXIT charts, achievable rates, peaks and spectra",
    "figures": "reproduce the paper's figures",
    "pilot": "design a pilot sequence",
    "channel": "pass a recording through a fading channel",
    "tx": "send a file, to a radio or a recording",
    "rx": "receive a file, from a radio or a recording",
    "station": "run a two-way link, for files, Winlink clients or KISS",
    "modes": "list the modes of tx, with their speeds and the SNRs that they need",
    "bert": "measure the bit error rate of any link, over radios or recordings",
    "rehearse": "run a command with a virtual USRP, to try a testbed without hardware",
    "doctor": "check the installation, and say how to mend it",
}
BAD_USAGE = 2


class _Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str | None) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(prog, None, description, formatter_class=formatter, allow_abbrev=False)
        # argparse takes -5 for a value, but -5:1:0, -1e3 and -7.1k for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_USAGE, f"{self.prog}: {printable(message)} (see {self.prog} --help)\n")


def _choose_command(arguments: Sequence[str]) -> str:
    parser = _Parser("gr_ftn", "Faster-than-Nyquist signalling over fading HF channels.")
    parser.epilog = "commands:\n" + "\n".join(f"  {k:10}{v}" for k, v in COMMANDS.items())
    parser.add_argument("--version", action="version", version=f"gr_ftn {__version__}")
    parser.add_argument(
        "command", type=str.lower, choices=COMMANDS, metavar="COMMAND", help="each has its --help"
    )
    return str(parser.parse_args(arguments[:1]).command)


def _run(name: str, arguments: Sequence[str]) -> int:
    command = importlib.import_module(f"{__package__}.{name}")
    parser = _Parser(f"gr_ftn {name}", command.__doc__)
    command.add_arguments(parser)
    return command.run(parser.parse_args(arguments))


def _was_interrupted(error: BaseException | None) -> bool:
    """An extension that is interrupted as it loads turns that into an ImportError."""
    while isinstance(error, ImportError):
        error = error.__cause__ or error.__context__
    return isinstance(error, KeyboardInterrupt)


def _describe(error: BaseException) -> str:
    if isinstance(error, ImportError):
        return f"{error}; run gr_ftn doctor"
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def main(argv: Sequence[str] | None = None) -> int:
    """Runs gr_ftn, and returns its exit status."""
    arguments = sys.argv[1:] if argv is None else argv
    # Our matrices are small: more BLAS threads only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ["GR_CONF_LOG_LOG_FILE"] = "stderr"  # GNU Radio's default would spoil --json
    if threading.current_thread() is threading.main_thread():
        for number in stop_signals():
            signal.signal(number, signal.default_int_handler)  # clean up as for Ctrl-C
    standard_streams.make_safe()
    program = "gr_ftn"
    try:
        try:
            name = _choose_command(arguments)
            program += f" {name}"
            return _run(name, arguments[1:])
        finally:
            sys.stdout.flush()
    except (KeyboardInterrupt, ValueError, OSError, ImportError, MemoryError) as error:
        if _was_interrupted(error):
            print(f"{program}: interrupted", file=sys.stderr)
            return INTERRUPTED
        standard_streams.drop_unwritable_output()
        print(f"{program}: {printable(_describe(error))}", file=sys.stderr)
        return BAD_USAGE
