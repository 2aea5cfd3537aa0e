# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_descrambler
label: FTN Descrambler
category: '[FTN]/Link in Stages'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part

inputs:
-   label: bits
    domain: stream
    dtype: byte

outputs:
-   label: bytes
    domain: stream
    dtype: byte

asserts:
- ${ link.data_bits >= 40 }

templates:
    imports: from gnuradio import ftn
    make: ftn.descrambler(${link})

documentation: |-
    Follows another decoder, such as GNU Radio's FEC Extended Decoder on a receiver's llrs output. It undoes the FTN Encoder's scrambling and padding.

    bits: one an item, link.data_bits for each superframe.
    bytes: the data, packed.

    Link: the ID of an FTN Link variable.

file_format: 1
