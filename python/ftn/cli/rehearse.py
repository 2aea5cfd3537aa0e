# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a command in which UHD also knows the device type=virtual: a USRP on a simulated cable.

  gr_ftn rehearse gnuradio-companion examples/usrp_receiver.grc
  gr_ftn rehearse python3 usrp_transmitter.py --device type=virtual --frequency 2.45G

gr_ftn's own commands do not need this: give them uhd:type=virtual.
"""

import os
import signal
from argparse import REMAINDER, ArgumentParser, Namespace

from ..radios.virtual_usrp import module_path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("command", metavar="COMMAND", help="any program that uses UHD")
    rest = parser.add_argument("arguments", nargs=REMAINDER, metavar="...", help="its arguments")
    rest.required = False


def run(args: Namespace) -> int:
    paths = filter(None, (str(module_path()), os.environ.get("UHD_MODULE_PATH")))
    environment = os.environ | {"UHD_MODULE_PATH": os.pathsep.join(paths)}
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, which would be inherited
    try:
        os.execvpe(args.command, [args.command, *args.arguments], environment)
    except OSError as error:
        raise OSError(error.errno, error.strerror, args.command) from None
