# SPDX-License-Identifier: GPL-3.0-or-later
"""The status display, fed by hand. The examples' tests show it behind the real blocks."""

import os
import subprocess
import sys

import pytest
from gnuradio import ftn

SCRIPT = """
import numpy as np, pmt
from flowgraphs import until
from gnuradio import ftn, gr, pdu
from gnuradio.ftn.blocks.messages import to_pmt
from PyQt5 import Qt

application = Qt.QApplication([])
display = ftn.status_display(["locked", "offset_hz", "ber", "mine", "text"])
flowgraph = gr.top_block()
flowgraph.msg_connect(pdu.pdu_remove(pmt.PMT_T), "pdus", display, "in")
flowgraph.start()
labels = display.qwidget().findChildren(Qt.QLabel)[1::2]

def send(message, *texts):
    display.to_basic_block()._post(pmt.intern("in"), to_pmt(message))
    until(lambda: application.processEvents() or tuple(each.text() for each in labels) == texts)
    return [each.isEnabled() for each in labels]

send("not a PDU", *"-----".replace("-", "\\N{EN DASH}"))
text = np.frombuffer(b"<b>x\\n\\xff", np.uint8)
metadata = {"locked": True, "offset_hz": 3.14, "ber": 1e-7, "mine": 0.123456}
shown = "+3.1", "1e-07", "0.1235", "<b>x\\\\n\\ufffd"
assert all(send((metadata, text), "yes", *shown))
assert labels[-1].textFormat() == Qt.Qt.PlainText
enabled = send(({"locked": False, "note": "why"}, np.zeros(0)), "why", *shown)
assert enabled == [True, False, True, False, False]
flowgraph.stop()
flowgraph.wait()
"""


def test_it_shows_the_latest_values_as_plain_text(request):
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    folder = request.config.rootpath / "tests"
    command = [sys.executable, "-c", SCRIPT]
    subprocess.run(command, env=environment, cwd=folder, check=True, timeout=120)


@pytest.mark.parametrize(("keys", "cause"), [("ber", "a list of names"), (["ber"], "QApplication")])
def test_a_mistake_is_named(keys, cause):
    with pytest.raises(ValueError, match=cause):
        ftn.status_display(keys)
