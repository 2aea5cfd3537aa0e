# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ftn channel, on signals that are not ours."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from apps.commands import GR_FTN
from gnuradio.ftn import air, sim
from gnuradio.ftn.modem import Watterson
from scipy.signal import welch

RATE = 8000


def tone(hertz, seconds=2, rate=RATE):
    return np.exp(2j * np.pi * hertz * np.arange(seconds * rate) / rate).astype(np.complex64)


def bursts(iq, rate=RATE):
    """Four tones with a changing envelope, on for a sixth of the time. Their power is 1."""
    on = sum(tone(hertz, 0.5, rate) for hertz in (700, 1111, 1850, 2900)) / 2
    on = on if iq else np.sqrt(2) * on.real
    return np.concatenate([np.zeros(rate), on, np.zeros(3 * rate + 5), on, np.zeros(rate)])


def snr_db(clean, noisy, power, rate):
    """In 3 kHz, from SciPy's estimate of the noise density."""
    frequencies, density = welch(noisy - clean, rate, return_onesided=np.isrealobj(noisy))
    return 10 * np.log10(power / 3000 / density[np.abs(frequencies - 1800) < 1500].mean())


@pytest.mark.parametrize("level", [1e-5, 3000])
@pytest.mark.parametrize("iq", [True, False])
@pytest.mark.parametrize("rate", [8000, 44100])
def test_snr_is_that_of_the_bursts_at_any_level(gr_ftn, level, iq, rate):
    dtype, suffix = (np.complex64, "cf32") if iq else (np.float32, "f32")
    clean = (level * bursts(iq, rate)).astype(dtype)
    clean.tofile(f"a.{suffix}")
    assert (
        gr_ftn(f"channel a.{suffix} b.{suffix} --profile AWGN --snr -3 --rate {rate}").status == 0
    )
    noisy = np.fromfile(f"b.{suffix}", dtype)
    assert snr_db(clean, noisy, level**2, rate) == pytest.approx(-3, abs=0.12)


def test_a_noise_floor_and_a_click_are_not_the_signal(gr_ftn):
    floor = np.random.default_rng(0).normal(0, 0.01, 600 * RATE)
    floor[99] = 30
    np.concatenate([floor, bursts(iq=False)]).astype(np.float32).tofile("a.f32")
    result = gr_ftn("channel a.f32 /dev/null --rate 8k --profile awgn --snr 0 --json").json
    assert result["signal_level_db"] == pytest.approx(0, abs=0.5)


@pytest.mark.parametrize(("source", "target"), [("f32", "cf32"), ("cf32", "f32")])
def test_snr_holds_between_audio_and_iq(gr_ftn, source, target):
    (tone(200) if source == "cf32" else tone(2000).real).tofile(f"a.{source}")
    gr_ftn(f"channel a.{source} b.{target} --rate 8k --profile awgn --snr 10")
    clean, power = (tone(200), 1) if target == "cf32" else (tone(2000).real, 0.5)
    noisy = np.fromfile(f"b.{target}", clean.dtype)
    assert snr_db(clean, noisy, power, RATE) == pytest.approx(10, abs=0.15)


@pytest.mark.parametrize("level", ["", "--signal-level 0"])
def test_a_pipe_gives_what_a_file_does(gr_ftn, level):
    data = bursts(iq=True).astype(np.complex64).tobytes()
    Path("a.cf32").write_bytes(data)
    options = f"--rate 8k --snr 12 --seed 5 --offset 3 --clock-ppm 50 {level}"
    gr_ftn(f"channel a.cf32 b.cf32 {options}")
    command = [*GR_FTN, "channel", "-", "-", *options.split()]
    piped = subprocess.run(command, input=data, capture_output=True, check=True).stdout
    assert np.allclose(np.frombuffer(piped, "c8"), np.fromfile("b.cf32", "c8"), atol=1e-5)


