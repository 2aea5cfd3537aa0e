# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_reference_source
label: FTN Reference Source
category: '[FTN]/Measurement'
flags: [python]

parameters:
-   id: seed
    label: Seed
    dtype: int
    default: '0'
-   id: length
    label: Length (bytes)
    dtype: raw
    default: None

outputs:
-   label: out
    domain: stream
    dtype: byte

asserts:
- ${ 0 <= seed < 2**64 }
- ${ length is None or length >= 0 }

templates:
    imports: from gnuradio import ftn
    make: ftn.reference_source(${seed}, ${length})

documentation: |-
    Pseudo-random bytes, which an FTN Error Meter with the same seed regenerates.

    Length: the stream ends after this many bytes. None is endless.

file_format: 1
