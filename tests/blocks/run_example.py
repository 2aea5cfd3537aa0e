# SPDX-License-Identifier: GPL-3.0-or-later
"""python run_example.py NAME [OPTIONS]: runs a compiled Qt flowgraph, and checks what it shows.

It goes through the flowgraph's own main(), moves its sliders and reads its widgets. A gate stands
in for the throttle, so the checks count seconds of signal, and hold on a computer of any speed.
Each example has a function of its name here.
"""

import importlib
import sys
import time

import numpy as np
from gnuradio import blocks, gr
from PyQt5 import Qt

PATIENCE = 60
REFRESH = 0.12  # Qt's sinks drop whatever comes within 0.1 s of their last update
NOT_YET = "\N{EN DASH}"


class Gate(gr.sync_block):
    def __init__(self, item_size, rate, *_):
        super().__init__("gate", [np.complex64], [np.complex64])
        self.rate, self.allowed = rate, 0

    def work(self, inputs, outputs):
        count = min(len(inputs[0]), self.allowed - self.nitems_read(0))
        outputs[0][:count] = inputs[0][:count]
        time.sleep(0 if count else 0.05)
        return count


class Window:
    def __init__(self, flowgraph):
        self.flowgraph = flowgraph

    def __getitem__(self, caption):
        """The text beside a caption."""
        labels = self.flowgraph.findChildren(Qt.QLabel)
        (named,) = [each for each in labels if each.text().rstrip(": ") == caption]
        return labels[labels.index(named) + 1].text()

    def number(self, caption):
        return float(self[caption].replace(NOT_YET, "nan") or "nan")

    def picture(self, name):
        return getattr(self.flowgraph, f"_{name}_win").grab().toImage()

    def slide(self, **values):
        for name, value in values.items():
            getattr(self.flowgraph, f"_{name}_win").findChild(Qt.QDoubleSpinBox).setValue(value)
            self.until(lambda name=name, value=value: getattr(self.flowgraph, name) == value)

    def play(self, seconds):
        gate = self.flowgraph.throttle
        time.sleep(REFRESH)
        gate.allowed += round(seconds * gate.rate)
        self.until(lambda: gate.nitems_read(0) == gate.allowed)

    def begin_spectrum(self):
        """Its average starts below the scale, where nothing can be seen."""
        self.play(0.3)
        self.until(lambda: self.flowgraph.spectrum.nitems_read(0) > 3)

    def play_and_see(self, seconds, *plots):
        """Each of those must be drawn anew, with no more signal than that."""
        before = [self.picture(name) for name in plots]
        for _ in range(4):  # a sink draws only the first of what comes at once
            self.play(seconds / 4)
        for name, picture in zip(plots, before, strict=True):
            self.until(lambda name=name, picture=picture: self.picture(name) != picture)

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while Qt.QApplication.processEvents() or not condition():
            labels = self.flowgraph.findChildren(Qt.QLabel)
            assert time.monotonic() < deadline, [each.text() for each in labels]
            time.sleep(0.05)


def follow_the_meter(window, *plots):
    """One superframe at a time, at an SNR that gives each a BER of its own."""
    link, meter, errors = window.flowgraph.link, window.flowgraph.meter, [0]
    for count in (1, 2):
        window.play_and_see(link.superframe_length / link.symbol_rate, *plots)
        window.until(lambda count=count: meter.results()["bits"] > (count - 0.5) * link.data_bits)
        results = meter.results()
        errors.append(results["errors"])
        recent = (errors[-1] - errors[-2]) * count / results["bits"]
        assert recent > 0
        window.until(lambda ber=results["ber"]: abs(window.number("Total") - ber) < 1e-5)
        assert abs(window.number("Recent") - recent) < 1e-5


def separate_blocks(window):
    window.slide(snr_db=6, spread=2)
    window.begin_spectrum()
    follow_the_meter(window, "spectrum", "constellation", "taps")


