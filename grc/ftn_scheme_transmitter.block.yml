# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_scheme_transmitter
label: FTN Scheme Transmitter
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
-   id: sync
    label: Synchronized
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']

inputs:
-   label: in
    domain: stream
    dtype: byte

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ link.data_bits >= 40 }
- ${ link.bandwidth * 0.999999999 <= sample_rate <= 32768 * link.baud }

templates:
    imports: from gnuradio import ftn
    make: ftn.scheme_transmitter(${link}, ${sample_rate}, sync=${sync})

documentation: |-
    Packed bytes to a waveform of unit mean power, for any link: also one with your own Transmitter, Precoder or Pulse, which are set under Details in FTN Link. Its partner is the FTN Scheme Receiver.

    Link: the ID of an FTN Link variable.
    Sample Rate: in Hz. Your transmitter works at 4 times the baud, and its output is resampled.
    Synchronized: for a radio. A waveform that the synchronizer does not know is sent in a carrier frame, which is 11% wider and about a quarter longer.

file_format: 1
