# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_burst_receiver
label: FTN Burst Receiver
category: '[FTN]/Bursts and Radios'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: bandwidth
    label: Bandwidth
    dtype: int
    default: '0'
    options: ['0', '2300', '2750', '3240']
    option_labels: [By the baud, 2300 Hz, 2750 Hz, 3240 Hz]
-   id: baud
    label: Baud (1/T, Hz)
    dtype: real
    default: '2400'
    hide: ${ 'all' if bandwidth else 'none' }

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
-   id: causes
    domain: message
    optional: true

asserts:
- ${ 1 <= baud <= 1e9 }
- ${ bandwidth in (0, 2300, 2750, 3240) }
- ${ sample_rate >= bandwidth if bandwidth else 1.349999999 * baud <= sample_rate <= 32768 * baud }

templates:
    imports: from gnuradio import ftn
    make: ftn.burst_receiver(${sample_rate}, ${ 'bandwidth=%s' % bandwidth if str(bandwidth) != '0' else 'baud=%s' % baud })

documentation: |-
    Finds and decodes bursts of any mode in complex baseband. It takes any level, a DC offset, an inverted spectrum, a carrier within a tenth of the baud and a clock within 2500 ppm. It works out lost samples from rx_time tags.

    pdus: each complete burst, as a PDU of bytes. Its metadata has mode, snr_db, offset_hz, clock_ppm, inverted, start (s) and best_mode.
    partial: each incomplete burst, with zeros in the half-open byte ranges that its metadata lists as missing. Its causes and advice say why.
    status: a PDU for each superframe. Its vector is the delay profile. Its metadata has mode, superframe, snr_db, offset_hz, clock_ppm, inverted, received_bytes, total_bytes, passes, doppler_spread (Hz) and delays (s), for Message Meta Value to Pair.
    symbols: a PDU of up to 2048 equalized symbols for each superframe, for a QT GUI Constellation Sink of type Complex Message.
    causes: a dictionary of causes and advice, for each incomplete burst, each minute without a burst, and an input that ends without any.

    Sample Rate: in Hz, from 1.35 to 32768 times the baud.
    Bandwidth: 2300, 2750 or 3240 Hz fit a rig's filter, at 1700, 2000 and 2400 Bd. In audio, centre them on 1500, 1550 and 1800 Hz, which is ftn.air.BANDWIDTHS[bandwidth].carrier.
    Baud: the transmitter's; 2400 on HF.

file_format: 1
