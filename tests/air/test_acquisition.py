# SPDX-License-Identifier: GPL-3.0-or-later
"""The detectors of preambles and markers against theory, and the search alone."""

import numpy as np
import pytest
from gnuradio import ftn
from gnuradio.ftn import _kernels, air
from gnuradio.ftn.air.acquisition import detector, extended_reader
from gnuradio.ftn.air.acquisition.detector import OFFSET_STEP, Detector
from gnuradio.ftn.air.acquisition.preamble_search import PreambleSearch
from gnuradio.ftn.air.acquisition.truncated_reader import read_truncated
from gnuradio.ftn.air.formats.extended_preamble import extension_chips
from gnuradio.ftn.air.formats.payload import first_header
from gnuradio.ftn.air.formats.preamble import PROBE, PROBES, preamble_chips
from gnuradio.ftn.air.stream import marker_search
from gnuradio.ftn.air.stream.stream_format import stream_format
from gnuradio.ftn.sync.false_alarms import power_threshold
from gnuradio.ftn.sync.front_end import PULL_IN, FrontEnd, RetuningFrontEnd
from scipy.stats import ncx2
from sync.signals import noise, pulses, tone

SIZE = 1 << 22
HEADER = first_header(air.Mode(), b"a short message")


def conditioned(samples):
    front_end = FrontEnd(4800, 4800, samples.size + 1024)
    found = Detector(front_end.conditioned, PULL_IN)
    front_end.push(samples)
    return front_end.conditioned, found


@pytest.fixture(scope="module")
def noise_alone():
    return conditioned(1e-4 * noise(SIZE))


def sent(chips, snr_db, count, spacing, seed=0):
    """So many copies, the first at sample 1000, in noise. The SNR is a chip's Es/N0."""
    one = pulses(chips, 1000 + 2.0 * np.arange(chips.size), spacing)
    return np.tile(one, count) * np.float32(10 ** (snr_db / 20) / 2**0.5) + noise(
        count * spacing, seed
    )


@pytest.mark.parametrize("rate", [1e-2, 1e-3, 1e-4])
def test_the_score_of_noise_is_a_gamma_variable(noise_alone, rate):
    samples = noise_alone[0].read(0, SIZE // 2)
    scores, _ = _kernels.search_probes(samples, PROBE, 0.01, 1, 2, PROBES, 240)
    assert 0.5 < np.mean(scores > PROBE.size * power_threshold(rate, PROBES)) / rate < 1.1


def test_noise_gives_candidates_at_the_stated_rate(noise_alone):
    stream, search = noise_alone
    offsets = 2 * np.ceil(PULL_IN / OFFSET_STEP) + 1
    expected = SIZE * offsets * detector.FALSE_ALARM_RATE
    assert 2 <= len(search.detect(stream.end).candidates) <= 1.5 * expected


def test_noise_passes_for_earlier_probes_at_the_stated_rate(noise_alone):
    positions = np.arange(5000, SIZE - 5000, 70)
    passed = [
        detector._follow_probes(noise_alone[0], some, np.zeros(some.size))
        for some in np.array_split(positions, 60)
    ]
    assert 0.3 < np.concatenate(passed).mean() / detector.EARLIER_FALSE_ALARM_RATE < 2


def test_noise_gives_peaks_of_markers_at_the_stated_rate(noise_alone):
    probe = stream_format(ftn.Link()).probes.template.real
    scores, _ = _kernels.search_probes(noise_alone[0].read(0, SIZE), probe, 0.01, 1, 1, 1, 1)
    rate = np.mean(scores / 2 > power_threshold(marker_search.FALSE_ALARM_RATE))
    assert 0.1 < rate / marker_search.FALSE_ALARM_RATE < 1.1


def test_noise_passes_for_the_end_of_an_extension_at_the_stated_rate():
    ends = [extended_reader.find_end(noise(72 * 72, n).reshape(72, 72))[0] for n in range(1000)]
    assert 0.002 <= np.mean(np.array(ends) > extended_reader.LIKELY) <= 0.016


@pytest.mark.parametrize("snr_db", [-13, -12, -11])
def test_a_preamble_is_detected_as_often_as_theory_says(snr_db):
    """Twice the score is noncentral chi-square. The stream's unit power includes the signal's."""
    count, spacing, snr = 200, 4096, 10 ** (snr_db / 10)
    stream, search = conditioned(sent(preamble_chips(HEADER.pack()), snr_db, count, spacing))
    candidates = search.detect(stream.end).candidates
    found = sum(c.is_strong and abs(c.position % spacing - 1000) <= 1 for c in candidates)
    threshold = power_threshold(detector.FALSE_ALARM_RATE, PROBES) * (1 + 0.91 * snr)
    expected = ncx2.sf(2 * threshold, 2 * PROBES, 2 * PROBES * PROBE.size * snr)
    assert found / count == pytest.approx(expected, abs=0.12)


def searched(samples, cuts=(), reach=PULL_IN):
    front_end = (RetuningFrontEnd if reach > PULL_IN else FrontEnd)(4800, 4800, 1 << 16)
    found, search, preambles = Detector(front_end.conditioned, reach), PreambleSearch(front_end), []
    for chunk in np.split(np.pad(samples, (0, 3000)), cuts):
        front_end.push(chunk)
        preambles += search.advance(found.detect(front_end.conditioned.end))
    return preambles


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize(("frequency", "reach"), [(0.0437, PULL_IN), (-0.11, 0.125)])
def test_the_search_gives_each_preamble_with_its_place_and_carrier(frequency, reach, inverted):
    samples = sent(preamble_chips(HEADER.pack()), 0, 5, 4096)
    samples = (samples.conj() if inverted else samples) * tone(samples.size, frequency)
    found = searched(samples, range(777, samples.size, 777), reach)
    assert [(each.header, each.position, each.inverted) for each in found] == [
        (HEADER, 1000 + 4096 * n, inverted) for n in range(5)
    ]
    assert [each.frequency for each in found] == pytest.approx([frequency] * 5, abs=5e-5)


def test_an_extension_carries_a_header_that_the_preamble_alone_cannot():
    header = first_header(air.Mode("hf-100"), b"weak")
    alone = preamble_chips(header.pack())
    extended = np.append(extension_chips(header.pack(), header.layout.repetitions), alone)
    assert searched(sent(alone, -10, 1, 1 << 15)) == []
    (found,) = searched(sent(extended, -10, 1, 1 << 15) * tone(1 << 15, 0.01))
    assert (found.header, found.position) == (header, 1000 + 2 * (extended.size - alone.size))


def test_random_chips_are_no_truncated_header():
    signs = np.sign(noise(300 * 504).real).reshape(300, 504)
    assert not any(map(read_truncated, signs))
