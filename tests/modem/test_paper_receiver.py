# SPDX-License-Identifier: GPL-3.0-or-later
from functools import partial

import numpy as np
import pytest
from gnuradio import ftn
from gnuradio.ftn import modem
from gnuradio.ftn.modem.interpolation import interpolate
from gnuradio.ftn.sim.scenario import Scenario
from gnuradio.ftn.sim.trials.transmission import transmit
from gnuradio.ftn.sim.trials.trial import run_trial

LINK = ftn.Link()


def measure(ebn0_db, superframes, **settings):
    scenario = Scenario(receiver="paper", **settings)
    tallies = [run_trial(scenario, LINK.snr_db(ebn0_db), seed) for seed in range(superframes)]
    errors = sum(tally.errors[0] for tally in tallies)
    return errors / (superframes * LINK.data_bits), np.mean([tally.mse for tally in tallies])


def test_model_2_has_the_reference_ber_and_the_theoretical_mse():
    ber, mse = measure(9.5, 40, channel="model2")
    assert mse == pytest.approx(LINK.noise_variance(LINK.snr_db(9.5)) * 0.74297, rel=0.03)
    assert ber[:2] == pytest.approx([6.4e-2, 1.3e-2], rel=0.25)


@pytest.mark.parametrize(("csi", "ebn0_db"), [("estimated", 10.0), ("perfect", 7.0)])
def test_model_2_crosses_1e_3_within_0_3_db_of_the_reference(csi, ebn0_db):
    below, above = (measure(ebn0_db + step, 40, channel="model2", csi=csi) for step in (-0.3, 0.3))
    assert below[0][2] > 1e-3 > above[0][2]


@pytest.mark.parametrize(("ebn0_db", "mse"), [(10, 6.6e-2), (20, 6.6e-3), (80, 1.4e-4)])
def test_model_1_has_the_reference_mse(ebn0_db, mse):
    assert measure(ebn0_db, 10, channel="model1", iterations=0)[1] == pytest.approx(mse, rel=0.1)


def test_the_waveform_level_is_within_0_3_db_of_the_symbol_level():
    waveform = measure(9, 10, channel="model1", level="waveform")[0]
    worse, better = (measure(9 + step, 10, channel="model1")[0] for step in (-0.3, 0.3))
    assert np.all(better < waveform) and np.all(waveform < worse)


def test_lsse_measures_the_noise():
    received = transmit(LINK, "model1", "symbol", 12, 0, 1).received
    assert modem.estimate_lsse(LINK, received)[1] == pytest.approx(LINK.noise_variance(12), rel=0.1)


@pytest.mark.parametrize(("method", "degree"), [("linear", 1), ("cubic", 2), ("spline", 3)])
def test_interpolation_reproduces_polynomials_through_the_useful_centres(method, degree):
    link = ftn.Link(frames=5)
    curve = np.polynomial.Polynomial([1, 2j, -1, 0.5][: degree + 1], domain=[0, 1500])
    values = curve(23.5 + 288 * np.arange(6))[None]
    inside = np.arange(24, 24 + 5 * 288)
    np.testing.assert_allclose(interpolate(link, values, method)[0, inside], curve(inside), 1e-4)


def test_hold_changes_where_the_useful_part_begins():
    held = interpolate(ftn.Link(frames=2), np.array([[1, 2, 3j]]), "hold")[0]
    assert (np.flatnonzero(np.diff(held)) + 1).tolist() == [288 + 16, 576 + 16]


def test_a_short_signal_is_refused():
    with pytest.raises(ValueError, match="41504 samples"):
        modem.PaperReceiver(LINK).decode(np.zeros(41472))


@pytest.mark.parametrize(
    "receiver", [modem.PaperReceiver, partial(modem.AdaptiveReceiver, whitened=True)]
)
def test_both_receivers_take_a_callers_estimate_alike(receiver):
    link = ftn.Link(frames=4)
    sent, start = transmit(link, "model1", "symbol", 20, 0, 2), link.superframe_length
    taps, noise = modem.estimate_lsse(link, sent.received[start:])
    estimate = partial(modem.ChannelEstimate.from_taps, link)
    decode = partial(receiver(link).decode, sent.received, start)
    assert np.array_equal(decode(channel=estimate(taps, noise)).bits, sent.bits[1])
    for wrong, cause in (
        ((taps, noise), "from_taps"),
        (estimate(taps[:100], noise), "must cover"),
        (estimate(taps, -1), "negative"),
    ):
        with pytest.raises(ValueError, match=cause):
            decode(channel=wrong)
    with pytest.raises(ValueError, match="whitened=True"):
        modem.AdaptiveReceiver(link).decode(sent.received, channel=estimate(taps, noise))


def test_the_channels_snr_is_the_links_at_any_baud():
    link, silence = ftn.Link(baud=48000), np.zeros(50_000)
    noise = modem.Watterson(link.symbol_rate, "awgn", 15, link=link).process(silence)
    assert np.var(noise) == pytest.approx(link.noise_variance(15), rel=0.02)


@pytest.mark.parametrize(("ebn0_db", "passes"), [(4, 3), (25, 1)])
def test_stopping_when_sure_changes_no_bit(ebn0_db, passes):
    link = ftn.Link(frames=8)
    samples = transmit(link, "model1", "symbol", link.snr_db(ebn0_db), 0, 1).received
    full, early = (modem.PaperReceiver(link).decode(samples, until_sure=s) for s in (False, True))
    assert (len(full.passes), len(early.passes)) == (3, passes)
    assert np.array_equal(early.bits, full.bits)
