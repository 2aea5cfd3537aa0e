# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' own parity-check matrices."""

import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import ftn
from gnuradio.ftn.cli.main import main
from gnuradio.ftn.design.ldpc.alist import Matrix, alist_text, parse_alist
from gnuradio.ftn.design.ldpc.own_matrix import OwnMatrix
from hypothesis import given
from hypothesis import strategies as st

HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
HEAD = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n"
COLUMNS = "1 2 0\n1 3 0\n2 3 0\n1 2 3\n1 0 0\n2 0 0\n3 0 0\n"
ROWS = "1 2 4 5\n1 3 4 6\n2 3 4 7\n"
CLEAN = HEAD + COLUMNS + ROWS


def link_of(text, **settings):
    Path("h.alist").write_bytes(text if isinstance(text, bytes) else text.encode())
    return ftn.Link(code="h.alist", **{"frames": 1} | settings)


def rank(dense):
    basis = []
    for row in dense:
        number = int("".join(map(str, row)), 2)
        for each in basis:
            number = min(number, number ^ each)
        basis += [number] if number else []
    return len(basis)


def test_it_reads_and_writes_the_format():
    matrix = parse_alist(CLEAN.encode())
    np.testing.assert_array_equal((matrix.checks, matrix.bits), np.nonzero(HAMMING))
    assert alist_text(matrix) == CLEAN


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.replace(" 0", ""),
        CLEAN.replace("\n", " "),
        CLEAN.replace("\n", " \r\n\r\n") + "\x1a",
        CLEAN.replace("\n", "\r").replace(" ", "\t"),
        CLEAN.replace(" ", ";").encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        f"Code de Hamming (7, 4), créé en 1950\n{CLEAN}% 5 6\n".encode("cp1252"),
        re.sub(r"(\d)", r"\1.000e+00", CLEAN),
        HEAD + COLUMNS,
        "3 7\n4 3\n4 4 4\n2 2 2 3 1 1 1\n" + ROWS + COLUMNS,
    ],
)
def test_a_file_as_people_save_it_gives_the_same_link(saved):
    assert link_of(saved) == link_of(CLEAN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not an alist"),
        (bytes(range(256)), "not an alist"),
        (CLEAN[:14], "ends among the degrees"),
        (CLEAN[:-4], "cut short"),
        (CLEAN + "7", "there is more"),
        (CLEAN.replace("4 4 4", "4 4 3"), "add up to 12, but its rows' to 11"),
        (CLEAN.replace("1 3 0", "1 4 0"), "column 2 lists row 4, but there are only 3"),
        (CLEAN.replace("1 3 0", "1 1 0"), "row 1 of column 2 is listed twice"),
        (CLEAN.replace("2 3 4 7", "2 3 4 6"), "row 3 of column 7 is in the column's list"),
        (CLEAN.replace("1 3 0", "1 3.5 0"), "line 6 was left out"),
        (CLEAN.replace("7 3", "7 3 64"), "not binary"),
        (CLEAN.replace("7 3", "999999999 3"), "at most 262144 bits"),
        (alist_text(Matrix(3, *np.nonzero(np.eye(3)))), "leave none for data"),
        (alist_text(Matrix(70, *np.nonzero(np.tri(69, 70)))), "at most 64 checks, not 69"),
    ],
)
def test_a_bad_file_is_refused_in_one_line(text, message):
    with pytest.raises(ValueError, match=rf"^h\.alist: .*{message}.*\Z"):
        link_of(text)


def test_what_is_no_file_is_refused():
    os.mkfifo("pipe.alist")
    for code, message in (("pipe.alist", "plain file"), ("none.alist", "No such file")):
        with pytest.raises(ValueError, match=message):
            ftn.Link(code=code)


