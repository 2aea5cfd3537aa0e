# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists the modes of tx, with their speeds and the SNRs that they need.

Bit rates are of payload in a long burst, 3240 Hz wide. SNRs are in 3 kHz, and are those at which
5% of the bytes were lost in simulation on the poor channel (two paths, 2 ms, 1 Hz). With
--bandwidth 2750 or 2300, rates are 17% or 29% lower, and SNRs about 0.8 or 1.5 dB lower.
"""

import json
import math
from argparse import ArgumentParser, Namespace
from typing import Any

from ..air import LADDER, MODES, Mode, Transmitter
from ..air.formats.measured import MEASURED
from ..air.formats.payload import payload_rate

_PURPOSES = {
    "hf": "format 2",
    "echo": "format 2, for echoes of up to 7 ms",
    "flutter": "format 2, for fading of up to 10 Hz",
    "swift": "format 2, for fading of up to 5 Hz",
    "polar": "format 2, for 7 ms at 30 Hz",
    "ftn": "format 1",
    "nyquist": "format 1",
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def _describe(mode: Mode) -> dict[str, Any]:
    snr_db, power = MEASURED[mode.name].snr_db, Transmitter(9600, mode=mode).power
    return {
        "name": mode.name,
        "version": mode.version,
        "bit_rate": math.floor(payload_rate(mode)),
        "snr_db": snr_db,
        "peak_snr_db": round(snr_db - 10 * math.log10(power), 1),
    }


def run(args: Namespace) -> int:
    modes = [_describe(Mode(name)) for name in (*LADDER, *MODES)]
    if args.json:
        print(json.dumps({"modes": modes}))
        return 0
    print(f"{'':24}{'SNR (dB), by':^16}".rstrip())
    print(f"{'mode':16}{'bit/s':>8}{'mean':>7}{'peak':>7} power")
    for each in modes:
        figures = f"{each['bit_rate']:8}{each['snr_db']:7.1f}{each['peak_snr_db']:7.1f}"
        print(f"{each['name']:16}{figures}   {_PURPOSES[each['name'].split('-')[0]]}")
    return 0
