# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_receiver
label: FTN Receiver
category: '[FTN]'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: algorithm
    label: Algorithm
    dtype: string
    default: adaptive
    options: [adaptive, paper]
    option_labels: [Adaptive, Paper]
-   id: iterations
    label: Iterations
    dtype: raw
    default: None
    hide: ${ 'part' if iterations is None else 'none' }
-   id: interpolation
    label: Interpolation
    dtype: string
    default: linear
    options: [hold, linear, cubic, spline]
    option_labels: [Hold, Linear, Cubic, Spline]
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: bytes
    domain: stream
    dtype: byte
-   label: symbols
    domain: stream
    dtype: complex
    optional: true
-   id: stats
    domain: message
    optional: true
-   id: decisions
    domain: message
    optional: true

asserts:
- ${ link.data_bits >= 40 }
- ${ link.bandwidth * 0.999999999 <= sample_rate <= 4096 * link.baud }
- ${ iterations is None or 0 <= iterations <= 100 }

templates:
    imports: from gnuradio import ftn
    make: ftn.receiver(${link}, ${sample_rate}, ${algorithm}, ${iterations}, ${interpolation})

documentation: |-
    An FTN waveform to packed bytes. Timing is ideal: the input must start where the FTN Transmitter's output did. For radios and recordings, use the FTN Burst Receiver.

    bytes: the data, packed.
    symbols: the equalized data symbols of the last pass, for a constellation display.
    stats: a PDU for each superframe. Its vector is the delay profile, for a QT GUI Time Sink of type Float Message. Its metadata has snr_db, passes, expected_errors and (from the adaptive receiver) doppler_spread in Hz, for Message Meta Value to Pair.
    decisions: the bytes as they stood after each pass, for the FTN Error Meter.

    Link: the ID of an FTN Link variable.
    Sample Rate: in Hz, from the signal's bandwidth (3240 Hz by default) to 4096 times the baud. It need not be a multiple of the symbol rate.
    Algorithm: Adaptive learns the channel's delays, Doppler spread and noise, and stops iterating early. Paper is the matched and whitening filters, the LSSE estimator and the turbo equalizer.
    Iterations: after the first pass. None is at most 11 for Adaptive, and 2 for Paper.
    Interpolation: between pilots. Hold suits the paper's models 2 and 3; Adaptive treats the others alike.

file_format: 1
