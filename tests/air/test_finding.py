# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding bursts off their carrier, in any standard bandwidth, and anywhere in a wide band."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, ftn, gr
from gnuradio.ftn import air
from gnuradio.ftn.air.scanner import survey
from gnuradio.ftn.air.scanner.channels import Place
from gnuradio.ftn.air.scanner.search import BurstSearch
from gnuradio.ftn.recordings.baseband import Placement

IQ = [Place(Placement(True), baud) for baud, _ in reversed(air.BANDWIDTHS.values())]
AUDIO = [Place(Placement(False, 0, at), baud) for baud, at in reversed(air.BANDWIDTHS.values())]
QUICK = air.Mode("ftn-qpsk", interleaver=0.3)


class Band:
    """Complex noise of unit power in 3 kHz, to which signals are added."""

    def __init__(self, rate, seconds):
        self.rate, self._random = rate, np.random.default_rng(0)
        self.samples = self._noise(int(rate * seconds)) * np.float32(np.sqrt(rate / 3000))

    def _noise(self, count):
        return self._random.standard_normal(2 * count, np.float32).view(np.complex64) / 2**0.5

    def add(self, signal, frequency, start, level_db):
        turns = np.exp(2j * np.pi * frequency / self.rate * np.arange(signal.size))
        scale = 10 ** (level_db / 20) / np.sqrt(np.mean(np.abs(signal) ** 2))
        self.samples[int(start * self.rate) :][: signal.size] += signal * turns * scale

    def burst(self, payload, frequency, start, snr_db, bandwidth=3240, mode=QUICK, inverted=False):
        transmitter = air.Transmitter(self.rate, mode=mode, bandwidth=bandwidth)
        signal = np.concatenate(list(transmitter.burst(payload)))
        self.add(signal.conj() if inverted else signal, frequency, start, snr_db)

    def station(self, frequency, width, level_db):
        spectrum = self._noise(self.samples.size)
        spectrum[np.abs(np.fft.fftfreq(spectrum.size, 1 / self.rate)) > width / 2] = 0
        self.add(np.fft.ifft(spectrum), frequency, 0, level_db)

    @property
    def frames(self):
        return self.samples.view(np.float32).reshape(-1, 2)


def decode(search, *items):
    pieces = [p for i in items for p in ([i] if isinstance(i, int) else np.array_split(i, 23))]
    return [heard for piece in pieces for heard in search.take(piece)] + search.finish()


def test_audio_in_each_bandwidth_is_found_600_hz_off():
    band, sent = Band(12000, 6.5), [(2300, 600), (3240, 590), (2750, -200), (2300, -330)]
    for number, (width, offset) in enumerate(sent):
        carrier = air.BANDWIDTHS[width].carrier + offset
        band.burst(bytes([number] * 60), carrier, 0.1 + 1.55 * number, 14, width)
    found = decode(BurstSearch(AUDIO, 12000), band.frames[:, :1])
    assert [each.burst.data for each in found] == [bytes([n] * 60) for n in range(4)]
    assert [each.burst.baud for each in found] == [1700, 2400, 2000, 1700]
    assert [each.burst.offset_hz for each in found] == pytest.approx([600, 590, -200, -330], abs=2)


def test_a_missed_first_preamble_is_made_up_for_off_the_carrier():
    band = Band(9600, 4)
    band.burst(bytes(range(256)) * 3, 500, 0, 15, mode="ftn-qpsk")
    band.samples[:3700] = 0
    (heard,) = decode(BurstSearch(IQ, 9600), band.frames)
    assert heard.burst.data == bytes(range(256)) * 3


def test_the_roll_off_of_a_burst_one_baud_away_is_no_burst():
    band = Band(12000, 1.5)
    band.burst(b"neighbour", 2900, 0.1, 40)
    assert decode(BurstSearch(IQ, 12000), band.frames) == []


def test_iq_at_the_dial_frequency_beats_its_reading_as_audio():
    band = Band(12000, 1.6)
    band.burst(b"upper" * 20, 2150, 0.1, 25, mode=air.Mode("ftn-16qam", interleaver=0.3))
    band.station(-1500, 2400, 23)
    right = [Place(Placement(False, 1, each.placement.carrier), each.baud) for each in AUDIO]
    (heard,) = decode(BurstSearch(IQ + AUDIO + right, 12000), band.frames)
    assert (heard.burst.data, heard.placement.iq) == (b"upper" * 20, True)


