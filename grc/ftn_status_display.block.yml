# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_status_display
label: FTN Status Display
category: '[FTN]/Measurement'
flags: [python]

parameters:
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: ${ 'none' if title else 'part' }
-   id: rows
    label: Keys
    dtype: raw
    default: "['locked', 'offset_hz', 'clock_ppm', 'latest_ber', 'ber', 'lost_superframes']"
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   id: in
    domain: message

asserts:
- ${ isinstance(rows, (list, tuple)) and all(isinstance(key, str) for key in rows) }

templates:
    imports: from gnuradio import ftn
    make: |-
        <% win = 'self._%s_win' % id %>\
        ftn.status_display(${rows}, ${title})
        ${win} = self.${id}.qwidget()
        ${gui_hint() % win}

documentation: |-
    Shows what blocks report in messages, as soon as they do. Connect any number of status, stats and pdus ports. It needs a QT GUI flowgraph.

    Keys: a list of those to show, from the PDUs' metadata. Your own blocks' keys work too.
    From the FTN Synchronizer: locked, offset_hz, clock_ppm, level_db. Without lock it shows why, and the measurements are grey.
    From a receiver or the turbo equalizer: snr_db, doppler_spread, passes, superframe.
    From the FTN Error Meter, if its decisions port is connected: latest_ber, ber, errors, bits, lost_superframes.
    From the FTN Burst Receiver's pdus: text, mode, snr_db, offset_hz.
    From the FTN Station: state, keyed, mode, snr_db, bit_rate, delivered, received, reason, text.

file_format: 1