def test_a_file_may_have_any_name_and_is_known_by_its_contents():
    Path("96.3.963").write_text(CLEAN)
    first = ftn.Link(code="alist:96.3.963")
    assert first == ftn.Link(code=Path("96.3.963"))
    Path("96.3.963").write_text(alist_text(Matrix(7, *np.nonzero(HAMMING[:, ::-1]))))
    assert first != ftn.Link(code="alist:96.3.963")


def test_codewords_fill_the_superframe():
    link = link_of(CLEAN)
    assert link.data_bits == 256 // 7 * 4
    with pytest.raises(
        ValueError, match="has 300 bits, but a superframe holds 256: use at least 2"
    ):
        link_of(alist_text(Matrix(300, *np.nonzero(np.ones((1, 300))))))


@given(st.integers(1, 30), st.integers(1, 30), st.floats(0.03, 0.5), st.integers(0, 2**32))
def test_any_matrix_gets_an_encoder_of_its_full_dimension(checks, more, density, seed):
    rng = np.random.default_rng(seed)
    dense = (rng.random((checks, checks + more)) < density).astype(int)
    dense[0, 0] = 1
    dense[-1] = dense[0]
    code = OwnMatrix.of(Matrix(checks + more, *np.nonzero(dense)))
    assert code.data_bits == code.length - rank(dense)
    bits, word = rng.integers(0, 2, code.data_bits, np.uint8), np.zeros(code.length, int)
    word[code.places(code.length)] = sent = code.encode(bits, code.length)
    np.testing.assert_array_equal(sent[: bits.size], bits)
    assert not (dense @ word % 2).any()


def test_a_gallager_code_corrects_errors_in_each_of_its_copies():
    rng = np.random.default_rng(0)
    checks = np.concatenate([rng.permutation(600) // 6 + 100 * band for band in range(3)])
    dense = np.zeros((300, 600), int)
    dense[checks, np.arange(1800) % 600] = 1
    link = link_of(alist_text(Matrix(600, *np.nonzero(dense))), frames=10)
    assert link.data_bits == 4 * 302  # two of its checks follow from the others
    bits = rng.integers(0, 2, link.data_bits)
    llrs = rng.normal(4.4 * ftn.modem.encode(link, bits).real, 8.8**0.5)
    np.testing.assert_array_equal(ftn.modem.decode(link, llrs)[1] < 0, bits)


def test_our_own_matrix_comes_back_as_the_same_quasi_cyclic_code():
    ours = ftn.Link(code="ldpc", frames=6)
    ftn.save_alist(ours, "ours.alist")
    read = ftn.Link(code="ours.alist", frames=6)
    assert read.code.function.matrix.one.lifting == 48
    llrs = np.random.default_rng(0).normal(4, 3, ours.coded_bits).astype(np.float32)
    posteriors = [link.coder.decode(llrs, {})[0] + llrs for link in (ours, read)]
    assert np.mean(np.sign(posteriors[0]) == np.sign(posteriors[1])) > 0.99


def test_simulate_takes_both(capsys):
    Path("h.alist").write_text(CLEAN)
    options = "--frames 4 --channel awgn --receiver paper --ebn0 6 --superframes 1 --jobs 1 --json"
    main(["simulate", "--code", "ldpc,h.alist", *options.split()])
    text = capsys.readouterr().out
    assert json.loads(text)
    assert '"ldpc"' in text
    assert '"h.alist"' in text


def test_bert_opens_only_a_matrix_that_the_user_names(capsys):
    Path("h.alist").write_text(CLEAN)
    link = "--modulation qpsk --frames 8 --code h.alist"
    main(f"bert tx a.sigmf-meta --superframes 2 {link}".split())
    assert main(["bert", "rx", "a.sigmf-meta"]) == 2
    assert "'h.alist': give its file with --code" in capsys.readouterr().err
    assert main(["bert", "rx", "a.sigmf-meta", "--code", "h.alist", "--receiver", "paper"]) == 0
    assert re.search(r"paper +[\d.]+ +2 +4680 +0 ", capsys.readouterr().out)
