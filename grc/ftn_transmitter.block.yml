# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_transmitter
label: FTN Transmitter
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
    label: Sync Markers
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
    make: ftn.transmitter(${link}, ${sample_rate}, sync=${sync})

documentation: |-
    Packed bytes to an FTN waveform of unit mean power: the encoder, the pilot framer and the modulator. Its partner is the FTN Receiver, which needs ideal timing: over a radio, turn Sync Markers on and put the FTN Synchronizer before it.

    Link: the ID of an FTN Link variable.
    Sample Rate: in Hz, from the signal's bandwidth (3240 Hz by default) to 32768 times the baud. It need not be a multiple of the symbol rate.
    Sync Markers: adds what the FTN Synchronizer needs, in 3% more air time at the default link.

file_format: 1
