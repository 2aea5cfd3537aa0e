# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a flowgraph's USRP from sending or listening on a frequency that was not asked for."""

from typing import Any

from gnuradio import blocks, gr

from .usrp_tuning import choose_port, tune

_RATE_TOLERANCE = 1e-5  # a tenth of the clock error that the receivers follow


class usrp_guard(gr.hier_block2):
    """Tunes a USRP Sink or Source, and passes samples only while it is on that frequency.

    What the USRP cannot do ends the program with one line. A later frequency that it cannot take
    is logged, and the output is zero until there is one that it can.

    Args:
        sample_rate: What the flowgraph assumes, and so what the USRP must really have.
        lo_offset: How far above the frequency the oscillator is put, in Hz.
        subdev, antenna: Empty leaves them as they are.
    """

    def __init__(
        self,
        usrp: Any,
        sample_rate: float,
        frequency: float,
        lo_offset: float = 0.0,
        subdev: str = "",
        antenna: str = "",
    ) -> None:
        stream = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("ftn_usrp_guard", stream, stream)
        self._usrp, self._lo_offset = usrp, lo_offset
        self._switch = blocks.multiply_const_cc(1)
        self.connect(self, self._switch, self)
        try:
            gain = usrp.get_gain(0)
            choose_port(usrp, subdev, antenna)
            usrp.set_gain(gain, 0)
            usrp.set_samp_rate(sample_rate)
            rate = usrp.get_samp_rate()
            if abs(rate - sample_rate) > _RATE_TOLERANCE * sample_rate:
                raise ValueError(f"its nearest sample rate is {rate:.10g} Hz")
            self._tune(frequency)
        except (RuntimeError, LookupError, ValueError) as error:
            raise SystemExit(f"The USRP is not started: {' '.join(str(error).split())}") from None

    def set_frequency(self, frequency: float) -> None:
        self._switch.set_k(0)
        try:
            self._tune(frequency)
        except (RuntimeError, ValueError) as error:
            gr.logger("usrp_guard").error(f"The USRP is muted: {error}")
        else:
            self._switch.set_k(1)

    def _tune(self, frequency: float) -> None:
        if not frequency > 0:
            raise ValueError("it needs a frequency")
        tune(self._usrp, frequency, self._lo_offset)
