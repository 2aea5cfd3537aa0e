# SPDX-License-Identifier: GPL-3.0-or-later
"""Files over a link that the test works, and what the air may try on an inbox."""

import errno
import hashlib
import os
import random
import shutil
import tempfile
import time
import unicodedata
from pathlib import Path

import pytest
from gnuradio.ftn.stations.files.inbox import Inbox, safe_name
from gnuradio.ftn.stations.files.messages import GREETING, FilePiece, Held, Offer, Receipt, pack
from gnuradio.ftn.stations.files.receiver import FileReceiver
from gnuradio.ftn.stations.files.sender import FileSender, wrap
from hypothesis import given
from hypothesis import strategies as st
from stations.fakes import FakeStation

GOLDEN = Path(__file__).with_name("golden")


@pytest.fixture(autouse=True, scope="module")
def no_waiting_for_the_disk():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: None)
        yield


def offer_of(data, name=b"a"):
    return Offer(len(data), hashlib.sha256(data).digest(), name)


def write(name, data):
    Path(name).write_bytes(data)
    return Path(name)


def contents(folder="inbox"):
    return {each.name: each.read_bytes() for each in Path(folder).iterdir() if each.is_file()}


class Pair:
    """Each is a new start of both programs."""

    def __init__(self, *paths, folder="inbox", limit=100_000, wanted=500):
        self.a, self.b, self.notes = FakeStation("N1CALL", wanted), FakeStation(), []
        self.outgoing = [wrap(Path(each)) for each in paths]
        self.sender = FileSender(self.a, "N0CALL", self.outgoing, self.notes.append)
        self.receiver = FileReceiver(self.b, Inbox(Path(folder), limit), self.notes.append)
        self.streams, self.seconds = [b"", b""], 0

    def step(self):
        self.seconds += 1
        self.sender.step(self.a.moment(self.seconds))
        self.receiver.step(self.b.moment(self.seconds))

    def turn(self):
        a, b = self.a, self.b
        if a.state == "calling":
            a.link()
            b.link(*a.ends)
        for number, (one, other) in enumerate([(a, b), (b, a)]):
            self.step()
            other.hear(data := one.acknowledge(one.wanted))
            self.streams[number] += data
        if a.is_linked != b.is_linked or (
            "closing" in (a.state, b.state) and not a.queue + b.queue
        ):
            self.cut("closed")

    def cut(self, reason="nothing was heard"):
        for each in (self.a, self.b):
            if each.is_linked:
                each.end(reason)
        self.step()

    def run(self, turns=1000):
        for _ in range(turns):
            if not self.sender.is_finished:
                self.turn()
        return self

    def outcomes(self):
        assert self.sender.is_finished
        return [each.outcome if each.receipt is None else each.receipt for each in self.outgoing]

    def tell_receiver(self, stream):
        self.b.link("N1CALL", "N0CALL")
        self.b.hear(stream)
        self.receiver.step(self.b.moment())


def test_files_arrive_once_and_replace_nothing():
    files = {"empty": b"", "log.tar.gz": random.Random(0).randbytes(9000), "søknad.txt": b"new"}
    Path("inbox").mkdir()
    write("inbox/log.tar.gz", b"mine")
    Path("inbox/søknad.txt").symlink_to("../outside")
    paths = [write(*each) for each in files.items()]
    first = Pair(*paths).run()
    assert first.outcomes() == [Receipt.STORED] * 3 and len(first.streams[0]) < 9250
    again = Pair(*paths).run()
    assert again.outcomes() == [Receipt.ALREADY_THERE] * 3 and len(again.streams[0]) < 700
    renamed = {"empty": b"", "log-2.tar.gz": files["log.tar.gz"], "søknad-2.txt": b"new"}
    assert contents() == renamed | {"log.tar.gz": b"mine"}
    assert not Path("outside").exists() and not contents("inbox/.partial")


def test_a_short_file_takes_one_turn_each_way():
    assert Pair(write("a", bytes(400))).run(2).outgoing[0].is_delivered


@given(st.lists(st.integers(0, 3000), min_size=1, max_size=3), st.randoms(use_true_random=False))
def test_cuts_and_restarts_lose_nothing_and_claim_nothing(sizes, chance):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, "inbox")
        files = {f"f{n}": random.Random(n).randbytes(size) for n, size in enumerate(sizes)}
        paths = [write(Path(name, each), data) for each, data in files.items()]
        pair = Pair(*paths, folder=folder)
        for _ in range(12):
            pair.run(chance.randrange(4))
            pair.step()
            if chance.random() < 0.5:  # these arrive, but are not acknowledged
                pair.b.hear(pair.a.queue[: chance.randrange(500)])
            pair.cut()
            held = {each[-64:]: data for each, data in contents(folder / ".partial").items()}
            for file in pair.outgoing:
                there = contents(folder).get(file.name, held.get(file.offer.sha256.hex(), b""))
                assert files[file.name].startswith(there) and file.arrived <= len(there)
                assert not file.is_delivered or file.name in contents(folder)
            if pair.sender.is_finished or chance.random() < 0.3:
                pair = Pair(*paths, folder=folder)
        pair.run()
        assert all(each.is_delivered for each in pair.outgoing) and contents(folder) == files


