# SPDX-License-Identifier: GPL-3.0-or-later
"""Flowgraphs can be stopped, started, locked and rewired, and set from other threads."""

import gc
import threading
import weakref

import numpy as np
import pytest
from flowgraphs import contents, listen, run, sink, source, through, until, wait
from gnuradio import blocks, ftn, gr
from gnuradio.ftn.blocks.buffered import BufferedBlock
from gnuradio.ftn.blocks.lifetime import PythonBlock

LINK = ftn.Link(frames=8)
RATE = 4800


@pytest.fixture(params=["paper", "adaptive"])
def metered_link(request):
    flowgraph, meter = gr.top_block(), ftn.error_meter(seed=3)
    receiver = ftn.receiver(LINK, RATE, request.param)
    chain = ftn.transmitter(LINK, RATE), ftn.watterson_channel(RATE, "awgn", 20), receiver
    flowgraph.connect(ftn.reference_source(3), *chain, meter)
    stats = listen(flowgraph, receiver, "stats")

    def await_stream(number):
        until(lambda: [meta["superframe"] for meta, _ in stats()].count(0) == number)
        until(lambda: meter.results()["bits"] > 3 * LINK.data_bits)
        assert meter.results()["errors"] == 0

    yield flowgraph, receiver, await_stream
    flowgraph.stop()
    wait(flowgraph)


def test_stop_and_start_begin_a_new_stream(metered_link, capfd):
    flowgraph, _, await_stream = metered_link
    for number in (1, 2, 3):
        flowgraph.start()
        await_stream(number)
        flowgraph.stop()
        wait(flowgraph)
    assert capfd.readouterr() == ("", "")


def test_lock_and_rewire_begin_a_new_stream(metered_link):
    flowgraph, receiver, await_stream = metered_link
    symbols = sink(receiver, 1)
    flowgraph.start()
    await_stream(1)
    for number, rewire in enumerate([flowgraph.connect, flowgraph.disconnect] * 2, start=2):
        flowgraph.lock()
        rewire((receiver, 1), symbols)
        flowgraph.unlock()
        await_stream(number)
    assert np.mean(abs(contents(symbols).real)) == pytest.approx(1, abs=0.1)


def test_a_finished_flowgraph_runs_again_alike():
    flowgraph, channel = gr.top_block(), ftn.watterson_channel(RATE, "poor", 10)
    out, runs = sink(channel), []
    flowgraph.connect(ftn.reference_source(length=300), ftn.transmitter(LINK, RATE), channel, out)
    for _ in range(2):
        out.reset()
        run(flowgraph)
        runs.append(contents(out))
    assert runs[0].size > 0
    assert np.array_equal(*runs)


def test_a_block_lives_as_long_as_its_flowgraph():
    flowgraph, block = gr.top_block(), ftn.reference_source(length=5)
    out, alive = sink(block), weakref.ref(block)
    flowgraph.connect(block, out)
    del block
    ftn.reference_source()
    gc.collect()
    run(flowgraph)
    assert len(contents(out)) == 5
    del flowgraph
    gc.collect()
    ftn.reference_source()
    gc.collect()
    assert alive() is None


def live_blocks():
    return sum(isinstance(each, PythonBlock) for each in gc.get_objects())


@pytest.mark.parametrize("is_started", [False, True])
def test_flowgraphs_that_are_dropped_are_freed(is_started):
    def use_and_drop():
        flowgraph, receiver = gr.top_block(), ftn.receiver(LINK, RATE)
        sender = ftn.reference_source(length=300), ftn.transmitter(LINK, RATE, sync=True)
        flowgraph.connect(*sender, ftn.synchronizer(LINK, RATE), receiver, ftn.error_meter())
        flowgraph.connect(ftn.burst_transmitter(RATE, payload=b"x"), ftn.burst_receiver(RATE))
        stats = listen(flowgraph, receiver, "stats")
        if is_started:
            run(flowgraph)
            assert stats()

    def count():
        gc.collect()
        ftn.reference_source()  # a new block releases the unused ones
        gc.collect()
        return live_blocks()

    before = count()
    use_and_drop()
    assert count() <= before


def test_an_exception_ends_the_flowgraph():
    receiver = ftn.receiver(LINK, RATE, "paper", on_superframe=lambda decoded: 1 / 0)
    assert through(bytes(1000), ftn.transmitter(LINK, RATE), receiver) == b""
    assert isinstance(receiver.error, ZeroDivisionError)


class Packer(BufferedBlock):
    def __init__(self):
        super().__init__("packer", [np.uint8], [], capacity=100, messages=["out"])

    def _step(self, ended):
        (data,) = self._inputs
        if not data or (data.room and not ended):
            return False
        self._publish("out", ({"ended": ended}, data.take(100)))
        return True


@pytest.mark.parametrize("length", [0, 1, 99, 100, 101, 250])
def test_a_block_with_no_outputs_drains(length):
    flowgraph, packer, data = gr.top_block(), Packer(), bytes(range(length))
    flowgraph.connect(source(data), packer)
    packets = listen(flowgraph, packer, "out")
    run(flowgraph)
    assert b"".join(vector.tobytes() for _, vector in packets()) == data


def test_setters_work_from_many_threads_while_it_runs():
    flowgraph, channel = gr.top_block(), ftn.watterson_channel(RATE, "poor", 10)
    out, gains = blocks.probe_signal_c(), blocks.probe_signal_vc(2)
    flowgraph.connect(blocks.vector_source_c([1j] * 100, True), channel, out)
    flowgraph.connect((channel, 1), gains)
    settings = {
        channel.set_snr_db: [0, 30, None],
        channel.set_doppler_spread: [0, 20, None],
        channel.set_profile: ["mid-nvis", [ftn.Path(n / 999, spread=1) for n in range(5)], "awgn"],
    }
    threads = [
        threading.Thread(target=list, args=[map(setter, values * 30)])
        for setter, values in settings.items()
    ]
    flowgraph.start()
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    # The last settings leave a plain wire, whose second gain is filled with zero.
    until(lambda: out.level() == 1j and list(gains.level()) == [1, 0])
    flowgraph.stop()
    wait(flowgraph)
