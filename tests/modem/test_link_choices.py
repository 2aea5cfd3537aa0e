# SPDX-License-Identifier: GPL-3.0-or-later
"""The constellations, pilots and codes beyond the paper's."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import blocks, digital, dtv, ftn, gr
from gnuradio.ftn import modem
from gnuradio.ftn.modem.coding import soft_symbols
from gnuradio.ftn.sim import Scenario
from gnuradio.ftn.sim.trials.trial import run_trial
from scipy.special import erfc, logsumexp, softmax


@pytest.mark.parametrize("points", [16, 32])
def test_apsk_is_that_of_gnu_radios_dvb_s2_modulator(points):
    modulator = dtv.dvbs2_modulator_bc(
        dtv.FECFRAME_NORMAL, dtv.C3_4, getattr(dtv, f"MOD_{points}APSK"), dtv.INTERPOLATION_OFF
    )
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(blocks.vector_source_b(list(range(points))), modulator, sink)
    flowgraph.run()
    theirs = np.array(sink.data())
    theirs /= np.sqrt(np.mean(np.abs(theirs) ** 2))
    np.testing.assert_allclose(
        ftn.Link(modulation=f"{points}-APSK").constellation.points, theirs, atol=1e-6
    )


def test_a_gnu_radio_constellation_keeps_its_gray_map():
    points = ftn.Link(modulation=digital.psk_constellation(4)).constellation.points
    np.testing.assert_allclose(points, [1, 1j, -1j, -1], atol=1e-6)


def test_arrays_become_text_that_gives_the_same_link():
    rng = np.random.default_rng(0)
    points, pilot = 1e3 * rng.normal(size=(32, 2)) @ [1, 1j], np.exp(7j * rng.random(40)) / 1e6
    link = ftn.Link(modulation=points, pilot=pilot)
    assert (link.bits_per_symbol, link.pilot_length) == (5, 40)
    assert link == replace(link) == ftn.Link(modulation=link.modulation, pilot=link.pilot)
    np.testing.assert_allclose(link.constellation.points, points / np.std([points, -points]), 1e-6)
    np.testing.assert_allclose(link.pilot_symbols, 1e6 * pilot, 1e-6)
    assert ftn.Link(modulation="[1 + 2i, -1.5e0; 3J\n 0]").modulation == "1+2j -1.5 0+3j 0"


@pytest.mark.parametrize("length", [31, 32])
def test_zadoff_chu_has_an_ideal_periodic_autocorrelation(length):
    for name in ("Zadoff-Chu", "zadoff-chu:5"):
        pilot = ftn.Link(pilot=name, pilot_length=length).pilot_symbols
        np.testing.assert_allclose(np.abs(np.fft.fft(pilot)) ** 2, length, 1e-5)


@pytest.mark.usefixtures("simd_path")
@pytest.mark.parametrize("size", [2, 8, 256])
def test_any_points_are_demapped_exactly(size):
    rng = np.random.default_rng(size)
    link = ftn.Link(modulation=rng.normal(size=(size, 2)) @ [1, 1j])
    points, width = link.constellation.points, link.bits_per_symbol
    bits = np.arange(size)[:, None] >> np.arange(width)[::-1] & 1
    symbols, precisions = rng.normal(size=(37, 2)) @ [1, 1j], rng.uniform(0, 20, 37)
    priors = rng.normal(0, 3, (37, width))
    metrics = -precisions[:, None] * np.abs(symbols[:, None] - points) ** 2 - priors @ bits.T
    exact = [logsumexp(metrics[:, b == 0], 1) - logsumexp(metrics[:, b == 1], 1) for b in bits.T]
    llrs = modem.demap(link, symbols, precisions, priors.ravel())
    np.testing.assert_allclose(llrs, (np.transpose(exact) - priors).ravel(), atol=1e-3)
    means = soft_symbols(link, priors.ravel(), (symbols, precisions))[0]
    np.testing.assert_allclose(means, softmax(metrics, 1) @ points, atol=1e-4)


@pytest.mark.parametrize(("modulation", "ebn0_db"), [("bpsk", 4), ("8psk", 7), ("256qam", 16)])
def test_uncoded_nyquist_links_have_the_textbook_ber(modulation, ebn0_db):
    link = ftn.Link(tau=1, modulation=modulation, code_rate=1)
    scenario = Scenario(link, "awgn", receiver="paper", csi="perfect", iterations=0)
    tally = run_trial(scenario, link.snr_db(ebn0_db), 0)
    ebn0 = 10 ** (ebn0_db / 10)
    expected = {
        "bpsk": erfc(np.sqrt(ebn0)) / 2,
        "8psk": erfc(np.sqrt(3 * ebn0) * np.sin(np.pi / 8)) / 3,
        "256qam": 15 / 64 * erfc(np.sqrt(12 * ebn0 / 255)),
    }[modulation] * link.coded_bits
    assert tally.errors.sum() == pytest.approx(expected, abs=3 * np.sqrt(expected))


@pytest.mark.parametrize("receiver", ["paper", "adaptive"])
@pytest.mark.parametrize(
    "settings",
    [
        {"modulation": "8psk", "code_rate": "2/3", "generators": (7, 5), "pilot": "zadoff-chu"},
        {"modulation": "16apsk", "code_rate": "5/6", "tau": 0.84},
        {"modulation": "256qam", "code_rate": "7/8", "tau": 0.9},
        {"modulation": [0, 1], "code_rate": 1, "tau": 0.8},
    ],
)
def test_both_receivers_decode_a_waveform(settings, receiver):
    scenario = Scenario(ftn.Link(frames=8, **settings), "awgn", "waveform", receiver, iterations=6)
    assert run_trial(scenario, 34, 0).errors[0, -1] == 0


def test_the_lowest_tau_decodes_with_the_default_frame():
    link = ftn.Link(tau=0.35, code_rate="1/2", frames=8)
    assert run_trial(Scenario(link, "awgn", "waveform"), 20, 0).errors[0, -1] == 0


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"modulation": [1, -1, 1j]}, "2, 4, 8, ... 256 points, not 3"),
        ({"modulation": [1, 1]}, "same point twice"),
        ({"modulation": [1, np.nan]}, "finite"),
        ({"modulation": np.eye(4)}, "flat array"),
        ({"modulation": None}, "or the points themselves"),
        ({"pilot": np.ones(40)}, "pilot 40 points #.* cannot tell"),
        ({"pilot": np.ones(40), "pilot_length": 48}, "40 symbols, but pilot_length is 48"),
        ({"pilot": "zadoff-chu:2"}, "share no factor"),
        ({"code_rate": "4/5"}, "1/2, 2/3, 3/4, 5/6, 7/8, 1"),
        ({"generators": (7, 0x5B)}, "same length"),
        ({"generators": (0o11, 0o17)}, "catastrophic"),
    ],
)
def test_impossible_settings_say_what_would_work(settings, advice):
    with pytest.raises(ValueError, match=advice):
        ftn.Link(**settings)