def test_it_calls_again_only_while_it_gets_further_and_a_restart_resumes():
    pair = Pair(write("a", data := random.Random(1).randbytes(20_000))).run(20)
    pair.cut()
    assert pair.a.state == "calling"
    pair.run(1).cut()
    assert pair.outcomes() == ["the link ended: nothing was heard"]
    assert pair.outgoing[0].arrived == len(*contents("inbox/.partial").values()) > 8000
    again = Pair("a").run()
    assert contents() == {"a": data} and len(again.streams[0]) < 20_700 - pair.outgoing[0].arrived


def test_a_spoilt_partial_file_is_found_by_the_hash_and_sent_afresh():
    Pair(write("a", data := random.Random(2).randbytes(5000))).run(5).cut()
    write(*Path("inbox/.partial").iterdir(), bytes(1000))
    pair = Pair("a").run()
    assert pair.outcomes() == [Receipt.STORED] and contents() == {"a": data}
    assert "a from N1CALL: dropped, as its hash does not agree" in pair.notes


@pytest.mark.parametrize("turns", [1, 8])
@pytest.mark.parametrize(
    ("deed", "cause"),
    [
        (lambda path: path.rename("elsewhere"), "renamed or deleted"),
        (lambda path: path.write_bytes(b"x" * 9000), "it was changed"),
        (lambda path: path.write_bytes(b"x"), "it was changed"),
        (lambda path: [path.unlink(), path.mkdir()], "Is a directory"),
        (lambda path: path.touch(), None),
    ],
)
def test_a_file_that_changes_before_or_in_its_turn_is_named_and_the_others_go(deed, cause, turns):
    files = {"a": b"a" * 2000, "b": b"b" * 9000, "c": b"c" * 300}
    pair = Pair(*(write(*each) for each in files.items()))
    pair.run(turns)
    time.sleep(0.02)  # a file system's clock moves in steps
    deed(Path("b"))
    first, second, third = pair.run().outcomes()
    assert first == third == Receipt.STORED and (cause in second if cause else second == first)
    if cause:
        del files["b"]
    assert contents() == files and len(pair.streams[0]) < (9000 if cause else 12_000)


def test_small_files_that_are_there_already_cost_little_more_than_their_offers():
    paths = [write(f"f{n}", bytes([n]) * 3000) for n in range(8)]
    assert Pair(*paths, wanted=20_000).run(8).outcomes() == [Receipt.STORED] * 8
    again = Pair(*paths, wanted=20_000).run()
    assert again.outcomes() == [Receipt.ALREADY_THERE] * 8 and len(again.streams[0]) < 1400


def test_a_refused_file_costs_little_and_the_next_goes_on():
    pair = Pair(write("big", bytes(50_001)), write("small", b"s"), limit=50_000).run()
    assert pair.outcomes() == [Receipt.TOO_LARGE, Receipt.STORED] and len(pair.streams[0]) < 700
    assert contents() == {"small": b"s"} and pair.outgoing[0].arrived == 0


