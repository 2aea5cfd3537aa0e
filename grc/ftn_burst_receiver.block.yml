# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_burst_receiver
label: FTN Burst Receiver
category: '[FTN]'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: baud
    label: Baud (1/T, Hz)
    dtype: real
    default: '2400'

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   id: pdus
    domain: message
    optional: true
-   id: partial
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true
-   id: symbols
    domain: message
    optional: true

asserts:
- ${ 1 <= baud <= 1e9 }
- ${ 1.349999999 * baud <= sample_rate <= 4096 * baud }

templates:
    imports: from gnuradio import ftn
    make: ftn.burst_receiver(${sample_rate}, ${baud})

documentation: |-
    Finds and decodes bursts of any mode in complex baseband. It takes any level, a DC offset, an inverted spectrum, a carrier within a tenth of the baud and a clock within 2500 ppm. It works out lost samples from rx_time tags.

    pdus: each complete burst, as a PDU of bytes. Its metadata has mode, snr_db, offset_hz, clock_ppm, inverted and start (s).
    partial: each incomplete burst, with zeros in the half-open byte ranges that its metadata lists as missing.
    status: a PDU for each superframe. Its vector is the delay profile. Its metadata has mode, superframe, snr_db, offset_hz, clock_ppm, inverted, received_bytes, total_bytes, passes, doppler_spread (Hz) and delays (s), for Message Meta Value to Pair.
    symbols: a PDU of up to 2048 equalized symbols for each superframe, for a QT GUI Constellation Sink of type Complex Message.

    Sample Rate: in Hz, from 1.35 to 4096 times the baud.
    Baud: the transmitter's; 2400 on HF.

file_format: 1
