# SPDX-License-Identifier: GPL-3.0-or-later
"""The pipeline's stages alone, and the second core, which must change no result."""

import os
import pickle
import re
import signal
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from air.bursts import LEAD, RATE, Sent, receive
from apps.commands import wait_until
from gnuradio import ftn
from gnuradio.ftn import air, modem, spare_process
from gnuradio.ftn.air.acquisition.preamble_reader import Preamble
from gnuradio.ftn.air.demodulation.decoder import Job, decode_segment
from gnuradio.ftn.air.demodulation.segment import MARGIN
from gnuradio.ftn.air.demodulation.tracker import BurstTracker, Ended, Reached, Tracked
from gnuradio.ftn.air.formats.payload import first_header, pack_superframe
from gnuradio.ftn.air.stream.stream_format import MarkerInserter
from gnuradio.ftn.air.stream.synchronizer import Synchronizer
from gnuradio.ftn.spare_process import LENDER, Task
from gnuradio.ftn.sync.front_end import FrontEnd


def test_the_tracker_follows_a_burst_without_any_decoding():
    sent = Sent("ftn-qpsk", 3.0, "awgn", 10, offset=48, clock_ppm=400)
    front_end = FrontEnd(RATE, 4800, 1 << 18)
    front_end.push(sent.samples)
    first = Preamble(first_header(sent.mode, sent.payload), LEAD // 2 + 32, 0.01, False)
    tracker, steps = BurstTracker(front_end, first), []
    for step in [*tracker.reach(first)], tracker.advance(1 << 18):
        for each in step:
            steps.append(each)
            if isinstance(each, Tracked) and each.needs_verdict:
                tracker.trust(each.segment)
    assert list(map(type, steps)) == [Reached, Tracked, Tracked, Tracked, Ended]
    assert [each.needs_verdict for each in steps[1:4]] == [True, False, False]
    clocks = [(2 / each.segment.track.rate - 1) * 1e6 for each in steps[1:4]]
    assert clocks == pytest.approx([400] * 3, abs=3)


def test_the_decoder_needs_only_its_job_and_gives_plain_values():
    header = first_header(air.Mode(interleaver=1), payload := bytes(range(250)))
    link = header.layout.link
    symbols = modem.add_pilots(link, modem.encode(link, pack_superframe(header, payload, 0)))
    waveform = modem.Watterson(RATE, "awgn", 15).process(
        modem.modulate(link, np.pad(symbols, MARGIN), RATE)
    )
    job = Job(header.pack(), 2400, 4, modem.front_end(link, waveform, RATE), None, {0: MARGIN}, {})
    (outcome,), prior = pickle.loads(pickle.dumps(decode_segment(job, modem.ChannelPrior())))
    assert (outcome.is_whole, outcome.blocks, prior.confirmed) == (True, {0: payload}, True)


@pytest.fixture
def spare(monkeypatch):
    """The spare process, once it takes tasks, and a list of those that it has finished."""
    monkeypatch.setattr(spare_process, "_may_start", lambda: True)
    with LENDER.borrowed(1.0, decode_segment.__module__) as process:
        task = Task(partial(divmod, 7), 2)
        wait_until(lambda: process.offer(task))
        assert task.result() == (3, 1)
    finished, read = [], spare_process._read
    monkeypatch.setattr(spare_process, "_read", lambda slot: finished.append(1) or read(slot))
    yield process, finished
    LENDER.close()


@pytest.fixture(scope="module")
def mixed():
    """Long bursts and short ones, with lost samples and a fade, and what one core makes of them."""
    long = Sent("ftn-bpsk", 7.0, "awgn", 14, clock_ppm=60)
    damaged = np.delete(long.samples, np.s_[long.inside(2) : long.inside(2) + 901])
    damaged[long.inside(5, 0.1) : long.inside(6, 0)] = 0
    short = [Sent("ftn-16qam", 900, "awgn", 25, seed).samples for seed in range(4)]
    samples = np.concatenate([*short[:2], damaged, *short[2:]])
    receiver, superframes = air.Receiver(RATE, on_superframe=lambda s: superframes.append(s)), []
    bursts = [b for chunk in np.array_split(samples, 99) for b in receiver.push(chunk)]
    assert [burst.complete for burst in bursts] == [True, True, False, True, True]
    return samples, bursts, [(each.index, each.start, each.decoded.snr_db) for each in superframes]


def test_the_second_core_changes_no_result(spare, mixed):
    samples, bursts, superframes = mixed
    heard = []
    assert receive(samples, on_superframe=heard.append) == bursts
    assert [(each.index, each.start, each.decoded.snr_db) for each in heard] == superframes
    assert len(spare[1]) >= 5


def test_nothing_is_lost_if_the_spare_process_is_killed(spare, mixed):
    process, finished = spare

    def kill(superframe):
        if len(finished) >= 3 and not process.is_closed:
            os.kill(process._process.pid, signal.SIGKILL)

    assert receive(mixed[0], on_superframe=kill) == mixed[1]
    assert process.is_closed


def test_a_callback_that_raises_leaves_no_task_behind(spare, mixed):
    def refuse(superframe):
        if superframe.index == 1:
            raise KeyError

    with pytest.raises(KeyError):
        receive(mixed[0], on_superframe=refuse)
    assert receive(mixed[0]) == mixed[1]


def test_a_task_that_fails_there_fails_here(spare):
    with LENDER.borrowed(0, "math") as process:
        assert not process.offer(Task(lambda state: (1, state), 0))
        task = Task(partial(divmod, 1), 0)
        assert process.offer(task)
        with pytest.raises(ZeroDivisionError):
            task.result()


def test_a_stream_is_the_same_from_the_spare_process(spare):
    link = ftn.Link(frames=24)
    bits = np.random.default_rng(0).integers(0, 2, (6, link.data_bits), np.uint8)
    symbols = modem.add_pilots(link, np.concatenate([modem.encode(link, each) for each in bits]))
    waveform = modem.modulate(link, MarkerInserter(link).process(symbols), RATE)
    samples = modem.Watterson(RATE, "poor", 20).process(waveform)
    here, there = (Synchronizer(link, RATE).push(samples, offload) for offload in (False, True))
    assert len(here) >= 4 and len(spare[1]) >= 4
    assert [each.superframes for each in here] == [each.superframes for each in there]
    assert all(np.array_equal(a.samples, b.samples) for a, b in zip(here, there, strict=True))


def test_the_drawing_names_real_stages_and_values():
    root = Path(__file__).parents[2]
    drawing = (root / "docs/pipeline.md").read_text().split("```")[1]
    source = "".join(each.read_text() for each in root.glob("python/ftn/**/*.py"))
    names = set(re.findall(r"\b(?:[A-Z][a-z]\w+|[a-z]+_\w+)", drawing))
    assert len(names) > 12
    assert [name for name in names if not re.search(rf"(class|def) {name}\b", source)] == []
