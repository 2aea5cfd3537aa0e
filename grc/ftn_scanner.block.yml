# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_scanner
label: FTN Scanner
category: '[FTN]/Bursts and Radios'
flags: [python]

parameters:
-   id: audio
    label: Input
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Complex baseband, Audio]
    option_attributes:
        item: [complex, float]
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: search
    label: Search
    dtype: enum
    default: band
    options: [band, carrier]
    option_labels: [The whole band, Near a carrier]
-   id: carrier
    label: Carrier (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if search == 'carrier' else 'all' }
-   id: baud
    label: Baud (1/T, Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if baud else 'part' }
-   id: frequency
    label: Frequency of 0 Hz (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if frequency else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: ${ audio.item }

outputs:
-   id: pdus
    domain: message
    optional: true
-   id: partial
    domain: message
    optional: true
-   id: causes
    domain: message
    optional: true

asserts:
- ${ baud == 0 or 1 <= baud <= 1e9 }
- ${ 1.349999999 * (baud or 1700) <= sample_rate <= 32768 * (baud or 2400) }
- ${ frequency >= 0 }

templates:
    imports: from gnuradio import ftn
    make: ftn.scanner(${sample_rate}, ${baud} or None, carrier=${ carrier if search == 'carrier' else None }, audio=${audio}, frequency=${frequency})

documentation: |-
    Finds and decodes every burst in a band, of any mode, as gr_ftn rx does. Several may be on the air at once, and each is given once. It works out lost samples from rx_time tags.

    pdus: each complete burst, as a PDU of bytes. Its metadata has frequency_hz, baud, mode, snr_db, offset_hz, clock_ppm, inverted, start (s) and best_mode.
    partial: each incomplete burst, with zeros in the half-open byte ranges that its metadata lists as missing. Its causes and advice say why.
    causes: a dictionary of causes and advice, for each incomplete burst, each minute without a burst, and an input that ends without any.

    Search: the whole band finds whatever shows in its spectrum, from an SNR of about -5 dB. Near a carrier looks within 600 Hz, or a quarter of the Baud, and down to the weakest signals.
    Baud: 0 tries the three standard bandwidths, at 1700, 2000 and 2400 Bd.
    Frequency of 0 Hz: the radio's tuning, or the dial for upper-sideband audio. It is added to frequency_hz.

file_format: 1
