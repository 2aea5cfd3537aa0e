# SPDX-License-Identifier: GPL-3.0-or-later
"""Small flowgraphs for tests, which fail where they would hang."""

import threading
import time

import numpy as np
import pmt
from gnuradio import blocks, gr

PATIENCE = 60  # seconds


def source(items):
    if isinstance(items, bytes):
        return blocks.vector_source_b(list(items))
    make = blocks.vector_source_c if np.iscomplexobj(items) else blocks.vector_source_f
    return make(items.ravel().tolist(), False, items.shape[1] if items.ndim > 1 else 1)


def sink(block, port=0):
    size = block.output_signature().sizeof_stream_item(port)
    makers = {1: blocks.vector_sink_b, 4: blocks.vector_sink_f}
    return makers[size]() if size in makers else blocks.vector_sink_c(size // 8)


def contents(vector_sink):
    items = vector_sink.data()
    return bytes(items) if isinstance(vector_sink, blocks.vector_sink_b) else np.array(items)


def wait(flowgraph):
    waiter = threading.Thread(target=flowgraph.wait, daemon=True)
    waiter.start()
    waiter.join(PATIENCE)
    hung = waiter.is_alive()
    flowgraph.stop()
    waiter.join(PATIENCE)
    assert not hung, "the flowgraph did not end by itself"


def run(flowgraph, most_items=10_000_000):
    flowgraph.start(most_items)
    wait(flowgraph)


def through(items, *chain, most_items=10_000_000):
    """What the last block makes of the items."""
    flowgraph, out = gr.top_block(), sink(chain[-1])
    flowgraph.connect(source(items), *chain, out)
    run(flowgraph, most_items)
    return contents(out)


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "the flowgraph made no progress"
        time.sleep(0.005)


def listen(flowgraph, block, port):
    """Returns a function that gives the port's PDUs so far, as (metadata, vector)."""
    store = blocks.message_debug()
    flowgraph.msg_connect(block, port, store, "store")

    def messages():
        pdus = (store.get_message(i) for i in range(store.num_messages()))
        return [(pmt.to_python(pmt.car(pdu)), pmt.to_python(pmt.cdr(pdu))) for pdu in pdus]

    return messages


def noise(count, seed=0):
    """Complex, white, and of unit variance."""
    parts = np.random.default_rng(seed).normal(0, 0.5**0.5, 2 * count)
    return parts.astype(np.float32).view(np.complex64)
