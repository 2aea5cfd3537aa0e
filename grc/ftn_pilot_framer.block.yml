# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_pilot_framer
label: FTN Pilot Framer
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
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ link.frames > 0 }

templates:
    imports: from gnuradio import ftn
    make: ftn.pilot_framer(${link})

documentation: |-
    Puts a pilot before each block of data symbols, and a closing pilot after the last.

    The tag ftn_superframe, counting from 0, marks the first pilot symbol of each superframe, and of the pilot that closes the last.

    Link: the ID of an FTN Link variable.

file_format: 1
