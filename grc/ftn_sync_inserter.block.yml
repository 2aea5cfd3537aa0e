# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_sync_inserter
label: FTN Sync Inserter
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
    make: ftn.sync_inserter(${link})

documentation: |-
    Adds the markers that the FTN Synchronizer needs, in 3% more air time at the default link. It goes between the FTN Pilot Framer and the FTN Modulator.

    Link: the ID of an FTN Link variable.

file_format: 1
