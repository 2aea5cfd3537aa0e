# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_usrp_guard
label: FTN USRP Guard
category: '[FTN]/Bursts and Radios'
flags: [python]

parameters:
-   id: usrp
    label: USRP Block ID
    dtype: name
    default: uhd_usrp_sink_0
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: frequency
    label: Frequency (Hz)
    dtype: real
    default: '0'
-   id: lo_offset
    label: LO Offset (Hz)
    dtype: real
    default: '0'
-   id: subdev
    label: Subdevice
    dtype: string
    default: ''
    hide: ${ 'none' if subdev else 'part' }
-   id: antenna
    label: Antenna
    dtype: string
    default: ''
    hide: ${ 'none' if antenna else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex

templates:
    imports: from gnuradio import ftn
    # GRC makes a block after those whose IDs stand alone in its code: hence the comment.
    make: |-
        ftn.usrp_guard(self.${usrp}, ${sample_rate}, ${frequency}, ${lo_offset}, ${subdev}, ${antenna})  # after ${usrp}
    callbacks:
    - set_frequency(${frequency})

documentation: |-
    UHD answers a frequency or a rate that it cannot reach by taking the nearest, without a word. Put this block before a USRP Sink, or after a USRP Source, and let it do the tuning: leave the USRP's own Center Freq at 0.

    If the USRP cannot take these settings, the flowgraph ends before it starts, and says why. If a slider later asks for such a frequency, the output is zero until it asks for a good one.

    USRP Block ID: the ID of the USRP Sink or Source.
    LO Offset: how far above the frequency the oscillator is put, to keep its spur off the signal.
    Subdevice, Antenna: such as A:0 and TX/RX. Empty leaves them as they are.

file_format: 1