def adaptive_receiver(window):
    window.slide(true_snr=5, true_spread=2, delay_ms=1)
    window.play(0.3)
    follow_the_meter(window, "constellation", "profile")
    window.until(lambda: window.number("Turbo passes") > 1)
    assert abs(window.number("Estimated SNR (dB)") - 5) < 3
    assert 1 < window.number("Estimated spread (Hz)") < 4


def channel_alone(window):
    window.slide(snr_db=10, spread=5)
    window.play(1.4)  # until the spectrum's average has risen onto the scale
    window.until(lambda: window.flowgraph.spectrum.nitems_read(0) > 20)
    window.play_and_see(0.8, "spectrum", "gains")


def burst_loopback(window):
    def counts():
        return [window[each] for each in ("Sent", "Arrived whole", "Did not arrive")]

    flowgraph = window.flowgraph
    burst = flowgraph.transmitter._transmitter.burst_length(850) / flowgraph.samp_rate
    window.slide(offset=-120)
    window.play(burst)
    window.slide(snr=-20)
    window.play_and_see(burst, "constellation", "waterfall")
    window.until(lambda: window["Latest text"].startswith("Burst 1. Faster than Nyquist."))
    window.play(burst)
    window.until(lambda: counts() == ["2", "1", "1"])
    window.slide(snr=25)
    window.play(burst + 1.2)
    window.until(lambda: counts() == ["4", "2", "2"] and "Burst 4." in window["Latest text"])
    assert abs(window.number("Measured offset (Hz)") + 120) < 2


def band_scanner(window):
    for text, frequency in (("Fast", 5000), ("Slow", -6000)):
        window.until(lambda text=text: window["Latest text"].startswith(text) or window.play(0.5))
        assert abs(window.number("Frequency (Hz)") - frequency) < 2


def two_way_link(window):
    caller, answerer = window.flowgraph.caller, window.flowgraph.answerer
    window.slide(snr=25)
    window.play_and_see(8, "waterfall")
    window.until(lambda: window.play(1) or answerer.status.received)
    window.until(lambda: window["Latest text"].startswith("Line 00000. Faster than Nyquist."))
    window.flowgraph.close_button.click()
    window.until(lambda: window.play(1) or caller.status.state == "idle")
    window.until(lambda: window["Why the link ended"] == "closed")
    written = window.flowgraph.writer.written
    window.until(
        lambda: window.number("Bytes received") == window.number("Bytes delivered") == written
    )


def shows_lock(window, offset, clock_ppm):
    return (
        window["Lock"] == "yes"
        and abs(window.number("Measured offset (Hz)") - offset) < 2
        and abs(window.number("Measured clock (ppm)") - clock_ppm) < 20
        and window.number("Latest superframe's BER") < 0.01
    )


def stream_loopback(window):
    meter = window.flowgraph.meter
    window.begin_spectrum()
    window.play_and_see(3.3, "spectrum", "constellation")
    window.until(lambda: shows_lock(window, 50, 100))
    window.slide(delay_ms=77.5, offset=-130, clock_ppm=-400)
    window.play(5.2)  # the superframe that this broke, and the next
    window.until(lambda: shows_lock(window, -130, -400) and window["Lost superframes"] == "1")
    window.until(lambda: window.number("Bits") == meter.results()["bits"] > 18000)
    window.flowgraph.reset.click()
    window.until(lambda: (window["Bits"], window["Lost superframes"]) == ("0", "0"))
    window.slide(snr_db=-20)
    window.play(4.5)
    window.until(lambda: "lock was lost" in window["Lock"])


def usrp_stream_receiver(window):
    window.until(lambda: window.number("Bits") > 0 and shows_lock(window, 4800, 2))
    assert (window["Total BER"], window["Lost superframes"]) == ("0", "0")


def main(name):
    module, blocks.throttle = importlib.import_module(name), Gate

    class Watched(getattr(module, name)):
        def show(self):
            super().show()
            try:
                globals()[name](Window(self))
            finally:
                Qt.QTimer.singleShot(0, self.close)
                self.stop()
                self.wait()

    module.main(Watched)


if __name__ == "__main__":
    sys.path.insert(0, ".")
    main(sys.argv.pop(1))
