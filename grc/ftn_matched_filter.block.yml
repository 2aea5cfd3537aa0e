# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_matched_filter
label: FTN Matched Filter
category: '[FTN]/Link in Stages'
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

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ link.bandwidth * 0.999999999 <= sample_rate <= 32768 * link.baud }

templates:
    imports: from gnuradio import ftn
    make: ftn.matched_filter(${link}, ${sample_rate})

documentation: |-
    Filters with the transmit pulse, and samples once a symbol. Timing is ideal: the input must start where the modulator's output did. Output n is then on symbol n.

    Link: the ID of an FTN Link variable.
    Sample Rate: in Hz, from the signal's bandwidth (3240 Hz by default) to 32768 times the baud. It need not be a multiple of the symbol rate.

file_format: 1
