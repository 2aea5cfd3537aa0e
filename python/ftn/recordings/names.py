# SPDX-License-Identifier: GPL-3.0-or-later
"""What SDR programs say of a recording in its file's name.

gqrx_20260101_120000_7100000_192000_fc.raw               gqrx
SDRSharp_20260101_120000Z_7100000Hz_IQ.wav               SDR#, and likewise SDRconnect
HDSDR_20260101_120000Z_7100kHz_RF.wav                    HDSDR, and likewise SDRuno
baseband_7100000Hz_12-00-00_01-01-2026.wav               SDR++
2026-01-01_12-00-00_192000SPS_7100000Hz.s16              SatDump
HackRF-20260101_120000-7_1MHz-2MSps-2MHz.complex16s      Universal Radio Hacker
20260101T120000Z_7100000_N0CALL_iq.wav                   kiwirecorder
name-f7.100000e+06-s2.000000e+06-t20260101120000.cfile   osmocom_fft
g001_7.1M_250k.cu8                                       rtl_433
usrp_samples.dat                                         UHD's rx_samples_to_file
"""

import re
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from .formats import RAW_FORMATS, SPELLINGS

_NUMBER = r"(\d{1,12}(?:\.\d{1,9})?)"
_QUANTITY = rf"(?<![\d.]){_NUMBER} ?([kmg]?)"
_EXPONENTIAL = r"(\d\.\d{1,9}e\+(?:0\d|1[01]))"
_KIWI_MODES = "iq|usb|usn|lsb|lsn|am[nw]?|cwn?|n[bn]fm"
_POWERS = {"": 0, "k": 3, "m": 6, "g": 9}
_TIME_STAMP = r"\d{8}[_t-]\d{4}|\d\d-\d\d-\d\d"


class NameHints(NamedTuple):
    """Each is None if the name does not tell.

    Attributes:
        format: A raw one, which overrules the suffix.
    """

    format: str | None = None
    rate: float | None = None
    frequency: float | None = None
    iq: bool | None = None


def read_name(name: str) -> NameHints:
    stem, suffix = Path(name).stem.lower(), Path(name).suffix[1:].lower()
    if match := re.search(r"_\d{6,8}_(\d{4,12})_(\d{4,10})_(fc|c[fsu]\d+)\b", stem):
        format = "cf32" if match[3] == "fc" else match[3]
        is_told = format in RAW_FORMATS and suffix not in SPELLINGS
        return NameHints(format if is_told else None, float(match[2]), float(match[1]), True)
    if match := re.search(rf"_{_NUMBER}m_{_NUMBER}k$", stem):
        return NameHints(None, _value(match[2], "k"), _value(match[1], "m"), True)
    if match := re.search(rf"-f{_EXPONENTIAL}-s{_EXPONENTIAL}(-|$)", stem):
        return NameHints(None, float(match[2]) or None, float(match[1]), True)
    if match := re.search(rf"\d{{8}}t\d{{6}}z_(\d{{4,12}})(_.*)?_({_KIWI_MODES})\b", stem):
        # Only in these modes is the dial's frequency the recording's 0 Hz, the right way up.
        is_plain = match[3] in ("iq", "usb", "usn")
        return NameHints(None, None, float(match[1]) if is_plain else None, match[3] == "iq")

    # Universal Radio Hacker writes 7.1 MHz as -7_1MHz.
    stem = re.sub(r"(?<=-)(\d{1,3})_(?=\d{1,9}[kmg](hz|sps)(-|$))", r"\1.", stem)
    rate = _quantity(stem, "sps")
    # In a name that a person chose, 48kHz may as well be the rate.
    frequency = _quantity(stem, "hz") if rate or re.search(_TIME_STAMP, stem) else None
    if rate and frequency and f"c{suffix}" in RAW_FORMATS:
        return NameHints(f"c{suffix}", rate, frequency, True)
    words = set(re.split(r"[^a-z]+", stem))
    if words & {"af", "audio"}:
        return NameHints(rate=rate, iq=False)
    return NameHints(None, rate, frequency, bool(words & {"iq", "rf", "baseband"}) or None)


def is_from_uhd(name: str) -> bool:
    """Such a file is raw IQ, of whichever type the recorder was asked for."""
    return re.fullmatch(r"usrp_samples.*\.dat", Path(name).name.lower()) is not None


def _quantity(stem: str, unit: str) -> float | None:
    match = re.search(f"{_QUANTITY}{unit}(?![a-z])", stem)
    return _value(match[1], match[2]) if match else None


def _value(number: str, prefix: str) -> float:
    return float(Decimal(number).scaleb(_POWERS[prefix]))
