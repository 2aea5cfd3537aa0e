# SPDX-License-Identifier: GPL-3.0-or-later
"""The on-air format: its header, its blocks, and the transmitter's waveform."""

import zlib

import numpy as np
import pytest
from gnuradio import ftn
from gnuradio.ftn import air
from gnuradio.ftn.air.demodulation.payload_buffer import PayloadBuffer
from gnuradio.ftn.air.formats.format1_layout import full_capacity
from gnuradio.ftn.air.formats.header import Header, parse_header
from gnuradio.ftn.air.formats.modcods import CODE_RATES, FRAMES
from gnuradio.ftn.air.formats.payload import (
    first_header,
    layout_of,
    pack_superframe,
    unpack_superframe,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

modes = st.builds(
    air.Mode,
    st.sampled_from(air.MODES),
    st.sampled_from(CODE_RATES),
    st.sampled_from(list(FRAMES)),
    st.floats(0.08, 12.5),
)


def burst(transmitter, payload):
    return np.concatenate(list(transmitter.burst(payload)))


@given(modes, st.integers(0, 10**7), st.integers(0, 2**20 - 1), st.floats(0, 1))
def test_a_header_comes_back_as_it_was(mode, length, identity, place):
    layout = layout_of(mode, length)
    header = Header(layout, identity, int(place * layout.segments))
    assert parse_header(header.pack()) == header


@settings(max_examples=300)
@given(st.binary(min_size=11, max_size=11), st.booleans())
def test_any_header_with_a_good_crc_is_refused_or_describes_a_bounded_burst(fields, version_1):
    fields = bytes([fields[0] % 32 + 32]) + fields[1:] if version_1 else fields
    packed = fields + zlib.crc32(fields).to_bytes(4, "big")
    try:
        header = parse_header(packed)
    except ValueError:
        return
    assert header.pack() == packed
    if header.layout.message is None:
        assert header.layout.span(0) < 32000
        assert header.layout.bytes_of(header.layout.superframes - 1).stop <= air.MOST_PAYLOAD_BYTES


@given(st.sets(st.integers(0, 119), min_size=1, max_size=8), st.binary(max_size=30))
def test_a_damaged_header_is_refused(flips, junk):
    bits = np.unpackbits(np.frombuffer(first_header(air.Mode(), b"hello").pack(), np.uint8))
    bits[list(flips)] ^= 1
    for packed in (np.packbits(bits).tobytes(), junk):
        with pytest.raises(ValueError, match="CRC"):
            parse_header(packed)


@given(modes, st.integers(0, 30000))
def test_superframes_carry_every_byte_once(mode, length):
    payload = np.random.default_rng(length).bytes(min(length, 40 * full_capacity(mode)))
    header = first_header(mode, payload)
    layout, buffer = header.layout, PayloadBuffer(header)
    indices = [n for segment in range(layout.segments) for n in layout.superframes_of(segment)]
    assert indices == list(range(layout.superframes))
    for n in indices:
        buffer.add(n, *unpack_superframe(header, n, pack_superframe(header, payload, n)))
    assert not any(map(buffer.lacking, range(layout.segments)))
    assert b"".join(buffer.blocks().values()) == payload
    assert max(map(len, buffer.blocks().values())) <= 256


def test_a_block_is_good_only_in_its_own_burst_and_place():
    payload = bytes(3 * full_capacity(air.Mode()))
    header = first_header(air.Mode(), payload)
    bits = pack_superframe(header, payload, 1)
    assert 0.48 < bits.mean() < 0.52, "zeros are scrambled"
    assert unpack_superframe(header, 2, bits) == ({}, False)
    shorter = Header(layout_of(air.Mode(), len(payload) - 1), header.identity)
    assert unpack_superframe(shorter, 1, bits) == ({}, False)
    bits[260 * 8 + 5] ^= 1
    good, whole = unpack_superframe(header, 1, bits)
    assert not whole
    assert set(header.layout.bytes_of(1)[::256]) - set(good) == {full_capacity(air.Mode()) + 256}


def test_blocks_that_pass_their_crcs_but_do_not_make_the_payload_are_withheld():
    header = first_header(air.Mode(), b"what was sent")
    buffer = PayloadBuffer(header)
    buffer.add(0, *unpack_superframe(header, 0, pack_superframe(header, b"something new", 0)))
    assert buffer.is_full
    assert buffer.blocks() == {}


@pytest.mark.parametrize("name", air.MODES)
def test_the_output_never_clips_and_keeps_to_its_band(name):
    transmitter = air.Transmitter(11025, mode=air.Mode(name, interleaver=0.3))
    samples = burst(transmitter, np.random.default_rng(1).bytes(12000))
    assert samples.dtype == np.complex64
    assert samples.size == transmitter.burst_length(12000)
    assert 0.7 < np.abs(samples).max() < 1
    assert np.mean(np.abs(samples) ** 2) == pytest.approx(transmitter.power, rel=0.05)
    frequencies, density = signal.welch(samples, 11025, nperseg=1024, return_onesided=False)
    assert density[np.abs(frequencies) > 1640].sum() < 1e-5 * density.sum()


@pytest.mark.parametrize("name", ["ftn-bpsk", "nyquist-bpsk"])
@pytest.mark.parametrize("preset", FRAMES)
def test_no_gap_between_a_pilot_and_a_sync_section_makes_a_peak(name, preset):
    transmitter = air.Transmitter(19200, mode=air.Mode(name, preset=preset, interleaver=0.1))
    assert max(np.abs(burst(transmitter, bytes(16 * n))).max() for n in range(25)) < 1


def test_a_short_message_makes_a_short_burst():
    assert air.Transmitter(9600).burst_length(100) < 2 * 9600
    assert air.Transmitter(9600, mode=air.Mode(interleaver=0.1)).burst_length(30) < 0.9 * 9600


def test_the_waveform_scales_with_the_baud():
    fast, slow = air.Transmitter(4e6, 1e6), air.Transmitter(9600, 2400)
    np.testing.assert_allclose(burst(fast, b"hello"), burst(slow, b"hello"), atol=1e-6)


@given(modes)
def test_a_simulated_link_finds_its_mode(mode):
    if mode.frames > 2 and mode.interleaver < 12.3:
        assert air.Mode.of_link(mode.link()).link() == mode.link()


@pytest.mark.parametrize("preset", FRAMES)
@pytest.mark.parametrize("tau", [0.72, 1])
def test_the_formats_frames_are_the_simulators_presets(preset, tau):
    link = ftn.Link.from_preset(preset, tau=tau, frames=20)
    mode = air.Mode.of_link(link)
    assert (mode.preset, mode.frames) == (preset, 20)
    np.testing.assert_array_equal(mode.link().pilot_symbols, link.pilot_symbols)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: air.Mode("ftn-8psk"), "ftn-bpsk"),
        (lambda: air.Mode(interleaver=60), "12.5"),
        (lambda: air.Mode(preset="huge"), "long-delay"),
        (lambda: air.Mode.of_link(ftn.Link(tau=0.8)), "waveform level"),
        (lambda: air.Mode.of_link(ftn.Link(pilot="nyquist")), "fixes the pilot"),
        (lambda: air.Mode.of_link(ftn.Link(frames=200)), "200 frames"),
        (lambda: air.Transmitter(3000), "3240"),
        (lambda: air.Receiver(1e8), "32768"),
        (lambda: air.Receiver(9600, bandwidth=2400), "2300, 2750, 3240"),
        (lambda: air.Transmitter(9600, 1200, bandwidth=2300), "1700 Bd"),
        (lambda: air.Transmitter(9600).burst("text"), "bytes"),
        (lambda: air.Transmitter(9600).burst_length(2**28), "in parts"),
        (lambda: air.Receiver(9600).push([[1]]), "flat"),
        (lambda: air.Receiver(9600).skip(-1), "count"),
        (lambda: air.Impairments(9600, offset=80, sweep=75), "offset"),
    ],
)
def test_impossible_settings_are_refused_with_the_reason(make, reason):
    with pytest.raises(ValueError, match=reason):
        make()
