# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_whitening_filter
label: FTN Whitening Filter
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
    make: ftn.whitening_filter(${link})

documentation: |-
    Whitens the noise in the matched filter's output, which leaves channel * v * symbols + white noise, where v is the link's causal ISI model. Its delay is taken out: output n is on symbol n.

    Link: the ID of an FTN Link variable.

file_format: 1
