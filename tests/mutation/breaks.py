# SPDX-License-Identifier: GPL-3.0-or-later
"""Behaviours that matter, and a small change that breaks each.

None may let a test reach beyond its own folder, loopback and virtual radios. So the guards of the
listening address and of a radio's name are not broken here, nor that against ../ in a file's name.
"""

from typing import NamedTuple


class Break(NamedTuple):
    file: str  # in python/ftn
    sound: str
    broken: str
    tests: str  # that should notice

    def applied_to(self, source):
        if (count := source.count(self.sound)) != 1:
            raise ValueError(
                f"NO LONGER APPLIES: {self.file} holds {self.sound!r} {count} times, not once. "
                "Bring tests/mutation/breaks.py up to date"
            )
        return source.replace(self.sound, self.broken)


_SIGNALS = {
    "the carrier frame's signs change": Break(
        "air/stream/carrier_frame.py", "_SIGN_SEED = 8", "_SIGN_SEED = 9", "schemes"
    ),
    "a user's transmitter keeps its own power": Break(
        "design/own_transmitter.py", "power**-0.5)", "1.0)", "schemes"
    ),
    "a data set has other draws than its sweep": Break(
        "sim/dataset.py",
        "plan.trial_seed(trial)",
        "plan.trial_seed(trial + 1)",
        "sweeps/test_dataset.py",
    ),
    "the largest Doppler shift is taken for the spread": Break(
        "channel/profiles.py",
        'return math.sqrt(2) if path.spectrum == "jakes" else 1',
        "return 1",
        "parts/test_beyond_hf.py",
    ),
    "a long-delay pilot changes": Break(
        "air/formats/modcods.py",
        "04adc47042c9f6a4",
        "04adc47042c9f6a5",
        "air/test_golden.py air/test_format.py promises",
    ),
    "the scrambler repeats in each superframe": Break(
        "air/formats/payload.py",
        "header.identity << 32 | superframe",
        "header.identity << 32",
        "air/test_golden.py air/test_format.py",
    ),
    "a modcod's code rate changes": Break(
        "air/formats/modcods.py",
        "6, 25, 603,",
        "6, 25, 604,",
        "air/test_golden_ladder.py air/test_ladder.py",
    ),
    "the extended preamble is sent in another order": Break(
        "air/formats/extended_preamble.py", "_SEED = 4", "_SEED = 5", "air/test_golden_ladder.py"
    ),
    "a stream's markers move": Break(
        "air/stream/stream_format.py",
        "_MOST_ECHO = 64",
        "_MOST_ECHO = 22",
        "apps/test_bert.py",
    ),
    "a transmitter exceeds full scale": Break(
        "air/transmitter.py", "_HEADROOM = 0.98", "_HEADROOM = 1.08", "air/test_format.py"
    ),
}

_CHECKS = {
    "only a byte of a block's CRC is checked": Break(
        "air/formats/payload.py",
        "packed[end : end + CRC_BYTES] == _block_crc(burst_crc, offset, block)",
        "packed[end] == _block_crc(burst_crc, offset, block)[0]",
        "air/test_format.py air/test_packets.py",
    ),
    "a header's CRC is not checked": Break(
        "air/formats/header.py",
        " or _with_crc(packed[:_FIELD_BYTES]) != packed",
        "",
        "air/test_format.py",
    ),
    "the whole payload's CRC is not checked": Break(
        "air/demodulation/payload_buffer.py",
        "identity_of(crc) != self._header.identity",
        "False",
        "air/test_format.py air/test_packets.py",
    ),
    "a lost end of a burst is not reported": Break(
        "air/reports.py",
        "[*starts, self.length]",
        "[*starts, 0]",
        "air/test_damage.py",
    ),
}

