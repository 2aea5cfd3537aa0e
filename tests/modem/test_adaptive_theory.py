# SPDX-License-Identifier: GPL-3.0-or-later
"""The adaptive receiver's parts, each against what theory says of it."""

import numpy as np
import pytest
from gnuradio import ftn
from gnuradio.ftn import air, modem
from gnuradio.ftn.modem.adaptive import fit
from gnuradio.ftn.modem.turbo import without_outliers
from gnuradio.ftn.sim.scenario import Scenario
from gnuradio.ftn.sim.trials.transmission import transmit
from gnuradio.ftn.sim.trials.trial import run_trial
from scipy.special import erfc


def signal(link, channel, snr_db, seed=0, spoil=lambda samples, rate: samples):
    sent = transmit(link, channel, "waveform", snr_db, seed, 1)
    received = spoil(sent.received, sent.sample_rate)
    return sent.bits[0], modem.front_end(link, received, sent.sample_rate)


def test_without_a_code_or_fading_its_ber_is_that_of_the_matched_filter():
    link = ftn.Link(tau=1, modulation="qpsk", code_rate="1", frames=100)
    scenario = Scenario(link, [ftn.Path(0.1e-3)], "waveform", iterations=2)
    ber = run_trial(scenario, link.snr_db(4), 0, 2).errors[:, -1].mean() / link.data_bits
    assert ber == pytest.approx(erfc(10 ** (4 / 20)) / 2, rel=0.1)


def test_its_estimates_are_nearly_as_good_as_the_wiener_filters():
    """One path, observed at a rate R in noise N, leaves the integral of S N / (R S + N)."""
    link, spread, snr_db = ftn.Link(tau=1, modulation="qpsk", frames=144), 1.0, 20
    scenario = Scenario(link, [ftn.Path(spread=spread)], "waveform")
    mse = np.mean([run_trial(scenario, snr_db, seed).mse[0] for seed in range(6)], axis=0)
    hertz, step = np.linspace(-5, 5, 1001, retstep=True)
    spectrum = np.exp(-2 * (hertz / spread) ** 2) / (spread * np.sqrt(np.pi / 2))
    noise, share = link.noise_variance(snr_db), link.pilot_length / link.frame_length
    # From the data it also learns the shape of the response, of which that filter is told.
    for measured, used, slack in ((mse[0], share, 1.7), (mse[-1], 1, 3.5)):
        least = step * np.sum(spectrum * noise / (used * link.symbol_rate * spectrum + noise))
        assert least < measured < slack * least


@pytest.mark.parametrize("blocks", [40, 400])
def test_the_test_of_fit_has_its_stated_false_alarm_rate(blocks):
    random, draws = np.random.default_rng(blocks), 4000
    alarms = sum(fit.exceeds(random.standard_exponential((blocks, 32), "f")) for _ in range(draws))
    assert alarms == pytest.approx(
        fit.FALSE_ALARM * draws, abs=3 * np.sqrt(fit.FALSE_ALARM * draws)
    )


@pytest.mark.parametrize(
    ("cells", "factor"),
    [
        (np.s_[:], 1.05),
        (np.s_[:, 5], 1.35),
        (np.s_[32:48, 5], 5),
        (np.s_[32:48], 1.3),
        (np.s_[200], 2.5),
    ],
    ids=["more noise", "a carrier", "a keyed carrier", "an AGC", "a click"],
)
def test_the_test_of_fit_finds_each_shape_of_excess(cells, factor):
    ratios = np.random.default_rng(0).standard_exponential((400, 32), "f")
    assert not fit.exceeds(ratios)
    ratios[cells] *= factor
    assert fit.exceeds(ratios)


def test_blocks_of_true_llrs_are_seldom_erased_and_those_of_random_ones_always():
    random, block = np.random.default_rng(0), 64
    signs = random.choice([-1, 1], (2000, block))

    def llrs(mean):
        return (signs * random.normal(mean, np.sqrt(2 * mean), signs.shape)).astype("f")

    given = llrs(random.uniform(0.01, 6, (2000, 1)))
    given[:40] = 30 * random.choice([-1, 1], (40, block))
    kept = without_outliers(given.ravel(), llrs(4).ravel(), block).reshape(signs.shape).any(axis=1)
    assert not kept[:40].any() and np.mean(~kept[40:]) < 0.01