def test_it_is_the_channel_of_the_array_api(gr_ftn):
    signal = tone(300, 5)
    signal.tofile("a.cf32")
    gr_ftn("channel a.cf32 b.cf32 --profile poor --rate 8000 --seed 7")
    assert np.array_equal(
        np.fromfile("b.cf32", "c8"), Watterson(RATE, "poor", seed=7).process(signal)
    )


@pytest.mark.parametrize("hertz", [200, 1800, 3400])
def test_custom_paths_delay_audio_as_a_real_echo_does(gr_ftn, hertz):
    tone(hertz).real.tofile("a.f32")
    gr_ftn("channel a.f32 b.f32 --rate 8k --path 0 --path 310us,-6,0,2")
    echo = 10 ** (-6 / 20)
    expected = tone(hertz) + echo * tone(hertz + 2) * np.exp(-2j * np.pi * hertz * 310e-6)
    error = np.fromfile("b.f32", "f4") - expected.real / np.hypot(1, echo)
    assert np.abs(error[500:-500]).max() < 0.005


def test_offset_drift_and_clock_error_move_a_tone_and_leave_no_image(gr_ftn):
    tone(1000).real.tofile("a.f32")
    gr_ftn("channel a.f32 b.f32 --rate 8k --profile awgn --offset -75 --drift 3.5 --clock-ppm 2k")
    out = np.fromfile("b.f32", "f4")
    time = np.arange(out.size) / RATE
    assert out.size == pytest.approx(2 * RATE / 1.002, abs=1)
    expected = np.cos(2 * np.pi * ((1002 - 75) * time + 3.5 / 2 * time**2))
    assert np.abs(out - expected)[500:-500].max() < 0.005


def test_integers_are_scaled_down_or_their_clipping_is_told(gr_ftn):
    soundfile.write("a.wav", 0.9 * tone(1000).real, RATE)
    gr_ftn("channel a.wav exact.wav --snr 5 --sample-type f32")
    scaled = gr_ftn("channel a.wav b.wav --snr 5 --json")
    gain = 10 ** (scaled.json["gain_db"] / 20)
    assert (scaled.status, soundfile.info("b.wav").subtype) == (0, "PCM_16")
    assert "does not clip" in scaled.err
    assert np.allclose(soundfile.read("b.wav")[0], gain * soundfile.read("exact.wav")[0], atol=2e-5)

    forced = gr_ftn("channel a.wav b.wav --snr 5 --gain 0")
    assert forced.status == 1
    assert f"{np.sum(np.abs(soundfile.read('exact.wav')[0]) > 1)} of 16000 samples" in forced.err


def test_rounding_that_spoils_the_snr_is_told(gr_ftn):
    (0.05 * tone(100)).tofile("a.cf32")
    assert "rounding lowers the SNR" in gr_ftn("channel a.cf32 b.cu8 --rate 8k --snr 40").err
    assert "rounding" not in gr_ftn("channel a.cf32 b.cs16 --rate 8k --snr 40").err


def test_stereo_is_told_apart_or_called_ambiguous(gr_ftn):
    signal = 0.1 * tone(1000)

    def outcome(left, right, options=""):
        soundfile.write("a.wav", np.stack([left, right], 1), RATE)
        return gr_ftn(f"channel a.wav b.wav --json {options}")

    assert outcome(signal.real, signal.imag).json["iq"] is True
    assert outcome(signal.real, signal.real).json["iq"] is False
    assert outcome(0 * signal.real, signal.real).is_refusal("--iq, or --channel")
    assert outcome(0 * signal.real, signal.real, "--channel RIGHT --profile awgn").status == 0
    assert np.allclose(soundfile.read("b.wav")[0], signal.real, atol=1e-4)


def test_sigmf_keeps_its_rate_and_frequency(gr_ftn, message):
    gr_ftn("tx message a.sigmf-meta --rate 12001.5 --frequency 7.1M")
    assert gr_ftn("channel a.sigmf-meta b.sigmf-meta").status == 0
    meta = json.loads(Path("b.sigmf-meta").read_text())
    assert meta["global"]["core:sample_rate"] == 12001.5
    assert meta["captures"][0]["core:frequency"] == 7.1e6


