# SPDX-License-Identifier: GPL-3.0-or-later
"""The error meter counts what a plain comparison counts."""

import numpy as np
import pmt
import pytest
from apps.commands import wait_until
from flowgraphs import contents, listen, run, sink, source, through
from gnuradio import ftn, gr
from gnuradio.ftn.modem.byte_stream import payload_bytes, unpack
from gnuradio.ftn.modem.pass_errors import PassErrors


def reference(seed, length):
    flowgraph, block = gr.top_block(), ftn.reference_source(seed, length)
    out = sink(block)
    flowgraph.connect(block, out)
    run(flowgraph)
    return np.frombuffer(contents(out), np.uint8)


@pytest.mark.parametrize("given_data", [False, True])
@pytest.mark.parametrize("most_items", [7, 10_000_000])
def test_counts_and_rates(given_data, most_items):
    sent = reference(5, 20_050)
    flips = np.random.default_rng(0).random(8 * sent.size) < 0.01
    meter = ftn.error_meter(*((0, sent.tobytes()) if given_data else (5, None)), window=100)
    flowgraph, recent, total = gr.top_block(), sink(meter), sink(meter, 1)
    flowgraph.connect(source((sent ^ np.packbits(flips)).tobytes()), meter, recent)
    flowgraph.connect((meter, 1), total)
    stats = listen(flowgraph, meter, "stats")
    run(flowgraph, most_items)
    counts = {
        "bits": flips.size,
        "errors": flips.sum(),
        "ber": flips.mean(),
        "extra_bytes": 0,
        "missing_bytes": 0,
    }
    assert meter.results() == counts | {"ber_by_pass": []}
    assert [meta for meta, _ in stats()] == [counts]
    windows = flips[:160_000].reshape(-1, 800).mean(axis=1)
    assert np.allclose(contents(recent), windows)
    assert np.allclose(contents(total), np.cumsum(windows) / np.arange(1, 201))


def test_extra_bytes_and_stray_messages_are_not_counted():
    flowgraph, meter = gr.top_block(), ftn.error_meter(data=[1, 2, 3])
    flowgraph.connect(source(bytes([1, 2, 0, 9, 9])), meter)
    for stray in (pmt.intern("hello"), pmt.cons(pmt.make_dict(), pmt.init_u8vector(1, [0]))):
        meter.to_basic_block()._post(pmt.intern("decisions"), stray)
    run(flowgraph)
    expected = {
        "bits": 24,
        "errors": 2,
        "ber": 2 / 24,
        "ber_by_pass": [],
        "extra_bytes": 2,
        "missing_bytes": 0,
    }
    assert meter.results() == expected


def test_ber_after_each_pass():
    link, flowgraph, meter, seen = ftn.Link(frames=20), gr.top_block(), ftn.error_meter(7), []
    sent = reference(7, 4 * payload_bytes(link))
    receiver = ftn.receiver(link, 4800, "paper", on_superframe=seen.append)
    channel = ftn.watterson_channel(4800, "awgn", 4.5)
    flowgraph.connect(source(sent.tobytes()), ftn.transmitter(link, 4800), channel, receiver, meter)
    flowgraph.msg_connect(receiver, "decisions", meter, "decisions")
    stats = listen(flowgraph, meter, "stats")
    run(flowgraph)
    passes = [np.concatenate([unpack(link, each.passes[n]) for each in seen]) for n in range(3)]
    results = meter.results()
    assert results["ber_by_pass"] == [np.unpackbits(each ^ sent).mean() for each in passes]
    assert results["ber_by_pass"][0] > results["ber_by_pass"][2] == results["ber"] > 0
    wrong = np.unpackbits(passes[-1] ^ sent).reshape(4, -1)
    *reports, _ = (metadata for metadata, _ in stats())
    assert [each["latest_ber"] for each in reports] == pytest.approx(wrong.mean(axis=1))
    assert all(each["bits"] > n * wrong.shape[1] for n, each in enumerate(reports))


def test_a_superframe_that_stops_early_repeats_its_last_pass():
    errors = PassErrors()
    for row in ([8, 1], [20, 10, 4, 0], [1]):
        errors.add(100, row)
    assert errors.rates() == [29 / 300, 12 / 300, 6 / 300, 2 / 300]


def test_a_stream_that_ends_early_is_missing_bytes():
    meter = ftn.error_meter(data=bytes(1000))
    through(bytes(10), meter)
    assert (meter.results()["errors"], meter.results()["missing_bytes"]) == (0, 990)


def test_the_totals_begin_again_after_a_reset():
    class Gate(gr.sync_block):
        allowed = 1000

        def work(self, inputs, outputs):
            count = min(len(inputs[0]), self.allowed - self.nitems_read(0))
            outputs[0][:count] = inputs[0][:count]
            return count

    sent = reference(0, 3000).copy()
    sent[:1000] ^= 0xFF
    sent[1000::10] ^= 1
    meter, gate = ftn.error_meter(window=1000), Gate("gate", [np.uint8], [np.uint8])
    flowgraph, total = gr.top_block(), sink(meter, 1)
    flowgraph.connect(source(sent.tobytes()), gate, meter, sink(meter))
    flowgraph.connect((meter, 1), total)
    flowgraph.start()
    wait_until(lambda: meter.results()["errors"] == 8000)
    meter.to_basic_block()._post(pmt.intern("reset"), pmt.PMT_T)
    wait_until(lambda: meter.results()["bits"] == 0)
    gate.allowed = 3000
    flowgraph.wait()
    assert (meter.results()["bits"], meter.results()["errors"]) == (16_000, 200)
    assert list(total.data()) == pytest.approx([1, 1 / 80, 1 / 80])
