# SPDX-License-Identifier: GPL-3.0-or-later
"""Measurements of a USRP with GNU Radio's own blocks alone. They run in the namespace."""

import time

import numpy as np
from gnuradio import blocks, gr
from gnuradio.ftn.radios import virtual_usrp


def make(arguments, transmit, frequency, rate, gain=0, lo_offset=0):
    from gnuradio import uhd

    virtual_usrp.load()
    stream = uhd.stream_args("fc32", channels=[0])
    usrp = uhd.usrp_sink(arguments, stream, "") if transmit else uhd.usrp_source(arguments, stream)
    usrp.set_samp_rate(rate)
    usrp.set_center_freq(uhd.tune_request(frequency, lo_offset))
    usrp.set_gain(gain)
    return usrp


def record_tone(arguments, tone, sender, listeners):
    """Sends 0.3 s of a tone, and saves the 0.2 s in its middle as each listener hears them."""
    from gnuradio import uhd

    flowgraph = gr.top_block()
    sink = make(arguments, True, *sender)
    rate = sink.get_samp_rate()
    samples = 0.5 * np.exp(2j * np.pi * tone / rate * np.arange(int(0.3 * rate)))
    flowgraph.connect(blocks.vector_source_c(samples), sink)
    timed, heard = [(sink, 0.0)], []
    for number, (extra, *settings) in enumerate(listeners):
        source = make(f"{arguments},serial=rx{number}{extra}", False, *settings)
        heard.append(blocks.vector_sink_c())
        head = blocks.head(gr.sizeof_gr_complex, round(0.2 * source.get_samp_rate()))
        flowgraph.connect(source, head, heard[-1])
        timed.append((source, 0.05))
    start = time.monotonic() + 1.5
    for usrp, delay in timed:
        usrp.set_start_time(usrp.get_time_now() + uhd.time_spec(start + delay - time.monotonic()))
    flowgraph.run()
    np.savez("heard", *(each.data() for each in heard))