@pytest.mark.parametrize("name", ["hf-15000", "ftn-qpsk"])
def test_more_signal_does_no_harm_where_the_pilots_miss_a_turn_of_the_phase(name):
    """In two frames the phase turns by a whole cycle, which the estimate cannot show."""
    link = air.Mode(name, interleaver=4).link()
    for snr_db in (32, 47):
        bits, samples = signal(link, "poor", snr_db, seed=1)
        for frame in (3, 8):
            elapsed = np.arange(samples.size) - frame * link.frame_length - link.pilot_length
            samples = samples * np.exp(2j * np.pi * np.clip(elapsed / link.data_length, 0, 1))
        assert np.array_equal(modem.AdaptiveReceiver(link, robust=False).decode(samples).bits, bits)


def edge_delay(hertz):
    """In cycles: a group delay that rises as f^4, to 2 ms at 1500 Hz."""
    return -2e-3 * 1500 / 5 * (hertz / 1500) ** 5


def disperse(samples, rate):
    cycles = edge_delay(np.clip(np.fft.fftfreq(samples.size, 1 / rate), -1700, 1700))
    return np.fft.ifft(np.fft.fft(samples) * np.exp(2j * np.pi * cycles))


@pytest.mark.parametrize("channel", ["awgn", "poor"])
def test_a_group_delay_is_learned_in_one_mode_and_undone_in_another(channel):
    slow, fast = (air.Mode(name, interleaver=3).link() for name in ("hf-2600", "hf-15000"))
    first = modem.AdaptiveReceiver(slow).decode(signal(slow, channel, 25, 0, disperse)[1])
    prior, hertz = first.next_prior.of_radios(), np.arange(-1400, 1401, 50)
    error = np.interp(hertz, *prior.dispersion) - edge_delay(hertz)
    assert np.std(error - np.polyval(np.polyfit(hertz, error, 1), hertz)) < 0.01

    receiver, (bits, samples) = modem.AdaptiveReceiver(fast), signal(fast, channel, 30, 1, disperse)
    undone = receiver.decode_from(prior, samples)
    clean = receiver.decode_from(None, signal(fast, channel, 30, 1)[1])
    assert np.array_equal(undone.bits, bits)
    assert undone.delay_profile.max() > 0.8 * clean.delay_profile.max()
    # The channel that it reports is still that of the samples that it was given.
    sent, estimate = modem.add_pilots(fast, modem.encode(fast, bits)), undone.channel
    times = np.arange(200, 1200)
    reaching = sent[np.subtract.outer(times - estimate.delay, range(estimate.basis.shape[2]))]
    expected = np.sum(estimate.response(times - estimate.first)[:, 0] * reaching, axis=1)
    assert np.var(samples[times] - expected) < 0.01 * np.var(samples)


def test_echoes_that_do_not_fade_are_not_taken_for_a_group_delay():
    link = air.Mode("hf-2600", interleaver=3).link()
    paths = [ftn.Path(0), ftn.Path(0.6e-3, -4), ftn.Path(1.5e-3, -6), ftn.Path(2.3e-3, -7)]
    decoded = modem.AdaptiveReceiver(link).decode(signal(link, paths, 25)[1])
    assert decoded.next_prior.confirmed and decoded.next_prior.dispersion is None


def test_a_limit_on_the_work_leaves_out_passes_unless_only_the_robust_ones_get_through():
    link = air.Mode("hf-2600", interleaver=3).link()

    def keyed_carrier(samples, rate):
        seconds = np.arange(samples.size) / rate
        return samples + 4 * (seconds % 0.3 < 0.1) * np.exp(2j * np.pi * 500 * seconds)

    receiver, samples = modem.AdaptiveReceiver(link), signal(link, "poor", 12, 0, keyed_carrier)[1]
    limited = receiver.decode_from(None, samples, work_limit=0)
    assert len(limited.passes) == 2 and not limited.next_prior.confirmed
    prior = None
    for _ in range(2):
        prior = receiver.decode_from(prior, samples).next_prior
    assert receiver.decode_from(prior.of_radios(), samples, work_limit=0).next_prior.confirmed
    with pytest.raises(ValueError, match="work_limit"):
        receiver.decode_from(None, samples, work_limit=-1)


def test_a_superframe_is_tried_again_without_a_prior_that_a_failure_has_spoilt():
    link = ftn.Link(modulation="16qam", frames=3)
    receiver, (bits, samples) = modem.AdaptiveReceiver(link), signal(link, "poor", 22)
    prior = None
    for seed in range(16):
        noise = signal(link, "awgn", -30, seed)[1]
        prior = receiver.decode_from(prior, 3 * noise / noise.std()).next_prior

    def is_right(found):
        return np.array_equal(found, bits)

    assert is_right(receiver.decode_from(prior, samples, accept=is_right).bits)
    trusted = prior._replace(confirmed=True)
    assert not is_right(receiver.decode_from(trusted, samples, accept=is_right).bits)