def test_a_full_disk_is_a_refusal(monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=1_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert Pair(write("a", b"a")).run().outcomes() == [Receipt.CANNOT_STORE]


def test_a_file_system_without_links_replaces_nothing_either(monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "no links")

    monkeypatch.setattr(os, "link", refuse)
    for data in (b"first", b"second"):
        Pair(write("a", data)).run()
    assert contents() == {"a": b"first", "a-2": b"second"}


@pytest.mark.parametrize(("size", "most"), [(1000, 4), (2, 100)])
def test_partial_files_are_limited_in_size_and_in_number(size, most):
    inbox = Inbox(Path("inbox"), 1000)
    for number in range(110):
        inbox.begin(offer := Offer(size, bytes([number]) * 32, b"a"))
        inbox.write(offer, FilePiece(0, bytes(size - 1)))
        os.utime(inbox._partial(offer), (number, number))
    kept = sorted(int(name[-2:], 16) for name in contents("inbox/.partial"))
    assert kept == list(range(110 - most, 110))


@pytest.mark.parametrize(
    ("answer", "failure"),
    [
        (b"[Pat-0.13.1-B2FHM$]\r", "not gr_ftn's file transfer"),
        (b"FTNF\x02", "version 2"),
        (GREETING + pack(Held(2)), "out of turn"),
        (GREETING + b"V\x09", "unknown receipt"),
        (b"", "has not answered for 300 s"),
    ],
)
def test_a_sender_gives_up_on_another_program(answer, failure):
    pair = Pair(write("a", b"a"))
    pair.a.link()
    pair.step()
    pair.a.hear(answer)
    for _ in range(305):
        pair.a.acknowledge()
        pair.step()
    assert failure in pair.outcomes()[0] and pair.a.state == "idle"


def test_a_receiver_tells_its_version_and_gives_up_on_another_program():
    pair = Pair()
    pair.tell_receiver(b"FTNF\x02")
    assert (pair.b.state, pair.b.queue) == ("closing", GREETING)
    pair.b.end()
    pair.tell_receiver(b"")
    pair.receiver.step(pair.b.moment(301))
    assert pair.b.state == "idle"


def test_version_1_is_still_sent_and_understood():
    """The file was interrupted after 100 bytes, and is then sent with a new one."""
    shutil.copytree(GOLDEN / "partial-1", "inbox/.partial")
    files = {"count.bin": bytes(range(256)), "hello.txt": b"Hello\n"}
    pair = Pair(*(write(*each) for each in files.items()), wanted=60).run()
    golden = [(GOLDEN / f"{end}-1.bin").read_bytes() for end in ("sender", "receiver")]
    assert pair.streams == golden and contents() == files

    shutil.copytree(GOLDEN / "partial-1", "other/.partial")
    pair = Pair(folder="other")
    pair.tell_receiver(golden[0])
    assert pair.b.queue == golden[1] and contents("other") == files


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("../../etc/passwd", "passwd"),
        ("C:\\x\\..", "file"),
        (".bashrc", "bashrc"),
        ("-rf *", "rf _"),
        ("a\x1b[2J\n$(b)\u202egpj.exe", "a__2J___b__gpj.exe"),
        ("Cafe\u0301 地図.png", "Café 地図.png"),
        ("é" * 200 + ".jpeg", "é" * 80 + ".jpeg"),
    ],
)
def test_names(name, safe):
    assert safe_name(name.encode()) == safe


NAME = st.one_of(
    st.binary(max_size=255),
    st.text(max_size=60).map(lambda text: text.encode(errors="surrogatepass")),
    st.lists(st.sampled_from([b"/", b"\\", b".", b"..", b" ", b"partial", b"\0"]), max_size=9).map(
        b"".join
    ),
)


@given(NAME)
def test_any_name_becomes_a_plain_one(name):
    safe = safe_name(name)
    assert safe == Path(safe).name and safe[0] not in ".- " and len(safe.encode()) < 200
    assert all(unicodedata.category(each)[0] != "C" for each in safe) and safe.isprintable()


def messages():
    data = st.sampled_from([b"", b"a", b"abc", b"abcdef"])
    whole = st.builds(lambda d, n: pack(offer_of(d, n)) + pack(FilePiece(0, d)), data, NAME)
    number = st.integers(0, 7) | st.integers(0, 2**32 - 1)
    kinds = st.one_of(
        st.builds(offer_of, data, NAME),
        st.builds(Offer, number, st.just(bytes(32)), NAME),
        st.builds(FilePiece, number, data),
        st.builds(Held, number),
        st.sampled_from(Receipt),
    )
    return st.lists(whole | kinds.map(pack) | st.binary(max_size=8), max_size=8).map(b"".join)


@given(messages(), st.integers(1, 50))
def test_any_stream_leaves_only_checked_files_in_the_inbox(stream, size):
    with tempfile.TemporaryDirectory() as name:
        pair = Pair(folder=Path(name, "inbox"), limit=5)
        pair.tell_receiver(GREETING)
        for first in range(0, len(stream), size):
            pair.b.hear(stream[first : first + size])
            pair.receiver.step(pair.b.moment())
        assert os.listdir(name) == ["inbox"] and all(map(str.isprintable, pair.notes))
        stored = contents(Path(name, "inbox"))
        assert set(stored.values()) <= {b"", b"a", b"abc"}
        assert len(stored) == len(pair.receiver.stored)
        assert sum(map(len, contents(Path(name, "inbox/.partial")).values())) <= 20


@given(messages())
def test_any_answers_leave_a_sender_whole(stream):
    with tempfile.TemporaryDirectory() as name:
        pair = Pair(write(Path(name, "a"), b"abc"), folder=name)
        pair.a.link()
        for byte in GREETING + stream:
            pair.step()
            pair.a.hear(bytes([byte]))
            pair.a.acknowledge()
        pair.step()
        file = pair.outgoing[0]
        assert file.arrived <= 3
        assert not file.is_delivered or b"V\0" in stream or b"V\1" in stream