def test_an_empty_recording_stays_empty(gr_ftn):
    Path("a.cf32").touch()
    assert gr_ftn("channel a.cf32 b.cf32 --rate 8k").status == 0
    assert Path("b.cf32").read_bytes() == b""


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a.cf32 b.cf32", "--rate"),
        ("a.cf32 b.cf32 --rate 0", "sample rate"),
        ("a.cf32 b.cf32 --rate 8k --snr 3", "silent"),
        ("a.cf32 b.cf32 --rate 8k --profile awful", "poor"),
        ("a.cf32 b.cf32 --rate 8k --path 2m", "DELAY_MS"),
        ("a.cf32 b.cf32 --rate 8k --path 0,0,5k", "Doppler spread"),
        ("a.cf32 b.cf32 --rate 8k --offset 5k", "offset"),
        ("a.cf32 b.cf32 --rate 8k --seed -1", "seed"),
        ("a.cf32 b.cf32 --rate 8k --noise-bandwidth 0 --snr 1", "noise_bandwidth"),
        ("a.cf32 a.cf32 --rate 8k", "also the input"),
        ("a.cf32 b.mp3 --rate 8k", "b.mp3: the name does not tell"),
        ("a.cf32 - --rate 8k --json", "standard output"),
        ("absent.cf32 b.cf32 --rate 8k", "absent.cf32: No such file"),
    ],
)
def test_refusals(gr_ftn, arguments, cause):
    Path("a.cf32").write_bytes(bytes(800))
    assert gr_ftn(f"channel {arguments}").is_refusal(cause)
    assert [path.name for path in Path().iterdir()] == ["a.cf32"]


@pytest.mark.parametrize("rig", ["--passband 300-2700 --filter dsp", "--phase-noise 1e-9"])
@pytest.mark.parametrize(("source", "target"), [("f32", "f32"), ("cf32", "f32"), ("cf32", "cf32")])
def test_noise_and_crashes_keep_their_levels_through_a_rig(gr_ftn, rig, source, target):
    (tone(200) if source == "cf32" else tone(2000).real).tofile(f"a.{source}")
    crashes = "--crashes 1000 --crash-level -10"  # on average, one is sounding
    command = f"channel a.{source} b.{target} --rate 8k --profile awgn --snr 10 {rig} {crashes}"
    assert gr_ftn(command).status == 0
    out = np.fromfile(f"b.{target}", np.complex64 if target == "cf32" else np.float32)
    frequencies, density = welch(out, RATE, return_onesided=target == "f32")
    floor = density[np.abs(frequencies - (-500 if target == "cf32" else 1100)) < 500].mean()
    power = 1 if target == "cf32" else 0.5
    assert 10 * np.log10(power / 3000 / floor) == pytest.approx(7, abs=0.5)


def test_a_rig_acts_at_audio_frequencies(gr_ftn):
    (tone(1000) + tone(3300)).real.tofile("a.f32")
    soundfile.write("other.wav", 0.01 * tone(2000, rate=11025).real, 11025, "FLOAT")
    options = "--rig ordinary --agc off --backoff off --interference other.wav"
    assert gr_ftn(f"channel a.f32 b.f32 --rate 8k --profile awgn {options}").status == 0
    frequencies, spectrum = welch(np.fromfile("b.f32", np.float32), RATE, scaling="spectrum")
    ours, theirs, cut = (spectrum[frequencies.searchsorted(f)] for f in (1000, 2000, 3300))
    assert (ours, theirs) == pytest.approx((0.5, 1), rel=0.15)
    assert cut < 1e-6


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--crash-level 10", "--crash-level does nothing without --crashes"),
        ("--agc 0", "--agc must be a number from"),
        ("--passband 2700:300", "upper edge"),
        ("--interference absent.wav", "absent.wav is not a file"),
        ("--interference b.f32", "also the input"),
    ],
)
def test_a_bad_rig_is_refused(gr_ftn, options, cause):
    for name in ("a.f32", "b.f32"):
        tone(1000).real.tofile(name)
    assert gr_ftn(f"channel a.f32 b.f32 --rate 8k {options}").is_refusal(cause)