def test_a_scan_finds_each_burst_once_among_other_stations():
    band = Band(96000, 2.6)
    sent = [(-44000, 0.9, 12, 2300), (-7000, 0.1, 70, 3240), (-3750, 0.2, 25, 3240)]
    sent += [(0, 0.5, 12, 2750), (17400, 0.3, 20, 3240), (30600, 0.3, 20, 3240)]
    for frequency, start, snr_db, width in sent:
        band.burst(b"the same" * 9, frequency, start, snr_db, width, inverted=frequency == 17400)
    band.burst(b"weak", 40111, 0.1, 3, mode=air.Mode("nyquist-bpsk", "1/2"))
    band.station(20500, 2400, 55)
    band.station(-20000, 9000, 30)
    band.add(np.ones(band.samples.size), 10000, 0, 60)
    band.samples += 0.01 * band.samples.conj()  # the strongest burst's image can be decoded too
    found = sorted(
        decode(BurstSearch(IQ, 96000, scan=True), band.frames), key=lambda h: h.frequency
    )
    assert [each.burst.data for each in found] == [b"the same" * 9] * 6 + [b"weak"]
    places = [(each.frequency, each.burst.start * 100) for each in found[:6]]
    assert np.allclose(places, [(frequency, start * 100) for frequency, start, *_ in sent], atol=2)


def test_a_scan_with_too_few_channels_gives_them_to_what_is_new(monkeypatch):
    monkeypatch.setattr(survey, "MOST_CHANNELS", 4)
    band = Band(96000, 2.5)
    for frequency in (-35000, -12000, 30000):
        band.station(frequency, 2400, 40)
    band.burst(b"newcomer", 8000, 1.2, 15)
    search = BurstSearch(IQ, 96000, scan=True)
    assert [each.burst.data for each in decode(search, band.frames)] == [b"newcomer"]
    assert search.was_crowded


def test_static_crashes_do_not_crowd_a_scan():
    band = Band(240_000, 1.4)
    for start in (0.2, 0.6, 1.0):
        band.samples[int(start * band.rate) :][:5000] *= 100
    search = BurstSearch(IQ, band.rate, scan=True)
    assert (decode(search, band.frames), search.was_crowded) == ([], False)


@pytest.mark.parametrize("scan", [False, True])
def test_time_holds_across_lost_samples_however_many(scan):
    band = Band(24000, 2.5)
    band.burst(bytes(500), 0, 0.2, 20, mode="ftn-qpsk")
    before, after = band.frames[:30000], band.frames[30333:]
    (heard,) = decode(BurstSearch(IQ, 24000, scan), 24000 * 10**8, before, 333, after)
    assert heard.burst.complete
    assert heard.burst.start == pytest.approx(10**8 + 0.207, abs=0.002)


@pytest.mark.parametrize(("head", "tail"), [(0.3, 0.3), (0.5, 0.3)])
def test_a_short_burst_is_read_from_what_a_slow_vox_leaves(head, tail):
    band, payload = Band(9600, 2.4), b"after the click" * 7
    signal = np.concatenate(list(air.Transmitter(9600).burst(payload)))
    band.add(signal[int(head * 9600) : -int(tail * 9600)], 37, 0.6, 14)
    (heard,) = decode(BurstSearch(IQ, 9600), band.frames)
    assert heard.burst.data == payload


def test_the_blocks_take_a_bandwidth():
    flowgraph, sink = gr.top_block(), blocks.message_debug()
    receiver = ftn.burst_receiver(3000, bandwidth=2300)
    flowgraph.connect(
        ftn.burst_transmitter(3000, mode=QUICK, payload=b"narrow", bandwidth=2300), receiver
    )
    flowgraph.msg_connect(receiver, "pdus", sink, "store")
    flowgraph.run()
    assert bytes(pmt.u8vector_elements(pmt.cdr(sink.get_message(0)))) == b"narrow"
