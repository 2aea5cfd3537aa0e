# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_turbo_equalizer
label: FTN Turbo Equalizer
category: '[FTN]/Link in Stages'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: iterations
    label: Iterations
    dtype: int
    default: '2'
-   id: tap_count
    label: Channel Taps
    dtype: int
    default: '0'
    hide: ${ 'none' if tap_count else 'part' }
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
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ tap_count or link.tap_count }
-   label: noise
    domain: stream
    dtype: float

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
- ${ 0 <= iterations <= 100 }
- ${ 0 <= tap_count <= 64 }
- >-
    ${ "Equalizer is one of its menu, or your own" and
    ftn.modem.equalizers.check_equalizer(equalizer or 'lmmse', link) }

templates:
    imports: from gnuradio import ftn
    make: ftn.turbo_equalizer(${link}, ${iterations}, tap_count=${tap_count} or None, equalizer=${equalizer})

documentation: |-
    The paper's turbo receiver: a time-varying SISO LMMSE equalizer and an APP decoder, which take turns.

    Each input has one item a symbol: whitened samples, the channel's taps, and the noise variance N0. The FTN LSSE Estimator makes the last two; your own estimator, or the true channel, can take its place.

    bytes: the data, packed.
    symbols: the equalized data symbols of the last pass, for a constellation display.
    llrs: the equalizer's log P(0)/P(1) for each bit of the codeword, deinterleaved, and 0 where it is punctured: for another decoder. Connect symbols too, if only to a Null Sink.
    stats: a PDU for each superframe. Its vector is the delay profile, for a QT GUI Time Sink of type Float Message. Its metadata has snr_db, passes, expected_errors and (from the adaptive receiver) doppler_spread in Hz, for Message Meta Value to Pair.
    decisions: the bytes as they stood after each pass, for the FTN Error Meter.

    Link: the ID of an FTN Link variable.
    Iterations: after the first pass, so 2 make 3 passes.
    Channel Taps: the length of the vectors on the taps input. 0 is the link's.
    Equalizer: 'lmmse', 'bcjr' or 'fde', or your own function, from a Python Module block or an Import.

file_format: 1
