# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_burst_transmitter
label: FTN Burst Transmitter
category: '[FTN]'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: baud
    label: Baud (1/T, Hz)
    dtype: real
    default: '2400'
-   id: mode
    label: Mode
    dtype: string
    default: ftn-qpsk
    options: [ftn-bpsk, ftn-qpsk, ftn-16qam, ftn-64qam, nyquist-bpsk, nyquist-qpsk, nyquist-16qam, nyquist-64qam]
    option_labels: [FTN BPSK, FTN QPSK, FTN 16-QAM, FTN 64-QAM, Nyquist BPSK, Nyquist QPSK, Nyquist 16-QAM, Nyquist 64-QAM]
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
- ${ 1.349999999 * baud <= sample_rate <= 4096 * baud }
- ${ 0.08 <= interleaver <= 12.5 }

templates:
    imports: from gnuradio import ftn
    make: ftn.burst_transmitter(${sample_rate}, ${baud}, ${mode}, ${code_rate}, ${preset}, ${interleaver}, ${payload})

documentation: |-
    Sends each PDU of bytes as one burst of complex baseband, 1.35 times the baud wide. No sample's magnitude exceeds 1. Between bursts nothing comes out.

    A burst's first sample has the tag tx_sob, and tx_time if the PDU's metadata has it; its last has tx_eob. For a USRP Sink, leave the TSB tag name empty.

    Sample Rate: in Hz, from 1.35 to 4096 times the baud.
    Baud: 2400 on HF. The whole burst scales with it.
    Mode: FTN sends a symbol every 0.72 T, Nyquist every T. The header names the mode, so the receiver needs no setting.
    Frame Preset: Standard follows 2 ms and 1 Hz; the others spend more on pilots, for longer delays or faster fading.
    Interleaver: 0.08 to 12.5 s. Longer rides out longer fades. A short message makes a short burst whatever this is.
    Fixed Payload: None, or bytes such as b"hello" to send once, after which the stream ends.

file_format: 1