_MATHEMATICS = {
    "the decoder's LLRs have the wrong sign": Break(
        "modem/coding.py",
        "reorder(extrinsic, ",
        "reorder(-extrinsic, ",
        "modem/test_coding.py",
    ),
    "the delay profile's noise never falls": Break(
        "modem/adaptive/delay_profile.py",
        "noise *= noise_factor",
        "noise *= max(noise_factor, 1)",
        "modem/test_adaptive_theory.py",
    ),
    "the smoother ignores the Doppler spread": Break(
        "modem/adaptive/mode_tracking.py",
        "max(doppler.choice - 1, 0)",
        "max(doppler.choice - 8, 0)",
        "modem/test_adaptive_theory.py",
    ),
    "the data never improve the channel estimate": Break(
        "modem/adaptive/estimator.py",
        "(current + correction)",
        "(current + 0 * correction)",
        "modem/test_adaptive_theory.py",
    ),
    "the test of fit forgets how many patches it tries": Break(
        "modem/adaptive/fit.py",
        " / sums.size)",
        ")",
        "modem/test_adaptive_theory.py",
    ),
    "the test of fit is blind to clicks": Break(
        "modem/adaptive/fit.py",
        "blocks / click,",
        "blocks * 0,",
        "modem/test_adaptive_theory.py",
    ),
    "the radios' group delay is doubled": Break(
        "modem/adaptive/dispersion.py",
        "sign: float = -1",
        "sign: float = 1",
        "modem/test_adaptive_theory.py",
    ),
    "a stretch that the codeword contradicts is kept": Break(
        "modem/turbo.py",
        "if wrong.any():",
        "if False:",
        "modem/test_adaptive_theory.py",
    ),
    "a limit on the work shuts out the robust passes for good": Break(
        "modem/adaptive/strategies.py",
        "if prior.robust_streak > 1 else",
        "if False else",
        "modem/test_adaptive_theory.py",
    ),
    "a spoilt prior is never dropped": Break(
        "modem/adaptive/strategies.py",
        "in (robust, afresh)",
        "in (robust,)",
        "modem/test_adaptive_theory.py",
    ),
    "the turbo loop feeds back posteriors": Break(
        "modem/turbo.py",
        "TurboPass(llrs, extrinsic,",
        "TurboPass(llrs, extrinsic + llrs,",
        "modem/test_paper_receiver.py",
    ),
    "retransmissions are not combined": Break(
        "design/ldpc/rate_matching.py",
        "total[theirs] += llrs[ours]",
        "total[theirs] = llrs[ours]",
        "ldpc/test_ldpc_decoder.py air/test_packets.py",
    ),
    "the Doppler spread is a tenth too wide": Break(
        "channel/profiles.py",
        "p.spread, p.shift)",
        "1.1 * p.spread, p.shift)",
        "blocks/test_watterson.py",
    ),
    "an ITU profile has the wrong delay": Break(
        "channel/profiles.py",
        '"low-moderate": (2, 1.5)',
        '"low-moderate": (1.5, 2)',
        "blocks/test_watterson.py",
    ),
    "the channel command ignores a recorded baud": Break(
        "channel/file_channel.py", "if baud is None:", "if True:", "apps/test_channel_command.py"
    ),
    "a distant carrier is sought on the wrong side": Break(
        "channel/spectrum.py",
        "contrast.argmax() - size // 2",
        "size // 2 - contrast.argmax()",
        "apps/test_bert.py",
    ),
    "the noise is 0.2 dB too weak": Break(
        "channel/profiles.py",
        "return power * 10 **",
        "return 0.955 * power * 10 **",
        "blocks/test_watterson.py",
    ),
    "Eb/N0 is charged for the pilots": Break(
        "design/link.py",
        "ratio = self._bits_per_data_symbol * self.symbol_rate /",
        "ratio = self.bit_rate /",
        "modem/test_design.py",
    ),
    "LSSE overlooks what its fit has used up": Break(
        "modem/lsse.py",
        "(len(response) - link.tap_count)",
        "len(response)",
        "modem/test_paper_receiver.py",
    ),
    "a BER's interval is for 68%": Break(
        "sim/statistics.py", "TAIL = 0.025", "TAIL = 0.16", "sweeps/test_sweep.py"
    ),
    "a sweep resumes from other code's results": Break(
        "sim/running/fingerprint.py",
        "digest.update(file.read_bytes())",
        "pass",
        "sweeps/test_sweep.py",
    ),
}

_SYNCHRONISATION = {
    "the preamble's threshold is for the wrong number of probes": Break(
        "air/acquisition/detector.py",
        "power_threshold(FALSE_ALARM_RATE, PROBES)",
        "power_threshold(FALSE_ALARM_RATE, PROBES + 2)",
        "air/test_acquisition.py",
    ),
    "noise passes for an extended preamble": Break(
        "air/acquisition/detector.py",
        "(EARLIER_FALSE_ALARM_RATE, _EARLIER_PROBES)",
        "(EARLIER_FALSE_ALARM_RATE, _EARLIER_PROBES - 2)",
        "air/test_acquisition.py",
    ),
    "a retuned preamble forgets its tuning": Break(
        "air/acquisition/preamble_reader.py", "tuning + exact", "exact", "air/test_acquisition.py"
    ),
    "the markers' sum is wrongly scaled": Break(
        "air/acquisition/extended_reader.py",
        "[:, None] / 2, agreements",
        "[:, None] / 3, agreements",
        "air/test_acquisition.py",
    ),
    "the RAKE does not conjugate its soundings": Break(
        "sync/rake.py", "soundings.conj() @", "soundings @", "sync/test_estimators.py"
    ),
    "a probe's halves keep the carrier between them": Break(
        "sync/rake.py",
        "rotors(-frequencies * half)",
        "rotors(0 * frequencies)",
        "sync/test_estimators.py",
    ),
    "the carrier cannot change its drift": Break(
        "sync/carrier.py",
        "_MOST_BREAKPOINTS = 3",
        "_MOST_BREAKPOINTS = 0",
        "sync/test_estimators.py",
    ),
    "the fine clock steps the wrong way": Break(
        "sync/clock.py",
        "step = -slope / curvature",
        "step = slope / curvature",
        "sync/test_estimators.py",
    ),
    "the test for pilots forgets how many ridges were tried": Break(
        "sync/tracking.py",
        "FALSE_ALARM_RATE / 2 / ridges",
        "FALSE_ALARM_RATE / 2",
        "sync/test_estimators.py",
    ),
    "a tone's frequency is not refined": Break(
        "sync/tones.py", "_NEWTON_STEPS = 5", "_NEWTON_STEPS = 0", "sync/test_interference.py"
    ),
    "an IQ image is doubled": Break(
        "sync/iq_image.py",
        "samples -= np.complex64(image)",
        "samples += np.complex64(image)",
        "sync/test_interference.py",
    ),
    "noise is blanked as crashes": Break(
        "sync/crashes.py",
        "power_threshold(FALSE_ALARM_RATE)",
        "power_threshold(FALSE_ALARM_RATE) - 2",
        "sync/test_interference.py",
    ),
    "a segment in the spare process begins without a prior": Break(
        "spare_process.py",
        "given[0] if given else state",
        "given[0] if given else type(state)()",
        "air/test_pipeline.py",
    ),
}

