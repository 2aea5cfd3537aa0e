# SPDX-License-Identifier: GPL-3.0-or-later
"""The 16-bit decoder, against floating-point sum-product and against itself on every path."""

import numpy as np
import pytest
from gnuradio.ftn import _kernels
from gnuradio.ftn.design.ldpc.family import mother_code
from gnuradio.ftn.design.ldpc.graph import Graph
from gnuradio.ftn.design.ldpc.rate_matching import RedundancyVersion
from hypothesis import given
from hypothesis import strategies as st


def zero_word(esn0_db, unit_noise):
    snr = 10 ** (esn0_db / 10)
    return (4 * snr + np.sqrt(8 * snr) * unit_noise).astype(np.float32)


def sum_product(graph, llrs, iterations):
    """Layered, in doubles, for rows of LLRs."""
    posteriors, z = llrs.T.astype(float), np.arange(graph.lifting)
    places = graph.columns[:, None] * graph.lifting + (z + graph.shifts[:, None]) % graph.lifting
    messages = np.zeros((*places.shape, len(llrs)))
    for _ in range(iterations):
        for row in map(slice, graph.starts[:-1], graph.starts[1:]):
            factors = np.tanh((posteriors[places[row]] - messages[row]) / 2 + 1e-12)
            new = 2 * np.arctanh((factors.prod(axis=0) / factors).clip(-1 + 1e-12, 1 - 1e-12))
            for place, change in zip(places[row], new - messages[row], strict=True):
                posteriors[place] += change
            messages[row] = new
    return posteriors.T


@pytest.mark.parametrize(("rows", "esn0_db"), [(4, 2.9), (24, -2.0), (109, -8.0)])
def test_it_is_within_015_db_of_sum_product(rows, esn0_db):
    code = mother_code(24 * 32)
    graph = code.graph((24 + rows) * 32)
    noise = np.random.default_rng(rows).normal(size=(60, graph.size))
    exact = sum_product(graph, zero_word(esn0_db, noise), 15)
    ours = np.array([graph.decode(w, {}, 15).posteriors for w in zero_word(esn0_db + 0.15, noise)])
    wrong = [np.count_nonzero(each[:, : code.data_bits] <= 0) for each in (ours, exact)]
    assert wrong[0] < wrong[1]
    assert wrong[1] > 50


@given(st.integers(1, 100), st.integers(0, 2**32))
def test_every_path_gives_the_same_numbers_on_any_graph(lifting, seed):
    rng = np.random.default_rng(seed)
    graph = Graph.of(lifting, 9, rng.integers(0, (6, 9, lifting), (25, 3)))
    llrs = rng.normal(1, 3, (2, graph.size)).astype(np.float32)
    llrs[0, :3] = np.nan, np.inf, -np.inf
    results, usual = [], _kernels.simd_path()
    try:
        for path in _kernels.simd_paths():
            _kernels.select_simd_path(path)
            memory = {}
            results.append([graph.decode(each, memory, 7) for each in llrs])
    finally:
        _kernels.select_simd_path(usual)
    np.testing.assert_equal(results[1:], results[:-1])
    checks, bits = graph.ones()
    last = results[0][-1]
    assert np.isfinite(results[0][0].posteriors).all()
    holds = not (np.bincount(checks, last.posteriors[bits] < 0) % 2).any()
    assert last.converged == (holds and last.posteriors[bits].all())


@pytest.mark.parametrize("lifting", [1, 5, 32, 45, 70])
def test_one_check_follows_the_tanh_rule(lifting):
    rng = np.random.default_rng(lifting)
    edges = np.column_stack(([0] * 4, range(4), rng.integers(0, lifting, 4)))
    graph = Graph.of(lifting, 4, edges)
    llrs = rng.normal(0, 4, graph.size).astype(np.float32)
    exact = sum_product(graph, llrs[None], 1)[0] - llrs
    assert np.abs(graph.decode(llrs, {}, 1).extrinsic - exact).max() < 0.25


def test_it_goes_on_from_its_messages_and_stops_on_its_syndrome():
    graph = mother_code(24 * 48).graph(48 * 48)
    llrs = zero_word(-1, np.random.default_rng(0).normal(size=graph.size))
    whole, memory = graph.decode(llrs, {}), {}
    assert whole.converged
    assert 3 < whole.iterations < 20
    steps = [graph.decode(llrs, memory, 1) for _ in range(whole.iterations)]
    assert [step.converged for step in steps] == [False] * (whole.iterations - 1) + [True]
    np.testing.assert_array_equal(steps[-1].posteriors, whole.posteriors)


def test_a_long_block_gives_up_when_it_is_stuck():
    graph = mother_code(24 * 512).graph(48 * 512)
    stuck = graph.decode(zero_word(-4, np.random.default_rng(0).normal(size=graph.size)), {})
    assert not stuck.converged
    assert stuck.iterations < 12


@pytest.mark.parametrize("llr", [0, np.nan])
def test_silence_is_not_a_codeword(llr):
    assert not RedundancyVersion(mother_code(200), 0, 600).decode(
        np.full(600, llr, np.float32), {}
    )[2]


def test_llrs_that_are_sure_and_wrong_are_overruled():
    rng, piece = np.random.default_rng(0), RedundancyVersion(mother_code(2000), 0, 20_000)
    bits = rng.integers(0, 2, 2000, np.uint8)
    llrs = 1e4 * (1 - 2 * piece.encode(bits).astype(np.float32))
    llrs[rng.integers(0, llrs.size, 200)] *= -1
    _, data, converged = piece.decode(llrs, {})
    assert converged
    np.testing.assert_array_equal(data < 0, bits)


def test_it_does_not_give_up_on_the_last_few_errors():
    """In a long chain of checks on two bits, the truth moves back by one bit an iteration."""
    size, erased = 30_000, 20
    rows = np.arange(size - 1).repeat(2)
    graph = Graph.of(1, size, np.column_stack((rows, rows + np.arange(rows.size) % 2, 0 * rows)))
    llrs = np.full(size, 20, np.float32)
    llrs[:erased] = 0
    beliefs = graph.decode(llrs, {})
    assert (beliefs.converged, beliefs.iterations) == (True, erased)


def test_every_copy_of_a_bit_adds_to_what_is_held():
    code = mother_code(200)
    piece = RedundancyVersion(code, 100, code.length + 50)
    expected = np.ones(code.length)
    expected[100:150] += 1
    expected[:120] += 0.25
    np.testing.assert_array_equal(
        piece.combined(np.ones(piece.count, np.float32), np.full(120, 0.25, np.float32)), expected
    )
