# SPDX-License-Identifier: GPL-3.0-or-later
"""An impossible setting is refused when the block is made, with what would work."""

import numpy as np
import pytest
from flowgraphs import noise, through
from gnuradio import ftn

LINK = ftn.Link()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ftn.Link(pilot_length=16), "too short.*pilot length of at least 25"),
        (lambda: ftn.Link(tau=0.3), "tau must be a number from 0.35 to 1"),
        *[
            (lambda block=block: block(LINK, 3000), "below the signal's bandwidth.*at least 3240")
            for block in (ftn.modulator, ftn.matched_filter, ftn.transmitter, ftn.receiver)
        ],
        *[
            (lambda block=block: block("link"), "must be an ftn.Link")
            for block in (ftn.encoder, ftn.pilot_framer, ftn.whitening_filter, ftn.lsse_estimator)
        ],
        (lambda: ftn.transmitter(9600, LINK), "must be an ftn.Link"),
        (lambda: ftn.modulator(LINK, float("nan")), "sample_rate must be a number"),
        (lambda: ftn.encoder(ftn.Link(frames=1, data_length=32)), "trailer: use more frames"),
        (lambda: ftn.lsse_estimator(LINK, "sinc"), "hold, linear, cubic, spline"),
        (lambda: ftn.turbo_equalizer(LINK, -1), "iterations must be .* from 0 to 100"),
        (lambda: ftn.turbo_equalizer(LINK, tap_count=0), "tap_count must be .* from 1 to 64"),
        (lambda: ftn.receiver(LINK, 9600, "best"), "one of paper, adaptive"),
        (
            lambda: ftn.receiver(
                ftn.Link(1, 0.05, modulation="64qam", frames=1, data_length=16), 9600
            ),
            "pulse's tail: use at least 2 frames",
        ),
        (lambda: ftn.reference_source(length=-1), "length must be a whole number"),
        (lambda: ftn.error_meter(data="text"), "data must be bytes"),
        (lambda: ftn.error_meter(data=[256]), "from 0 to 255"),
        (lambda: ftn.watterson_channel(0), "sample_rate must be a number from 1"),
        (lambda: ftn.watterson_channel(9600, "bad"), "must be one of awgn, model1"),
        (lambda: ftn.watterson_channel(9600, []), "a name or a list of Path"),
        (lambda: ftn.watterson_channel(9600, snr_db=float("nan")), "snr_db must be a number"),
        (lambda: ftn.watterson_channel(9600, seed=-1), "seed must be a whole number"),
        (lambda: ftn.watterson_channel(9600, doppler_spread=301), "1/32 of the sample rate"),
        (lambda: ftn.watterson_channel(9600, [ftn.Path(shift=5e3)]), "half the sample rate"),
    ],
)
def test_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_refused_setter_changes_nothing():
    channel = ftn.watterson_channel(9600, "poor", 10)
    for setter, value in [
        (channel.set_doppler_spread, 1000),
        (channel.set_snr_db, "loud"),
        (channel.set_signal_power, -1),
        (channel.set_profile, "model2"),
        (channel.set_profile, [ftn.Path(), ftn.Path(shift=1e6)]),
    ]:
        with pytest.raises(ValueError, match=r"must be|cannot be"):
            setter(value)
    channel.set_profile("good")
    channel.set_signal_power(2)
    expected = ftn.modem.Watterson(9600, "good", 10, signal_power=2).process(noise(1000))
    assert np.array_equal(through(noise(1000), channel), expected)
