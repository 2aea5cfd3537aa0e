# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_encoder
label: FTN Encoder
category: '[FTN]/Link in Stages'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part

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

templates:
    imports: from gnuradio import ftn
    make: ftn.encoder(${link})

documentation: |-
    Packed bytes to data symbols of unit mean energy: scrambler, convolutional code, puncturing, interleaver and mapper.

    It sends whole superframes. When the stream ends it pads the last one, and the receiver takes the padding off.

    Link: the ID of an FTN Link variable.

file_format: 1
