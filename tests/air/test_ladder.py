# SPDX-License-Identifier: GPL-3.0-or-later
"""Format 2's files: their layout, their level, and their reception near the limits."""

import zlib
from itertools import pairwise

import numpy as np
import pytest
import scipy.signal
from air.bursts import RATE, Sent, receive
from gnuradio.ftn import air, modem
from gnuradio.ftn.air.formats.format2_layouts import full_load
from gnuradio.ftn.air.formats.header import Header, UnknownVersionError, parse_header
from gnuradio.ftn.air.formats.measured import MEASURED, read_rows
from gnuradio.ftn.air.formats.modcods import MODCODS
from gnuradio.ftn.air.formats.payload import layout_of
from hypothesis import given, settings
from hypothesis import strategies as st


@pytest.mark.parametrize("name", air.LADDER)
def test_each_mode_has_the_rate_of_its_name_and_crosses_a_channel(name):
    rate = int(name.split("-")[1])
    assert 0.95 < layout_of(air.Mode(name), 600 * rate // 8).chips / 2400 / 600 <= 1
    if air.Mode(name).modcod.repetitions < 56:  # the other tests have enough of those
        sent = Sent(air.Mode(name, interleaver=0.3), 12, snr_db=25, offset=90, clock_ppm=-200)
        (burst,) = receive(sent.samples[: sent.inside(0, 3)])
        assert (burst.mode, burst.data) == (sent.mode, sent.payload)


@settings(max_examples=60, deadline=None)
@given(st.sampled_from(air.LADDER), st.integers(8, 1250), st.integers(0, 30_000))
def test_the_parts_of_a_burst_adjoin_and_hold_every_byte(name, hundredths, length):
    layout = layout_of(air.Mode(name, interleaver=hundredths / 100), length)
    for segment in {0, min(3, layout.segments - 1), layout.segments - 1}:
        assert layout.preamble_time(segment) + layout.span(segment) == layout.preamble_time(
            segment + 1
        )
    last = layout.bytes_of(layout.superframes - 1)
    assert last.stop == length and (len(last) or not length)
    assert layout.link.data_bits <= layout.link.coded_bits * layout.mode.modcod.code_rate / 1000
    header = Header(layout, 12345, layout.segments)
    assert parse_header(header.pack()) == header


@settings(max_examples=300, deadline=None)
@given(st.integers(0, 3), st.integers(0, 40), st.integers(0, 2**77 - 1))
def test_any_header_of_version_2_is_refused_or_bounded(kind, mode, rest):
    fields = ((8 + kind << 6 | mode) << 77 | rest).to_bytes(11, "big")
    packed = fields + zlib.crc32(fields).to_bytes(4, "big")
    try:
        header = parse_header(packed)
    except ValueError:
        return
    assert header.pack() == packed
    assert kind == 2 or header.layout.span(0) < 40_000


def test_a_mode_of_a_later_release_is_named_as_unknown():
    fields = ((8 << 6 | 63) << 77).to_bytes(11, "big")
    with pytest.raises(UnknownVersionError, match="a mode of version 2"):
        parse_header(fields + zlib.crc32(fields).to_bytes(4, "big"))


def test_a_mode_of_the_ladder_takes_no_code_rate():
    with pytest.raises(ValueError, match="its own code rate"):
        air.Mode("hf-4000", "1/2")


def test_the_modes_are_at_most_two_and_a_half_decibels_apart():
    """The receiver must confirm each listed SNR, in fading that is worse than 95% of it.

    Of 1000 seeds, this one's capacity from 4 s on ranks nearest to that, at -8, 6 and 20 dB.
    """
    snrs = {name: MEASURED[name].snr_db for name in air.LADDER if name.startswith("hf-")}
    assert all(0 < higher - lower <= 2.5 for lower, higher in pairwise(snrs.values()))
    for name, listed_db in snrs.items():
        sender, payload = air.Transmitter(4800, mode=name), bytes(full_load(air.Mode(name)))
        wait = round(4800 * (4 - sender.symbol_time(len(payload), 0)))
        sent = np.pad(np.concatenate(list(sender.burst(payload))), (wait, 100))
        for margin_db in (-0.7, 0.7):
            path = modem.Watterson(
                4800, "poor", listed_db + margin_db, 49, signal_power=sender.power
            )
            is_whole = any(burst.complete for burst in receive(path.process(sent), 4800))
            assert is_whole == (margin_db > 0), (name, margin_db)


def test_every_mode_has_been_measured_and_its_figures_lie_in_their_intervals():
    rows = read_rows()
    expected = [(name, "1/2") for name in air.MODES] + [(name, "3/4") for name in MODCODS]
    assert sorted(rows) == sorted(expected)
    for name, modcod in MODCODS.items():
        row = rows[name, "3/4"]
        assert float(row["snr_low"]) <= float(row["snr_db"]) <= float(row["snr_high"]), row
        if modcod.version == 2:
            assert float(row["need_low"]) <= float(row["need"]) <= float(row["need_high"]), row


def test_the_stored_levels_are_the_transmitters():
    for name in MODCODS:
        level_db = 10 * np.log10(air.Transmitter(9600, mode=name).power)
        assert MEASURED[name].level_db == pytest.approx(level_db, abs=0.01), name


@pytest.mark.parametrize(("name", "crest_db"), [("hf-270", 2.3), ("hf-4000", 5), ("hf-15000", 8)])
def test_peaks_are_limited_within_the_band(name, crest_db):
    transmitter = air.Transmitter(11025, mode=name)
    samples = np.concatenate(list(transmitter.burst(bytes(int(name[3:])))))
    power = np.mean(np.abs(samples) ** 2)
    assert np.abs(samples).max() <= 1 and power > 10 ** (-crest_db / 10)
    assert 10 * np.log10(power / transmitter.power) == pytest.approx(0, abs=0.2)
    frequencies, density = scipy.signal.welch(samples, 11025, nperseg=1024, return_onesided=False)
    assert density[np.abs(frequencies) > 1680].sum() < 1e-5 * density.sum()


@pytest.mark.parametrize(
    ("name", "size", "profile", "snr_db", "radios"),
    [
        ("hf-100", 90, "poor", -9, {"offset": -200, "clock_ppm": 2000}),
        ("hf-1000", 900, "poor", 0, {"offset": -75, "drift": 3.5, "sweep": 75}),
        ("hf-12000", 11_000, "poor", 20.5, {"offset": 61, "clock_ppm": 100}),
        ("polar-200", 60, "high-disturbed", 15, {"offset": 61, "clock_ppm": 100}),
    ],
)
def test_a_burst_arrives_near_its_limit(name, size, profile, snr_db, radios):
    sent = Sent(name, size, profile, snr_db, **radios)
    (burst,) = receive(sent.samples)
    assert burst.data == sent.payload


def test_a_weak_burst_is_read_in_the_wrong_sideband_however_the_stream_is_cut():
    sent = Sent("hf-400", 100, snr_db=-7, offset=33)
    receiver = air.Receiver(RATE)
    pieces = np.array_split(sent.samples.conj(), 90)
    (burst,) = [burst for piece in pieces for burst in receiver.push(piece)]
    assert (burst.data, burst.inverted) == (sent.payload, True)
    assert burst.start == pytest.approx((3001 + 64) / RATE, abs=0.005)


def test_segments_without_a_sync_section_are_decoded_backwards():
    sent = Sent("hf-550", 2200, snr_db=0, clock_ppm=500)
    assert [sent.layout.has_preamble(n) for n in range(5)] == [True, False, False, False, True]
    sent.samples[: sent.sync(0).stop] = 0
    assert sent.damaged(receive(sent.samples)) == set()


def test_a_gap_costs_only_its_own_superframe():
    sent = Sent("hf-5200", 19_000, snr_db=12, offset=10)
    assert not sent.layout.has_preamble(3)
    kept = np.delete(sent.samples, slice(sent.inside(2, 0.2), sent.inside(2, 0.8)))
    assert sent.damaged(receive(kept, iterations=2)) == {2}
