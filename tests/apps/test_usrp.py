# SPDX-License-Identifier: GPL-3.0-or-later
"""tx and rx on stand-ins for gr-uhd's blocks. No real UHD block is ever made."""

import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from apps.commands import random_bytes
from gnuradio import blocks, gr
from gnuradio.ftn.radios import devices, listening

uhd = pytest.importorskip("gnuradio.uhd")
from apps.usrp_stand_in import REAL_SINK, Sink, Source, Usrp, check_call  # noqa: E402

TUNING = "--rate 20k --frequency 7.1M"


@pytest.fixture(autouse=True)
def made(monkeypatch):
    """The stand-ins that were made."""
    monkeypatch.setattr(uhd, "usrp_sink", Sink)
    monkeypatch.setattr(uhd, "usrp_source", Source)
    monkeypatch.setattr(Usrp, "made", [])
    return Usrp.made


def test_tx_into_rx_with_every_option(gr_ftn, message, made):
    options = f"{TUNING} --gain 12 --antenna tx/rx --lo-offset -1M --clock-source EXTERNAL --json"
    start = time.time() + 3
    sent = gr_ftn(f"tx message uhd:serial=1 {options} --time-source gpsdo --start-time {start}")
    sink = made[0]
    assert (sent.status, sink.kept_contract(), sink.bursts) == (0, True, 1)
    assert sink.times == [pytest.approx(start, abs=1e-6)]
    assert time.time() > start + sent.json["seconds"]
    assert Path("air.cf32").stat().st_size == 8 * (sent.json["samples"] + 1)
    tuning = sink.calls["set_center_freq"]
    assert (tuning.target_freq, tuning.rf_freq) == (7.1e6, 6.1e6)
    expected = {"set_gain": 12, "set_antenna": "TX/RX", "set_clock_source": "external"}
    assert sink.calls.items() >= (expected | {"set_time_source": "gpsdo"}).items()
    assert sink.calls["set_time_next_pps"].get_real_secs() == pytest.approx(start - 1.5, abs=1.5)

    start = time.time() + 1.5
    heard = gr_ftn(f"rx uhd: out {options} --bursts 1 --start-time {start}")
    assert (heard.status, heard.json["overflows"]) == (0, 0)
    assert made[1].calls["set_start_time"].get_real_secs() == pytest.approx(start, abs=1e-6)
    assert Path("out").read_bytes() == message


@pytest.mark.parametrize(
    ("event", "count"), [("underflow", "underflows"), ("time_error", "late_packets")]
)
def test_the_sinks_reports_are_counted(gr_ftn, event, count):
    Path("short").write_bytes(b"x")
    sent = gr_ftn(f"tx short uhd:event={event} {TUNING} --json")
    assert (sent.status, sent.json[count]) == (1, 1)


def test_lost_samples_are_worked_out_from_rx_time(gr_ftn):
    Path("long").write_bytes(random_bytes(2000))
    gr_ftn("tx long air.cf32 --rate 20k --code-rate 1/2")
    heard = gr_ftn(f"rx uhd:fault=54321 out {TUNING} --bursts 1 --json")
    assert (heard.status, heard.json["overflows"]) == (0, 1)
    assert Path("out").read_bytes() == random_bytes(2000)


def test_a_radio_that_falls_silent_loses_no_data(gr_ftn, message, monkeypatch):
    monkeypatch.setattr(listening, "STALL", 1.0)
    gr_ftn("tx message air.cf32 --rate 20k")
    heard = gr_ftn(f"rx uhd: out {TUNING}")
    assert heard.status == 2
    assert "uhd:: stopped sending samples" in heard.err
    assert Path("out").read_bytes() == message


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("uhd:serial=1", "--frequency"),
        ("uhd: --frequency 7.1M", "name the USRP"),
        ("soapy:serial=1 --frequency 7.1M", "name the SoapySDR driver"),
        ("audio:", "name the sound card"),
        ("audio:default --gain 3", "set it on the rig"),
        ("uhd:serial=1 --freq 7.1M --start-time 2001-01-01T00:00:00Z", "future"),
        ("uhd:serial=1 --freq 7.1M --start-time noon", "+SECONDS"),
        ("uhd:serial=1 --freq 7.1M --carrier 1k", "--lo-offset"),
    ],
)
def test_refusals_before_a_device_is_opened(gr_ftn, message, monkeypatch, arguments, cause):
    monkeypatch.setattr(devices, "open_device", lambda *_, **__: pytest.fail("it was opened"))
    assert gr_ftn(f"tx message {arguments}").is_refusal(cause)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--freq 7G", "only to 6000 MHz"),
        ("--freq 7M --gain 40", "from 0 to 31.5"),
        ("--freq 7M --antenna RX1", "TX/RX, RX2"),
        ("--freq 7M --clock-source external", "does not lock"),
        ("--freq 7M --time-source external", "no pulse"),
    ],
)
def test_what_the_device_cannot_do_sends_nothing(gr_ftn, message, monkeypatch, arguments, cause):
    monkeypatch.setattr(devices, "_LOCK_WAIT", 0.05)
    assert gr_ftn(f"tx message uhd:unplugged=1 {arguments}").is_refusal(cause)
    assert not Path("air.cf32").exists()


@pytest.mark.parametrize("call", [("set_gain", "3"), ("set_time_now", 1.5), ("set_antenna",)])
def test_the_stand_in_refuses_wrong_calls(call):
    with pytest.raises(TypeError):
        check_call(REAL_SINK, *call)


@pytest.mark.parametrize(
    ("first", "last", "seconds", "is_kept"),
    [
        (0, 9, pmt.from_uint64(5), True),
        (1, 9, pmt.from_uint64(5), False),
        (0, 8, pmt.from_uint64(5), False),
        (0, 10, pmt.from_uint64(5), False),
        (0, 9, pmt.from_double(5), False),
    ],
)
def test_the_stand_in_enforces_the_contract(gr_ftn, first, last, seconds, is_kept):
    stamp = pmt.make_tuple(seconds, pmt.from_double(0.5))
    marks = [(first, "tx_sob", pmt.PMT_T), (first, "tx_time", stamp), (last, "tx_eob", pmt.PMT_T)]
    tags = [gr.python_to_tag([at, pmt.intern(key), value, pmt.PMT_NIL]) for at, key, value in marks]
    sink, flowgraph = Sink("", uhd.stream_args("fc32"), ""), gr.top_block()
    flowgraph.connect(blocks.vector_source_c(np.zeros(10), tags=tags), sink)
    flowgraph.run()
    assert sink.kept_contract() == is_kept
