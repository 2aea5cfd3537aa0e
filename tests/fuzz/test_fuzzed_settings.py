# SPDX-License-Identifier: GPL-3.0-or-later
"""Fuzzing: a matrix, a channel, a test's metadata or a list of points works, or is refused."""

import argparse
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from fuzz.damage import changes_to, damaged, damaged_anywhere, edits_at, json_values
from gnuradio import ftn
from gnuradio.ftn import modem, sim
from gnuradio.ftn.cli import simulate
from gnuradio.ftn.cli.options.scenario_options import scenario_settings
from gnuradio.ftn.design.ldpc.alist import alist_text, parse_alist
from gnuradio.ftn.sim.grid import link_settings
from hypothesis import example, given
from hypothesis import strategies as st

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

HAMMING = "7 3 3 4 2 2 2 3 1 1 1 4 4 4 1 2 0 1 3 0 2 3 0 1 2 3 1 0 0 2 0 0 3 0 0"
HAMMING_ROWS = " 1 2 4 5 1 3 4 6 2 3 4 7"
odd_words = ["", "\n", "#", "-1", "1e9", "nan", "inf", "2.5", "262144", "2147483647", "1_0", "٣"]


@st.composite
def alists(draw):
    """Bytes that are damaged, words that are changed, or any small matrix."""
    words = (HAMMING + draw(st.sampled_from(["", HAMMING_ROWS]))).split()
    if draw(st.booleans()):
        rows, columns = draw(st.integers(1, 6)), draw(st.integers(1, 9))
        ones = st.lists(st.booleans(), min_size=rows * columns, max_size=rows * columns)
        dense = np.reshape(draw(ones), (rows, columns))
        lists = [np.flatnonzero(column) + 1 for column in dense.T]
        words = [*map(str, np.concatenate([[columns, rows, 9, 9], dense.sum(0), dense.sum(1)]))]
        words += map(str, np.concatenate(lists))
    other = st.integers(0, 9).map(str) | st.sampled_from(odd_words)
    for place, word in draw(st.lists(st.tuples(st.integers(0, 60), other), max_size=2)):
        words[place % len(words)] = word
    text = "\n".join(words).encode(draw(st.sampled_from(["utf-8", "utf-16", "utf-32"])))
    return draw(st.just(text) | damaged_anywhere(text))


@given(alists())
def test_an_alist_gives_a_code_that_meets_its_checks(data):
    Path("h.alist").write_bytes(data)
    try:
        link = ftn.Link(code="h.alist", frames=1, data_length=16)
    except ValueError as error:
        assert "h.alist" in str(error)
        return
    matrix = parse_alist(data)
    assert alist_text(parse_alist(alist_text(matrix).encode())) == alist_text(matrix)
    bits = np.random.default_rng(0).integers(0, 2, link.data_bits)
    llrs = 20 * modem.encode(link, bits).real
    np.testing.assert_array_equal(modem.decode(link, llrs)[1] < 0, bits)


CHANNEL = {
    "format": "gr-ftn channel",
    "format_version": 1,
    "delays": [0, 1e-3],
    "gains": np.ones((3, 2), np.complex64),
    "snapshot_rate": 20,
}
arrays = st.builds(
    np.full,
    st.sampled_from([(), (0,), (2,), (3, 2), (3, 0), (1, 2), (2, 2, 2)]),
    st.floats() | st.complex_numbers() | st.integers(-(2**63), 2**63 - 1) | st.text(max_size=3),
)


def check_channel(data):
    Path("c.npz").write_bytes(data)
    try:
        channel = modem.Watterson(4000, modem.MeasuredChannel.load("c.npz"), seed=1)
    except ValueError as error:
        assert "c.npz" in str(error)
    else:
        faded = channel.process(np.ones(50, np.complex64))
        assert faded.shape == (50,) and np.isfinite(faded).all()


def zipped(fields, spoil=lambda name, data: data):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, value in fields.items():
            np.save(member := io.BytesIO(), value)
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), spoil(name, member.getvalue()))
    return stream.getvalue()


@example({"snapshot_rate": 1e12})
@given(changes_to(CHANNEL, arrays))
def test_a_channel_with_other_values(changes):
    check_channel(zipped(CHANNEL | changes))


@given(damaged_anywhere(zipped(CHANNEL)))
def test_a_channel_in_a_damaged_archive(data):
    check_channel(data)


header_words = st.sampled_from([b"9" * 12 + b",)}", b"-1", b"(", b"'", b"[", b"O", b"V9", b"\n"])


@given(
    st.sampled_from(sorted(CHANNEL)),
    edits_at(st.integers(0, 140)) | st.tuples(st.tuples(st.integers(20, 66), header_words)),
)
def test_a_channel_with_a_damaged_array(chosen, edits):
    check_channel(zipped(CHANNEL, lambda name, data: damaged(data, edits * (name == chosen))))


def parsed(command, *words):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    return parser.parse_args(words)


LINK = link_settings(ftn.Link(frames=2, pilot="55a169de"))
TEST = {"version": 1, "seed": 0, "carrier": 0, "levels": [0, -3], "superframes": 2}
likely = st.sampled_from(["ldpc", "1 -1", "1/2", "qpsk", "a.alist", "a.py:f", [7, 5], [1, -1], [1]])


@given(changes_to(LINK, json_values | likely | st.integers(0, 70)), changes_to(TEST))
def test_the_metadata_of_bert_gives_one_link(link, test):
    top = {"core:datatype": "cf32_le", "ftn:link": LINK | link, "ftn:bert": TEST | test}
    Path("a.sigmf-meta").write_text(json.dumps({"global": top}))
    Path("a.sigmf-data").write_bytes(bytes(80))
    try:
        recorded = ftn.sim.BerTest.from_recording("a.sigmf-meta")
    except ValueError as error:
        assert "a.sigmf-meta" in str(error)
    else:
        assert recorded.link == ftn.Link(**LINK | link)


RESULTS = json.loads((Path(__file__).parents[1] / "sweeps" / "format-1.json").read_text())
POINT = RESULTS["points"][0]


@given(changes_to(RESULTS), changes_to([*POINT, "sfer_low"]), changes_to(POINT["settings"]))
def test_results_that_open_can_be_shown_and_saved(top, point, settings):
    points = [POINT | {"settings": POINT["settings"] | settings} | point]
    Path("r.json").write_text(json.dumps(RESULTS | {"points": points} | top))
    try:
        results = sim.Results.load("r.json")
    except ValueError as error:
        assert "r.json" in str(error)
    else:
        assert str(results)
        results.save("r.csv")


NUMBER_PARTS = ["1", "-1", "0", "1j", "0.7", ",", " ", "e", "+", "i", "nan", "1e39", "1e-46", "["]
NUMBER_PARTS += ["]", ":", "=", "k", "ms", "qpsk:", "zadoff-chu", "f", "/", "k=", "spectrum=jakes"]


@given(
    st.sampled_from(["modulation", "pilot", "taps", "path", "code-rate", "generators", "tau"]),
    st.lists(st.sampled_from(NUMBER_PARTS) | st.text(max_size=1), max_size=8).map("".join),
)
def test_a_typed_setting_gives_a_finite_link(name, text):
    fixed = [] if name == "pilot" else ["--pilot=55a169de"]
    try:
        args = parsed(simulate, "--snr=0", "--frames=2", *fixed, f"--{name}={text}")
        scenarios = ftn.sim.scenarios(**scenario_settings(args))
    except (SystemExit, ValueError):
        return
    for link in (each.link for each in scenarios):
        assert np.isfinite([*link.constellation.points, *link.pilot_symbols, link.bit_rate]).all()
