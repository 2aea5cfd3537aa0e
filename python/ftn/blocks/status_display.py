# SPDX-License-Identifier: GPL-3.0-or-later
"""A Qt panel for what the blocks report in messages."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt

from ..text import printable
from .lifetime import PythonBlock

_REFRESH_MS = 100
_MOST_CHARACTERS = 240
_NOT_YET = "\N{EN DASH}"
# The caption and the format of each key that our blocks send.
_ROWS = {
    "locked": ("Lock", ""),
    "offset_hz": ("Measured offset (Hz)", "+.1f"),
    "frequency_hz": ("Frequency (Hz)", ".0f"),
    "baud": ("Baud", "g"),
    "clock_ppm": ("Measured clock (ppm)", "+.0f"),
    "level_db": ("Level (dB)", ".1f"),
    "snr_db": ("Estimated SNR (dB)", ".1f"),
    "doppler_spread": ("Doppler spread (Hz)", ".2f"),
    "passes": ("Turbo passes", ""),
    "superframe": ("Superframe", ""),
    "mode": ("Mode", ""),
    "latest_ber": ("Latest superframe's BER", ".3g"),
    "ber": ("Total BER", ".3g"),
    "errors": ("Bit errors", ""),
    "bits": ("Bits", ""),
    "lost_superframes": ("Lost superframes", ""),
    "state": ("State", ""),
    "keyed": ("Sending", ""),
    "bit_rate": ("Goodput in the last minute (bit/s)", ".0f"),
    "peak_snr_db": ("Last packet's peak SNR (dB)", ".1f"),
    "delivered": ("Bytes delivered", ""),
    "received": ("Bytes received", ""),
    "reason": ("Why the link ended", ""),
    "text": ("Latest text", ""),
}
# These stay true without lock.
_TOTALS = {"locked", "ber", "errors", "bits", "lost_superframes"}


class status_display(PythonBlock):
    """Shows the latest value of some keys in the metadata of the PDUs that come to the port "in".

    The key "text" is a PDU's bytes. While a synchronizer has no lock, "locked" shows its note, and
    the measurements are grey. Make a QApplication first, and put qwidget() in a window.
    """

    def __init__(self, keys: Sequence[str], title: str = "") -> None:
        from PyQt5 import QtCore, QtWidgets  # GNU Radio can be installed without Qt

        if isinstance(keys, str) or not all(isinstance(key, str) for key in keys):
            raise ValueError(f"the keys must be a list of names, such as ['ber'], not {keys!r}")
        if QtWidgets.QApplication.instance() is None:
            raise ValueError("a status display needs a QApplication: in GRC, generate a QT GUI")
        super().__init__("status_display", None, None)
        self._latest: dict[str, Any] = {}  # replaced whole, as Qt's thread reads it
        self._widget = QtWidgets.QGroupBox(title)
        self._labels = {key: QtWidgets.QLabel(_NOT_YET, wordWrap=True) for key in keys}
        layout = QtWidgets.QFormLayout(self._widget)
        for key, label in self._labels.items():
            label.setTextFormat(QtCore.Qt.TextFormat.PlainText)
            label.setMinimumWidth(1)  # or a long word would widen the window
            layout.addRow(_ROWS.get(key, (key,))[0], label)
        timer = QtCore.QTimer(self._widget)
        timer.timeout.connect(self._refresh)
        timer.start(_REFRESH_MS)
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self._take)

    def qwidget(self) -> Any:
        return self._widget

    def _take(self, message: Any) -> None:
        try:
            metadata = dict(pmt.to_python(pmt.car(message)) or {})
            if "text" in self._labels and pmt.is_u8vector(pmt.cdr(message)):
                metadata["text"] = bytes(pmt.to_python(pmt.cdr(message))[: 4 * _MOST_CHARACTERS])
        except (ValueError, TypeError, RuntimeError):
            self.logger.warn("ignoring a message that is not a PDU")
            return
        if metadata.get("locked") is False:
            metadata["locked"] = metadata.get("note", False)
        self._latest = self._latest | metadata

    def _refresh(self) -> None:
        latest = self._latest
        for key, label in self._labels.items():
            if key in latest:
                label.setText(_as_text(latest[key], _ROWS.get(key, ("", ".4g"))[1]))
            label.setEnabled(key in _TOTALS or latest.get("locked", True) is True)


def _as_text(value: Any, number_format: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return format(value, number_format) if np.isfinite(value) else _NOT_YET
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    shown = printable(text)
    return shown[:_MOST_CHARACTERS] + "\N{HORIZONTAL ELLIPSIS}" * (len(shown) > _MOST_CHARACTERS)
