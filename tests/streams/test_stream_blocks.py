# SPDX-License-Identifier: GPL-3.0-or-later
"""The synchronizer in flowgraphs, with the blocks that must stay in step behind it."""

import numpy as np
import pmt
import pytest
from flowgraphs import listen, noise, run, sink, source, through
from gnuradio import blocks, ftn, gr
from gnuradio.ftn import air, modem
from gnuradio.ftn.design.sequences import random_bytes
from gnuradio.ftn.modem.byte_stream import payload_bytes

LINK, RATE = ftn.Link(frames=16), 8000
SIZE = payload_bytes(LINK)
CYCLE = round((LINK.superframe_length + 8 * 148) * RATE / LINK.symbol_rate)  # samples


def sent(superframes, link=LINK, rate=RATE, **options):
    data = random_bytes(0, superframes * payload_bytes(link)).tobytes()
    return through(data, ftn.transmitter(link, rate, **options)).astype(np.complex64)


@pytest.fixture(scope="module")
def heard():
    faded = modem.Watterson(RATE, "poor", 20, seed=2).process(sent(6, sync=True))
    return 1e-3 * air.Impairments(RATE, offset=-70, clock_ppm=150).process(faded)


def measure(samples, algorithm, tags=(), search=False):
    flowgraph, meter = gr.top_block(), ftn.error_meter()
    synchronizer = ftn.synchronizer(LINK, RATE, search)
    receiver = ftn.receiver(LINK, RATE, algorithm)
    radio = blocks.vector_source_c(samples.tolist(), False, 1, tags)
    flowgraph.connect(radio, synchronizer, receiver, meter)
    flowgraph.msg_connect(receiver, "decisions", meter, "decisions")
    stats, status = listen(flowgraph, receiver, "stats"), listen(flowgraph, synchronizer, "status")
    run(flowgraph)
    results, numbers = meter.results(), [metadata["superframe"] for metadata, _ in stats()]
    assert results["bits"] == 8 * SIZE * len(numbers)
    assert results["errors"] == 0
    assert not numbers or results["ber_by_pass"][-1] == 0
    return numbers, results.get("lost_superframes"), [metadata for metadata, _ in status()]


@pytest.mark.parametrize("algorithm", ["paper", "adaptive"])
def test_the_meter_stays_in_step_through_a_late_start_an_overflow_and_a_restart(heard, algorithm):
    broken = np.delete(heard, int(3.5 * CYCLE) + np.arange(777))
    samples = np.concatenate([broken[CYCLE // 2 : int(5.5 * CYCLE)], heard[: int(2.5 * CYCLE)]])
    numbers, lost, status = measure(samples, algorithm)
    assert (numbers, lost) == ([1, 2, 4, 0, 1], 1)
    locked = [each for each in status if each["locked"]]
    assert all(abs(each["offset_hz"] + 70) < 2 for each in locked)
    assert abs(np.median([each["clock_ppm"] for each in locked]) - 150) < 15
    assert abs(np.median([each["level_db"] for each in locked]) + 60) < 4
    assert sum("lock was lost" in each.get("note", "") for each in status) == 2
    assert status[-1]["note"] == "the input has ended"


def test_a_gap_that_the_radio_declares_is_a_lost_superframe(heard):
    def stamp(offset, seconds):
        time = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))
        return gr.python_to_tag((offset, pmt.intern("rx_time"), time))

    at = int(1.4 * CYCLE)
    tags = stamp(0, 5), stamp(at, 5 + (at + 1) / RATE)
    assert measure(np.delete(heard[: 4 * CYCLE + 400], at), "paper", tags)[:2] == ([0, 2, 3], 1)


def test_noise_and_another_link_give_no_lock_and_say_so():
    numbers, _, status = measure(noise(3 * CYCLE), "paper")
    assert not numbers and not any(each["locked"] for each in status)
    assert "no markers" in status[0]["note"]
    for other in ({"interleaver_seed": 1}, {"tau": 0.84}, {"frames": 20}):
        stream = sent(3, ftn.Link(**{"frames": 16} | other), sync=True)
        numbers, _, status = measure(stream + 0.1 * noise(stream.size), "paper")
        assert not numbers and not any(each["locked"] for each in status)
        assert "not this link's" in status[0]["note"]


@pytest.mark.parametrize("rate", [3240, 44100])
def test_the_output_is_the_plain_waveform(rate):
    plain, marked = sent(2, rate=rate), sent(2, rate=rate, sync=True)
    offset = 0 if rate == 3240 else 33
    late = air.Impairments(rate, offset=offset, delay=0.12345).process(np.pad(marked, (0, rate)))
    out = through(7j * late, ftn.synchronizer(LINK, rate))[: plain.size]
    gain = np.vdot(plain, out) / np.vdot(plain, plain)
    assert abs(gain) == pytest.approx(1, abs=0.05)
    # The phase is free to wander as slowly as any fading does.
    blocks_of = [each[: plain.size // 40 * 40].reshape(40, -1) for each in (plain, out)]
    gains = np.sum(blocks_of[0].conj() * blocks_of[1], 1) / np.sum(abs(blocks_of[0]) ** 2, 1)
    assert np.mean(abs(blocks_of[1] - gains[:, None] * blocks_of[0]) ** 2) < 1e-3


def test_the_search_finds_a_far_carrier():
    samples = air.Impairments(RATE, offset=-1900).process(sent(3, sync=True))
    samples = samples + 0.3 * noise(samples.size)
    assert measure(samples, "paper")[0] == []
    numbers, _, status = measure(samples, "paper", search=True)
    assert numbers[-2:] == [1, 2]
    assert status[-1]["offset_hz"] == pytest.approx(-1900, abs=1)


def test_a_strong_neighbour_does_not_hold_the_search():
    link, rate = ftn.Link(frames=16), 24_000
    ours, theirs = sent(7, link, rate, sync=True), sent(10, link, rate)
    samples = ours + 5 * air.Impairments(rate, offset=8000).process(theirs[: ours.size])
    synchronizer = ftn.synchronizer(link, rate, search=True)
    through(samples + 0.3 * noise(ours.size), synchronizer)
    assert synchronizer.status.offset_hz == pytest.approx(0, abs=1)


def test_the_separate_blocks_make_the_same_stream_however_it_is_cut():
    data = random_bytes(0, 2 * SIZE).tobytes()
    chain = ftn.encoder(LINK), ftn.pilot_framer(LINK), ftn.sync_inserter(LINK)
    separate = through(data, *chain, ftn.modulator(LINK, RATE), most_items=97)
    assert np.array_equal(separate, sent(2, sync=True))


def test_the_markers_take_under_five_percent_at_the_default_link():
    link = ftn.Link()
    assert 1 < sent(1, link, 4800, sync=True).size / sent(1, link, 4800).size < 1.05


def test_a_file_comes_back_whole():
    data = random_bytes(5, 2 * SIZE + 17).tobytes()
    flowgraph, receiver = gr.top_block(), ftn.receiver(LINK, RATE)
    out = sink(receiver)
    flowgraph.connect(
        source(data),
        ftn.transmitter(LINK, RATE, sync=True),
        ftn.impairments(RATE, offset=5, delay=3 / RATE),
        ftn.synchronizer(LINK, RATE),
        receiver,
        out,
    )
    run(flowgraph)
    assert bytes(out.data()) == data
