# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_burst_transmitter
label: FTN Burst Transmitter
category: '[FTN]/Bursts and Radios'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: bandwidth
    label: Bandwidth
    dtype: int
    default: '0'
    options: ['0', '2300', '2750', '3240']
    option_labels: [By the baud, 2300 Hz, 2750 Hz, 3240 Hz]
-   id: baud
    label: Baud (1/T, Hz)
    dtype: real
    default: '2400'
    hide: ${ 'all' if bandwidth else 'none' }
-   id: mode
    label: Mode
    dtype: string
    default: ftn-qpsk
    options: [ftn-bpsk, ftn-qpsk, ftn-16qam, ftn-64qam, nyquist-bpsk, nyquist-qpsk, nyquist-16qam, nyquist-64qam, hf-100, hf-170, hf-270, hf-400, hf-550, hf-750, hf-1000, hf-1400, hf-2000, hf-2600, hf-3200, hf-4000, hf-5200, hf-6500, hf-8000, hf-9300, hf-10600, hf-12000, hf-13500, hf-15000, echo-2000, echo-6000, flutter-600, flutter-2000, polar-200, flutter-4000, swift-8000]
    option_labels: [FTN BPSK, FTN QPSK, FTN 16-QAM, FTN 64-QAM, Nyquist BPSK, Nyquist QPSK, Nyquist 16-QAM, Nyquist 64-QAM, hf-100, hf-170, hf-270, hf-400, hf-550, hf-750, hf-1000, hf-1400, hf-2000, hf-2600, hf-3200, hf-4000, hf-5200, hf-6500, hf-8000, hf-9300, hf-10600, hf-12000, hf-13500, hf-15000, echo-2000, echo-6000, flutter-600, flutter-2000, polar-200, flutter-4000, swift-8000]
-   id: code_rate
    label: Code Rate
    dtype: string
    default: 3/4
    options: [1/2, 3/4]
-   id: preset
    label: Frame Preset
    dtype: string
    default: standard
    options: [standard, long-delay, fast-fading, disturbed]
    option_labels: [Standard, Long delay, Fast fading, Disturbed]
-   id: interleaver
    label: Interleaver (s at 2400 Bd)
    dtype: real
    default: '7.6'
-   id: payload
    label: Fixed Payload
    dtype: raw
    default: None
    hide: ${ 'part' if payload is None else 'none' }

inputs:
-   id: pdus
    domain: message
    optional: ${ payload is not None }

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ 1 <= baud <= 1e9 }
- ${ bandwidth in (0, 2300, 2750, 3240) }
- ${ sample_rate >= bandwidth if bandwidth else 1.349999999 * baud <= sample_rate <= 32768 * baud }
- ${ 0.08 <= interleaver <= 12.5 }
- >-
    ${ "Mode, Code Rate and Frame are of their menus" and
    ftn.air.Mode(mode, code_rate, preset) }

templates:
    imports: from gnuradio import ftn
    make: ftn.burst_transmitter(${sample_rate}, ${ 'bandwidth=%s' % bandwidth if str(bandwidth) != '0' else 'baud=%s' % baud }, mode=${mode}, code_rate=${code_rate}, preset=${preset}, interleaver=${interleaver}, payload=${payload})

documentation: |-
    Sends each PDU of bytes as one burst of complex baseband, 1.35 times the baud wide. No sample's magnitude exceeds 1. Between bursts nothing comes out.

    A burst's first sample has the tag tx_sob, and tx_time if the PDU's metadata has it; its last has tx_eob. For a USRP Sink, leave the TSB tag name empty.

    Sample Rate: in Hz, from 1.35 to 32768 times the baud.
    Bandwidth: 2300, 2750 or 3240 Hz fit a rig's filter, at 1700, 2000 and 2400 Bd. In audio, centre them on 1500, 1550 and 1800 Hz, which is ftn.air.BANDWIDTHS[bandwidth].carrier.
    Baud: 2400 on HF. The whole burst scales with it.
    Mode: those named by their bit rate are format 2, which gr_ftn modes lists; leave Code Rate and Frame Preset at their defaults for them. In format 1, FTN sends a symbol every 0.72 T, Nyquist every T. The header names the mode, so the receiver needs no setting.
    Frame Preset: Standard follows 2 ms and 1 Hz; the others spend more on pilots, for longer delays or faster fading.
    Interleaver: 0.08 to 12.5 s. Longer rides out longer fades. A short message makes a short burst whatever this is.
    Fixed Payload: None, or bytes such as b"hello" to send once, after which the stream ends.

file_format: 1
