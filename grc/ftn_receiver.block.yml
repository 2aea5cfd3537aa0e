# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_receiver
label: FTN Receiver
category: '[FTN]/Link'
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
-   id: estimator
    label: Estimator
    dtype: raw
    default: "'default'"
    options: ["'default'", "'lsse'"]
    option_labels: [The algorithm's, LSSE]
    hide: ${ 'part' if estimator == 'default' else 'none' }
-   id: equalizer
    label: Equalizer
    dtype: raw
    default: "'lmmse'"
    options: ["'lmmse'", "'bcjr'", "'fde'"]
    option_labels: [LMMSE, BCJR, FDE]
    hide: ${ 'part' if equalizer == 'lmmse' else 'none' }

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
-   label: llrs
    domain: stream
    dtype: float
    optional: true
-   id: stats
    domain: message
    optional: true
-   id: decisions
    domain: message
    optional: true

asserts:
- ${ link.data_bits >= 40 }
- ${ link.bandwidth * 0.999999999 <= sample_rate <= 32768 * link.baud }
- ${ iterations is None or 0 <= iterations <= 100 }
- >-
    ${ "Algorithm is one of its menu" and
    ftn.sim.Scenario(receiver=algorithm) }
- >-
    ${ "Interpolation is one of its menu" and
    ftn.sim.Scenario(interpolation=interpolation) }
- >-
    ${ "Estimator is one of its menu, or your own" and
    ftn.sim.Scenario(estimator=estimator) }
- >-
    ${ "Equalizer is one of its menu, or your own" and
    ftn.modem.equalizers.check_equalizer(equalizer or 'lmmse', link) }

templates:
    imports: from gnuradio import ftn
    make: |-
        ftn.receiver(
            ${link}, ${sample_rate}, ${algorithm}, ${iterations}, ${interpolation},
            estimator=${estimator}, equalizer=${equalizer})

documentation: |-
    An FTN waveform to packed bytes. Timing is ideal: the input must start where the FTN Transmitter's output did. For radios and recordings, use the FTN Burst Receiver.

    bytes: the data, packed.
    symbols: the equalized data symbols of the last pass, for a constellation display.
    llrs: the equalizer's log P(0)/P(1) for each bit of the codeword, deinterleaved, and 0 where it is punctured: for another decoder.
    stats: a PDU for each superframe. Its vector is the delay profile, for a QT GUI Time Sink of type Float Message. Its metadata has snr_db, passes, expected_errors and (from the adaptive receiver) doppler_spread in Hz, for Message Meta Value to Pair. The adaptive receiver adds causes and advice, which are empty unless the superframe is likely to have errors.
    decisions: the bytes as they stood after each pass, for the FTN Error Meter.

    Link: the ID of an FTN Link variable.
    Sample Rate: in Hz, from the signal's bandwidth (3240 Hz by default) to 32768 times the baud. It need not be a multiple of the symbol rate.
    Algorithm: Adaptive learns the channel's delays, Doppler spread and noise, and stops iterating early. Paper is the matched and whitening filters, the LSSE estimator and the turbo equalizer.
    Iterations: after the first pass. None is at most 11 for Adaptive, and 2 for Paper.
    Interpolation: between pilots. Hold suits the paper's models 2 and 3; Adaptive treats the others alike.
    Estimator: 'default' is the algorithm's own; or 'lsse', or your own function.
    Equalizer: 'lmmse', 'bcjr' or 'fde', or your own function, from a Python Module block or an Import.

file_format: 1
