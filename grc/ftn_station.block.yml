# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_station
label: FTN Station
category: '[FTN]/Bursts and Radios'
flags: [python]

parameters:
-   id: call
    label: Call Sign
    dtype: string
    default: N0CALL
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: bandwidth
    label: Bandwidth
    dtype: int
    default: '2300'
    options: ['2300', '2750', '3240']
    option_labels: [2300 Hz, 2750 Hz, 3240 Hz]
-   id: listen
    label: Answer Calls
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
-   id: connect
    label: Call at the Start
    dtype: string
    default: ''
    hide: ${ 'none' if connect else 'part' }
-   id: morse_id
    label: Morse ID
    dtype: bool
    default: 'False'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'none' if morse_id else 'part' }

inputs:
-   label: heard
    domain: stream
    dtype: complex
-   id: pdus
    domain: message
    optional: true
-   id: commands
    domain: message
    optional: true

outputs:
-   label: sent
    domain: stream
    dtype: complex
-   id: pdus
    domain: message
    optional: true
-   id: status
    domain: message
    optional: true
-   id: events
    domain: message
    optional: true

asserts:
- ${ bandwidth in (2300, 2750, 3240) }
- ${ bandwidth <= sample_rate <= 1e6 }

templates:
    imports: from gnuradio import ftn
    make: ftn.station(${call}, ${sample_rate}, ${bandwidth}, listen=${listen}, connect=${connect}, morse_id=${morse_id})

documentation: |-
    One end of a half-duplex link that delivers every byte, in order, in both directions. It chooses its own modes.

    The receiver's complex baseband goes in, and as many samples come out for the transmitter: zero while it is not keyed, and never above 1 in magnitude. The tag keyed, True or False, marks each change. The block keys no radio itself; gr_ftn station does.

    Call Sign: 3 to 7 letters and digits, then perhaps -1 to -15, -T or -R.
    Sample Rate: in Hz, from the bandwidth to a million.
    Bandwidth: the same at both ends.
    Call at the Start: another station's call sign, or empty.
    Morse ID: also sends the call sign in Morse, after a link and every nine minutes in one.

    pdus in: bytes to send, on the link that is up or on the next. pdus out: the bytes that arrive, cut differently.
    commands: the text connect CALL, close, abort, listen on or listen off; alone, or as the second of a pair.
    status: state, peer, mode, snr_db, peak_snr_db, bit_rate, queued, delivered, received, busy and keyed, for an FTN Status Display.
    events: kind (such as connected or disconnected), reason, and how many bytes were delivered.

file_format: 1
