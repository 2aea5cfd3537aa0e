# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_error_meter
label: FTN Error Meter
category: '[FTN]/Measurement'
flags: [python]

parameters:
-   id: seed
    label: Seed
    dtype: int
    default: '0'
-   id: data
    label: Data
    dtype: raw
    default: None
    hide: ${ 'part' if data is None else 'none' }
-   id: window
    label: Window (bytes)
    dtype: int
    default: '1024'
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: byte
-   id: decisions
    domain: message
    optional: true
-   id: reset
    domain: message
    optional: true

outputs:
-   label: recent
    domain: stream
    dtype: float
    optional: true
-   label: total
    domain: stream
    dtype: float
    optional: true
-   id: stats
    domain: message
    optional: true

asserts:
- ${ 0 <= seed < 2**64 }
- ${ 1 <= window <= 2**24 }

templates:
    imports: from gnuradio import ftn
    make: ftn.error_meter(${seed}, ${data}, ${window})

documentation: |-
    Counts bit errors in packed bytes. It regenerates the reference, so no branch from the source can stall the flowgraph.

    decisions: connect the receiver's port of this name, for the BER after each turbo pass.
    reset: any message, such as a QT GUI Msg Push Button's, begins the totals again.
    recent: the BER of each window.
    total: the BER so far, once a window. To use it, connect recent too.
    stats: a PDU after each decisions message and when the stream ends. Its metadata has bits, errors and ber, and its vector is the BER after each pass.

    Seed: that of the FTN Reference Source.
    Data: the bytes that were sent, in place of a seed's, such as open('sent.bin', 'rb').read().

file_format: 1
