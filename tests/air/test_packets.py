# SPDX-License-Identifier: GPL-3.0-or-later
"""What format 2 gives a two-way link: control bursts, and packets whose pieces combine."""

import numpy as np
import pytest
from air.bursts import controls
from gnuradio.ftn import air, modem
from gnuradio.ftn.air.formats.format2_layouts import full_load
from gnuradio.ftn.air.formats.header import parse_header
from gnuradio.ftn.air.packets import control, first_packet, lacking_codewords, more_parity

RATE, WIDTH = 8000, 2300
TRANSMITTER = air.Transmitter(RATE, mode="hf-100", bandwidth=WIDTH)


def sent(header, payload=b""):
    return np.concatenate(list(TRANSMITTER.render(header, payload)))


def heard(samples, snr_db, seed=0):
    power = np.mean(np.abs(samples) ** 2)
    channel = modem.Watterson(RATE, "awgn", snr_db, seed, signal_power=power)
    return air.Impairments(RATE, offset=-37, clock_ppm=80).process(
        channel.process(np.pad(samples, (1500, 4000)))
    )


@pytest.mark.parametrize(
    ("lead", "snr_db", "seconds"), [(0, 2, 0.55), (8, -4, 1.12), (56, -11, 4.5)]
)
def test_a_control_burst_is_short_or_carries_far(lead, snr_db, seconds):
    samples = sent(control(b"0123456789", lead))
    assert samples.size / RATE < seconds and np.abs(samples).max() <= 1
    stream = heard(samples, snr_db)
    (message, end, chip_snr_db), *others = controls(stream, RATE, 1700)
    assert (message, others) == (b"0123456789", [])
    assert end == pytest.approx((1500 + samples.size) / RATE - 16 / 1700, abs=0.003)
    assert chip_snr_db == pytest.approx(snr_db + 10 * np.log10(3000 / 1700), abs=3)


@pytest.mark.parametrize(("lead", "snr_db"), [(0, 20), (8, -4), (24, -9)])
def test_a_control_burst_is_reported_within_a_tenth_of_a_second(lead, snr_db):
    samples = sent(control(b"0123456789", lead))
    stream = heard(samples, snr_db)
    ((*_, whole),) = controls(stream, RATE, 1700)
    stream = stream[: 1500 + samples.size + RATE // 10]
    for late in range(0, 600, 150):  # wherever it ends within the conditioner's hop
        ((*_, early),) = controls(stream[late:], RATE, 1700)
        assert early == pytest.approx(whole, abs=1)


def test_bursts_in_a_row_are_each_heard_once():
    """A lead is read from several seconds, which may hold the bursts before it."""
    messages = [bytes([n]) * 10 for n in range(12)]
    levels = np.resize([3, 1, 1], len(messages))
    bursts = [np.pad(sent(control(each, 8)), 1000) for each in messages]
    stream = heard(np.concatenate([a * b for a, b in zip(levels, bursts, strict=True)]), 3)
    assert [message for message, *_ in controls(stream, RATE, 1700)] == messages


@pytest.mark.parametrize("changes", [{}, {"name": "hf-2000", "frames": 12}])
def test_more_parity_combines_with_what_is_held(changes):
    payload = np.random.default_rng(0).bytes(1500)
    first = first_packet("hf-5200", payload, codewords=2, label=300, repetitions=8)
    second = more_parity(first, [0, 1], **changes)
    receiver, newcomer = (air.Receiver(RATE, bandwidth=WIDTH) for _ in range(2))
    (failed,) = receiver.push(heard(sent(first, payload), 2.5))
    assert lacking_codewords(first.layout, failed) == (0, 1)
    again = heard(sent(second, payload), 2.5, seed=1)
    assert [burst.blocks for burst in newcomer.push(again)] == [{}]
    assert [burst.data for burst in receiver.push(again)] == [payload]
    assert failed.blocks == {}


def test_only_the_lacking_codeword_is_sent_again():
    payload = np.random.default_rng(1).bytes(900)
    first = first_packet("hf-2000", payload, codewords=3)
    samples, receiver = sent(first, payload), air.Receiver(RATE, bandwidth=WIDTH)
    third = samples.size // 30
    samples[-17 * third : -10 * third] *= 1e-3
    (burst,) = receiver.push(heard(samples, 10))
    assert lacking_codewords(first.layout, burst) == (1,)
    again = sent(more_parity(first, [1]), payload)
    assert again.size < samples.size / 2
    assert [each.data for each in receiver.push(heard(again, 10))] == [payload]


def test_a_payload_under_the_same_label_is_not_mixed_with_the_last():
    receiver, payloads = air.Receiver(RATE, bandwidth=WIDTH), [b"a" * 200, b"b" * 200]
    halves = [first_packet("hf-2000", each, codewords=2) for each in payloads]
    for header, payload, codeword in zip(halves, payloads, (0, 1), strict=True):
        (burst,) = receiver.push(heard(sent(more_parity(header, [codeword], 9), payload), 15))
        assert dict(burst.blocks) == {100 * codeword: payload[:100]}


@pytest.mark.parametrize("seconds", [0.5, 3, 12])
def test_a_packet_lasts_as_long_as_is_chosen(seconds):
    payload = bytes(full_load(air.Mode("hf-8000", interleaver=seconds)))
    header = first_packet("hf-8000", payload)
    assert parse_header(header.pack()) == header
    assert header.layout.chips / 2400 == pytest.approx(seconds + 0.39, abs=0.1)


@pytest.mark.parametrize(
    "make",
    [
        lambda: control(b"short"),
        lambda: control(bytes(10), repetitions=5),
        lambda: first_packet("ftn-qpsk", b"x"),
        lambda: first_packet("hf-100", b""),
        lambda: first_packet("hf-100", bytes(1000)),
        lambda: first_packet("hf-100", bytes(9), codewords=8),
        lambda: first_packet("hf-100", b"x", label=512),
        lambda: more_parity(first_packet("hf-100", b"x"), [1]),
        lambda: more_parity(first_packet("hf-100", b"x"), []),
    ],
)
def test_what_a_header_cannot_say_is_refused(make):
    with pytest.raises(ValueError):
        make()
