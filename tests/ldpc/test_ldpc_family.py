# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate-compatible family, alone and as a setting of a link."""

import hashlib
import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from gnuradio import ftn
from gnuradio.ftn import modem
from gnuradio.ftn.air.formats.modcods import MODCODS
from gnuradio.ftn.design.ldpc.family import mother_code
from gnuradio.ftn.design.ldpc.link_codes import matrix_of
from gnuradio.ftn.design.ldpc.rate_matching import RedundancyVersion
from gnuradio.ftn.design.sequences import random_bytes
from gnuradio.ftn.sim import Scenario
from gnuradio.ftn.sim.trials.trial import run_trial
from hypothesis import given
from hypothesis import strategies as st

GOLDEN = Path(__file__).with_name("codewords-1.json")


def data(count, seed=0):
    return np.unpackbits(random_bytes(seed, count // 8 + 1), count=count)


def heard(bits, esn0_db, rng):
    snr = 10 ** (esn0_db / 10)
    return rng.normal(4 * snr * (1 - 2.0 * bits), np.sqrt(8 * snr)).astype(np.float32)


def digest(data_bits):
    code = mother_code(data_bits)
    return hashlib.sha256(code.encode(data(data_bits), code.length)).hexdigest()[:16]


def test_the_released_codewords_never_change():
    """The largest lifting of each set shows every bit of its shifts."""
    golden = json.loads(GOLDEN.read_text())
    assert {size: digest(int(size)) for size in golden} == golden


@given(st.integers(16, 5000), st.floats(1, 10))
def test_any_start_of_the_mother_codeword_satisfies_its_matrix(data_bits, expansion):
    code, bits = mother_code(data_bits), data(data_bits)
    count = int(data_bits * expansion)
    whole, matrix = code.encode(bits, code.length), matrix_of(code, count)
    np.testing.assert_array_equal(whole[:data_bits], bits)
    np.testing.assert_array_equal(code.encode(bits, count), whole[:count])
    assert not (np.bincount(matrix.checks, whole[matrix.bits]) % 2).any()


@given(st.integers(16, 600), st.integers(0, 20_000), st.integers(1, 20_000))
def test_a_piece_is_any_slice_of_the_repeating_codeword(data_bits, start, count):
    code, bits = mother_code(data_bits), data(data_bits)
    endless = np.resize(code.encode(bits, code.length), start + count)
    piece = RedundancyVersion(code, start, count)
    np.testing.assert_array_equal(piece.encode(bits), endless[start:])
    total = piece.combined(np.ones(count, np.float32))
    copies = np.bincount(np.arange(start, start + count) % code.length, minlength=total.size)
    np.testing.assert_array_equal(total, copies)


@pytest.mark.parametrize("data_bits", [300, 20_000])
def test_more_parity_rescues_a_failed_block_where_repeating_it_does_not(data_bits):
    rng, code, bits = np.random.default_rng(1), mother_code(data_bits), data(data_bits)
    size = data_bits * 8 // 7

    def decodes(starts):
        harq = None
        for start in starts:
            piece = RedundancyVersion(code, start, size)
            llrs = heard(piece.encode(bits), -3.3, rng)
            _, found, converged = piece.decode(llrs, {}, harq)
            harq = piece.combined(llrs, harq)
        assert converged == np.array_equal(found < 0, bits)
        return converged

    assert decodes([0, size, 2 * size])
    assert not decodes([0])
    assert not decodes([0, 0, 0])


def test_the_extrinsic_llr_of_a_repeated_bit_holds_its_other_copies():
    rng, code = np.random.default_rng(0), mother_code(100)
    llrs = rng.normal(0, 0.3, 2 * code.length).astype(np.float32)
    extrinsic, posteriors, _ = RedundancyVersion(code, 0, llrs.size).decode(llrs, {})
    for copy in np.split(extrinsic + llrs, 2):
        np.testing.assert_allclose(copy[:100], posteriors, atol=0.01)


def test_a_receiver_combines_two_superframes():
    bits, right, harq = data(3400), [], None
    for start in (0, 4096):
        link = MODCODS["hf-1000"].link(2400, 8, RedundancyVersion(mother_code(3400), start, 4096))
        sent = modem.modulate(link, modem.add_pilots(link, modem.encode(link, bits)), 9600)
        noisy = modem.Watterson(9600, "awgn", 2, start, link=link).process(sent)
        decoded = modem.AdaptiveReceiver(link).decode_from(
            None, modem.front_end(link, noisy, 9600), harq=harq
        )
        harq = modem.harq_combine(link, decoded.llrs, harq)
        right.append(np.array_equal(decoded.bits, bits))
    assert right == [False, True]


@pytest.mark.parametrize(
    ("given_rate", "rate", "data_bits"),
    [(0.75, "3/4", 1920), ("0.46", "0.46", 1177), (1 / 3, "1/3", 853), ("17/30", "17/30", 1450)],
)
def test_a_link_takes_any_rate(given_rate, rate, data_bits):
    link = ftn.Link(code="LDPC", code_rate=given_rate, frames=10)
    assert (link.code, link.code_rate, link.data_bits) == ("ldpc", rate, data_bits)
    assert pickle.loads(pickle.dumps(link)) == replace(link) == link


@pytest.mark.parametrize("rate", [0, 1, 0.95, -0.5, "1/0", "x", None, np.nan, "1e999999", True])
def test_a_link_refuses_other_rates(rate):
    with pytest.raises(ValueError, match=r"from 0\.01 to 0\.9"):
        ftn.Link(code="ldpc", code_rate=rate)


def test_a_link_refuses_too_few_bits():
    with pytest.raises(ValueError, match="at least 16 data bits"):
        ftn.Link(code="ldpc", code_rate=0.05, frames=1)


def test_the_first_on_air_format_does_not_pass_for_ldpc():
    with pytest.raises(ValueError, match="default code"):
        ftn.air.Mode.of_link(ftn.Link(code="ldpc", frames=20))


def test_it_decodes_where_the_convolutional_code_does_not():
    links = [ftn.Link(modulation="16qam", frames=24, code=c) for c in ("ldpc", "convolutional")]
    errors = [run_trial(Scenario(link, "awgn"), 12.5, 0).errors[0, -1] for link in links]
    assert errors[0] == 0 < errors[1]