_KEYING = {
    "an error leaves the rig keyed": Break(
        "radios/keying.py",
        "        finally:\n            self.release()",
        "        finally:\n            self._forget()",
        "apps/test_keying.py",
    ),
    "the watchdog does not unkey": Break(
        "radios/rigctld.py", "if state != PRESSED:", "if True:", "apps/test_keying.py"
    ),
    "a transmission has no time limit": Break(
        "radios/keying.py",
        "time.monotonic() - self._pressed_at > self._limit",
        "False",
        "apps/test_station_command.py::test_a_transmission_that_lasts_too_long_is_cut",
    ),
    "a station calls on a busy channel": Break(
        "arq/station.py",
        "self._busy.is_busy and self.heeds_busy",
        "False",
        "arq/test_station.py",
    ),
    "a long link sends no call sign": Break(
        "arq/session.py", "_ID_INTERVAL = 540.0", "_ID_INTERVAL = 900.0", "arq/test_protocol.py"
    ),
}

_LINK = {
    "the link delivers a repeated packet twice": Break(
        "arq/receiving.py",
        "frame.beyond(self.received)",
        "frame.beyond(frame.offset)",
        "arq/test_protocol.py",
    ),
    "any report counts as an acknowledgement": Break(
        "arq/harq.py",
        "end % 2**RECEIVED_BITS == report.received",
        "True",
        "arq/test_protocol.py",
    ),
    "another link's data is accepted": Break(
        "arq/session.py",
        "not isinstance(frame, Data) or frame.link != self.parties.peer_link",
        "not isinstance(frame, Data)",
        "arq/test_protocol.py",
    ),
    "a silent link never gives up": Break(
        "arq/timers.py", "now - self._heard_at > PATIENCE", "False", "arq/test_protocol.py"
    ),
    "what was written for one link is sent on the next": Break(
        "stations/ports/vara_data.py",
        "if not self._is_clear(now):",
        "if False:",
        "stations/test_vara.py",
    ),
    "bytes are acknowledged that nobody can read": Break(
        "arq/receiving.py",
        "if not self.is_open or len",
        "if len",
        "stations/test_ports_on_links.py",
    ),
    "a browser's request reaches a host port": Break(
        "stations/ports/sockets.py", "data.startswith(_WEB_REQUESTS)", "False", "stations"
    ),
}

_FILES = {
    "a name from the air makes a hidden file": Break(
        "stations/files/inbox.py",
        'plain.lstrip(" .-+@")',
        'plain.lstrip(" -+@")',
        "stations/test_files.py",
    ),
    "a file from the air replaces another": Break(
        "stations/files/inbox.py",
        "os.link(source, target)",
        "source.replace(target)",
        "stations/test_files.py",
    ),
    "a file's hash is not checked": Break(
        "stations/files/inbox.py",
        "sha256_of(partial) != offer.sha256",
        "False",
        "stations/test_files.py",
    ),
    "the inbox takes any size": Break(
        "stations/files/receiver.py",
        "offer.size > self._inbox.size_limit",
        "False",
        "stations/test_files.py",
    ),
    "output is written in place": Break(
        "files.py",
        "if named.exists() and not named.is_file():",
        "if named.exists():",
        "apps/test_main.py",
    ),
    "an output may replace its input": Break(
        "recordings/streams.py", "os.path.samefile(*pair)", "False", "apps/test_tx_rx.py"
    ),
    "a user's text becomes a formula": Break(
        "sim/tables.py", 'f"\'{text}" if', "text if", "sweeps/test_result_files.py parts"
    ),
    "a user's text becomes HTML": Break(
        "sim/tables.py", "html.escape(text)", "text", "sweeps/test_result_files.py parts"
    ),
}

BREAKS = _SIGNALS | _CHECKS | _MATHEMATICS | _SYNCHRONISATION | _KEYING | _LINK | _FILES
