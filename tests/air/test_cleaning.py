# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from air.bursts import RATE, Sent, receive
from gnuradio import ftn
from gnuradio.ftn import air


@pytest.fixture(scope="module")
def sent():
    return Sent("ftn-64qam", 3000, "awgn", 35, offset=40)


def beside_a_neighbour(samples):
    hertz = np.fft.fftfreq(samples.size, 1 / RATE)
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(samples.size))
    neighbour = np.fft.ifft(phases * (np.abs(hertz + 2950) < 1200))
    return samples + 10**2.5 * neighbour / neighbour.std()


def unbalanced(samples):
    return air.ReceivingRig(RATE, ftn.Rig(iq_gain_db=3, iq_phase_deg=20)).process(samples)


@pytest.mark.parametrize("spoil", [beside_a_neighbour, unbalanced])
def test_what_is_cleaned_away_costs_nothing(sent, spoil):
    (clean,), (burst,) = receive(sent.samples), receive(spoil(sent.samples))
    assert burst.data == sent.payload
    assert burst.snr_db == pytest.approx(clean.snr_db, abs=1.5)


def test_a_burst_is_found_and_followed_under_a_far_stronger_station():
    sent = Sent("ftn-qpsk", 1000, "awgn", 30, offset=-90, clock_ppm=200)
    marks = np.random.default_rng(0).integers(0, 2, sent.samples.size // 200 + 1).repeat(200)
    cycles = np.cumsum(-600 + 170 * marks[: sent.samples.size]) / RATE
    (burst,) = receive(sent.samples + 10 * np.exp(2j * np.pi * cycles))
    assert burst.data == sent.payload
    assert burst.clock_ppm == pytest.approx(200, abs=30)


def test_undoing_the_radios_filters_loses_nothing_under_an_agc():
    """The third superframe of this draw decodes only from the samples as they came."""
    transmitter = air.Transmitter(4800, mode="hf-15000", bandwidth=2300)
    payload, rig = np.random.default_rng(0).bytes(40000), ftn.Rig.named("ordinary", carrier=1500)
    path = air.RadioPath(4800, "poor", 24.8, 3, rig=rig, signal_power=transmitter.power)
    samples = path.process(np.pad(np.concatenate(list(transmitter.burst(payload))), 2000))
    assert [burst.data for burst in receive(samples, 4800, bandwidth=2300)] == [payload]
