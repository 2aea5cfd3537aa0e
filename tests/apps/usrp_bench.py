# SPDX-License-Identifier: GPL-3.0-or-later
"""Measurements of a USRP that are run in the namespace."""

import itertools
import os
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from gnuradio import blocks, ftn, gr
from gnuradio.ftn.radios import endpoints, virtual_usrp
from gnuradio.ftn.recordings.settings import EndpointSettings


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


def open_duplex(name):
    settings = EndpointSettings(rate=20e3, frequency=3.6e6, tx_gain=10, rx_gain=5)
    return endpoints.open_duplex(name, settings)


def hold_up_both_ends(name):
    """Stops this process for a while, and returns once both ends have reported it."""
    blocks = itertools.repeat(np.ones(1000, "c8"))
    with open_duplex(name) as (sink, source), closing(sink.play(blocks)) as sent:
        for count, _ in enumerate(source.items):
            next(sent)
            if count == 3:
                os.system(f"kill -STOP {os.getpid()}; sleep 0.3; kill -CONT {os.getpid()}")
            if sink.faults["underflows"] and source.faults["overflows"]:
                return
            assert count < 200


def hear_own_levels(name):
    """Sends a carrier for ever, 6 dB lower after 0.5 s, and prints both levels in dB."""
    levels, last = [], None
    blocks = (np.full(1000, 0.5 if k < 10 else 0.25, "c8") for k in itertools.count())
    with open_duplex(name) as (sink, source), closing(sink.play(blocks)) as sent:
        for frames in source.items:
            next(sent)
            level = round(20 * np.log10(abs(frames.view("c8").mean())))
            if level == last and level > -60 and level not in levels:
                levels.append(level)
            if len(levels) == 2:
                break
            last = level
    print(levels)


def slide_frequency(arguments):
    """Saves the USRP's frequency in MHz, and what passes the guard, after each step."""
    usrp, steps = make(arguments, True, 0, 20e3), []
    guard = ftn.usrp_guard(usrp, 20e3, 50e6)
    for frequency in (144e6, 7.1e6, 432e6):
        guard.set_frequency(frequency)
        flowgraph, passed = gr.top_block(), blocks.vector_sink_c()
        flowgraph.connect(blocks.vector_source_c([1]), guard, passed)
        flowgraph.run()
        flowgraph.disconnect_all()
        steps.append((round(usrp.get_center_freq() / 1e6), round(passed.data()[0].real)))
    Path("steps").write_text(str(steps))
