# SPDX-License-Identifier: GPL-3.0-or-later
"""The block sends what a Station does. examples/two_way_link.grc has two of them talk."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, ftn, gr
from gnuradio.ftn import arq

RATE = 8000


def run(station, heard, *commands, port=None):
    flowgraph, sink, events = gr.top_block(), blocks.vector_sink_c(), blocks.message_debug()
    flowgraph.connect(blocks.vector_source_c(heard), station, sink)
    flowgraph.msg_connect(station, "events", events, "store")
    for command in commands:
        message, usual = pmt.to_pmt(command), "commands"
        if isinstance(command, np.ndarray):
            message, usual = pmt.cons(pmt.make_dict(), message), "pdus"
        station.to_basic_block()._post(pmt.intern(port or usual), message)
    flowgraph.run()
    assert station.error is None
    told = [pmt.to_python(pmt.car(events.get_message(n))) for n in range(events.num_messages())]
    return np.array(sink.data()), sink.tags(), told


def test_tags_enclose_all_that_is_sent_and_bad_commands_do_no_harm():
    commands = ("connect", "connect ?", 7, "connect n0call-2")
    sent, (on, off), _ = run(ftn.station("N0CALL-1"), np.zeros(5 * RATE + 7), *commands)
    first, *_, last = np.flatnonzero(sent)
    assert sent.size == 5 * RATE + 7
    assert [(str(tag.key), pmt.to_bool(tag.value)) for tag in (on, off)] == [
        ("keyed", True),
        ("keyed", False),
    ]
    assert 0 <= first - on.offset < 0.05 * RATE and 0 < off.offset - last < 0.1 * RATE


def test_it_answers_a_call_only_while_it_listens():
    caller = arq.Station("N0CALL-1")
    caller.connect("N0CALL-2")
    heard = caller.process(np.zeros(6 * RATE))
    sent, _, (event,) = run(ftn.station("N0CALL-2"), heard)
    assert sent.any() and (event["kind"], event["caller"]) == ("pending", "N0CALL-1")
    assert not run(ftn.station("N0CALL-2"), heard, "listen off")[0].any()


@pytest.mark.parametrize("port", [None, "pdus", "commands"])
def test_messages_act_in_the_order_in_which_they_were_posted(port):
    station = ftn.station("N0CALL-1")
    messages = np.zeros(100, np.uint8), "connect N0CALL-2", "close"
    assert run(station, np.zeros(RATE), *messages, port=port)[2] == []
    assert (station.status.state, station.status.queued) == ("calling", 100)
    (event,) = run(station, np.zeros(RATE), np.zeros(5, np.uint8), "abort", port=port)[2]
    assert (event["undelivered"], station.status.queued) == (105, 0)


def test_tags_pair_when_the_input_ends_in_a_transmission_and_after_a_restart():
    station = ftn.station("N0CALL-1", connect="N0CALL-2")
    for seconds in (2, 4):
        sent, (on, off), _ = run(station, np.zeros(seconds * RATE))
        first, *_, last = np.flatnonzero(sent)
        assert pmt.to_bool(on.value) and not pmt.to_bool(off.value)
        assert on.offset <= first and last < off.offset
        assert sent.size == seconds * RATE + (seconds == 2)
