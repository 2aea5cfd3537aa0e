# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_modulator
label: FTN Modulator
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
    make: ftn.modulator(${link}, ${sample_rate})

documentation: |-
    Sends a root-raised-cosine pulse every tau T. The waveform has unit mean power, so scale it down for a radio. It begins with the head of the first pulse and ends with the tail of the last. Tags move to their symbol's peak.

    Link: the ID of an FTN Link variable.
    Sample Rate: in Hz, from the signal's bandwidth (3240 Hz by default) to 32768 times the baud. It need not be a multiple of the symbol rate.

file_format: 1
