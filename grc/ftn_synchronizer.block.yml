# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_synchronizer
label: FTN Synchronizer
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
-   id: search
    label: Carrier Search
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [A tenth of the baud, The whole band]
    hide: ${ 'none' if search else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex
-   id: status
    domain: message
    optional: true

asserts:
- ${ link.bandwidth * 0.999999999 <= sample_rate <= 32768 * link.baud }

templates:
    imports: from gnuradio import ftn
    make: ftn.synchronizer(${link}, ${sample_rate}, ${search})

documentation: |-
    Gives a received stream the ideal timing that the FTN Receiver, the FTN Matched Filter or your own blocks expect. The sender needs Sync Markers on in the FTN Transmitter, or the FTN Sync Inserter.

    It takes any start and level, a carrier within a tenth of the baud, and a clock within 2500 ppm. It joins a running stream, and recovers from a dropout, an overflow or a restarted sender.

    out: the waveform without its markers, at the same sample rate, a superframe at a time. Nothing comes out until there is lock.
    status: a PDU whose metadata has locked, offset_hz, clock_ppm, level_db, inverted and seconds; and without lock, a note that says why.

    Link: the ID of an FTN Link variable, the same as the sender's.
    Carrier Search: over the whole band, it retunes to a signal as wide as the link's whenever it has no lock. That is for radios whose carriers are kilohertz apart, and needs an SNR of about 6 dB.

file_format: 1