@pytest.mark.parametrize("sender", ["tx message", "bert tx --superframes 1 --frames 16"])
def test_the_snr_follows_a_recorded_baud_and_the_metadata_is_kept(gr_ftn, message, sender):
    gr_ftn(f"{sender} a.sigmf-meta --baud 1M --sample-type f32")
    done = gr_ftn("channel a.sigmf-meta b.sigmf-meta --profile awgn --snr 16")
    assert "SNR 16 dB by mean power in 1.25 MHz" in done.err and "note" not in done.err
    clean, noisy = (np.fromfile(f"{name}.sigmf-data", "c8") for name in "ab")
    noise = np.var(noisy - clean) * 1.25 / 4
    assert 10 * np.log10(np.var(clean) / noise) == pytest.approx(16, abs=0.25)
    before, after = (json.loads(Path(f"{name}.sigmf-meta").read_text())["global"] for name in "ab")
    assert {key for key in before if before[key] != after.get(key)} == {"core:description"}


@pytest.mark.parametrize("way", ["command", "arrays"])
def test_a_wide_signal_of_unknown_baud_is_told_its_true_snr(gr_ftn, way, recwarn):
    def warning(width, **known):
        spectrum = np.random.default_rng(0).normal(size=(1 << 18, 2)) @ [1, 1j]
        signal = np.fft.ifft(spectrum * (abs(np.fft.fftfreq(1 << 18, 1e-6) - 1e5) < width / 2))
        if way == "arrays":
            recwarn.clear()
            Watterson(1e6, "awgn", 16, **known).process(signal)
            return "".join(str(each.message) for each in recwarn)
        signal.astype("c8").tofile("a.cf32")
        options = "".join(f" --noise-bandwidth {each}" for each in known.values())
        return gr_ftn(f"channel a.cf32 b.cf32 --rate 1M --profile awgn --snr 16{options}").err

    assert "300 kHz wide, so an SNR of 16 dB in 3 kHz is -4.0 dB" in warning(300e3)
    assert "wide" not in warning(3240) + warning(300e3, noise_bandwidth=3000)


def test_python_sends_and_fades_a_file_as_the_commands_do(gr_ftn, message):
    gr_ftn("tx message a.wav --mode hf-4000 --bandwidth 2300 --lead-in 0.1")
    gr_ftn("channel a.wav b.wav --snr 9 --seed 2 --offset 30 --rig ordinary")
    sent = air.transmit_file(message, Path("c.wav"), "hf-4000", bandwidth=2300, lead_in=0.1)
    report = sim.FileChannel("poor", 9, 2, offset=30, rig="ordinary").process("c.wav", "d.wav")
    assert Path("d.wav").read_bytes() == Path("b.wav").read_bytes()
    assert sent.samples == report.samples == soundfile.info("b.wav").frames


def test_the_radio_path_puts_each_radios_offset_on_its_own_side_of_the_echo():
    def gain(**radios):
        return abs(air.RadioPath(RATE, [1, 0, 0, 0, 1], **radios).process(tone(0))[100:]).mean()

    # The echo cancels 1 kHz, and adds to 0 Hz.
    assert gain(sender=air.Impairments(RATE, 1000)) < 1e-3
    assert gain(receiver=air.Impairments(RATE, 1000)) == pytest.approx(np.sqrt(2), abs=1e-3)
    noise = air.RadioPath(3000, "awgn", 10, signal_power=0.25, peak_power=2).process(0 * tone(0))
    assert np.var(noise) == pytest.approx(0.2, rel=0.03)
