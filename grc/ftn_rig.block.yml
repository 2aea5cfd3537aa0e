# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_rig
label: Rig and Band
category: '[FTN]/Channels and Rigs'
flags: [show_id, python]

parameters:
-   id: filter
    label: SSB Filter
    dtype: enum
    default: crystal
    options: [crystal, elliptic, butterworth, dsp, none]
    option_labels: [Crystal, Elliptic, Butterworth, DSP, None]
-   id: passband
    label: Passband (Hz)
    dtype: raw
    default: (300, 2700)
    hide: ${ 'all' if filter == 'none' else 'none' }
-   id: carrier
    label: Audio Carrier (Hz)
    dtype: raw
    default: None
    hide: part
-   id: backoff_db
    label: Amplifier Back-off (dB)
    dtype: raw
    default: '9'
-   id: amplifier
    label: Amplifier Model
    dtype: enum
    default: rapp
    options: [rapp, saleh]
    option_labels: [Rapp (solid state), Saleh (tube)]
    hide: part
-   id: smoothness
    label: Rapp's Smoothness
    dtype: real
    default: '2'
    hide: ${ 'part' if amplifier == 'rapp' else 'all' }
-   id: phase_noise
    label: Phase Noise (Hz)
    dtype: real
    default: '0.02'
-   id: iq_gain_db
    label: IQ Gain Error (dB)
    dtype: real
    default: '0'
    hide: ${ 'none' if iq_gain_db else 'part' }
-   id: iq_phase_deg
    label: IQ Phase Error (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if iq_phase_deg else 'part' }
-   id: agc_decay
    label: AGC Decay (s)
    dtype: raw
    default: '0.5'
-   id: agc_attack
    label: AGC Attack (s)
    dtype: real
    default: '0.002'
    hide: part
-   id: crashes
    label: Crashes a Second
    dtype: real
    default: '0'
    category: Band
    hide: ${ 'none' if crashes else 'part' }
-   id: crash_db
    label: Crash Level (dB)
    dtype: real
    default: '30'
    category: Band
    hide: part
-   id: crash_length
    label: Crash Length (s)
    dtype: real
    default: '0.001'
    category: Band
    hide: part
-   id: interference
    label: Interference
    dtype: file_open
    default: ''
    category: Band
    hide: ${ 'none' if interference else 'part' }
-   id: interference_db
    label: Interference Level (dB)
    dtype: real
    default: '0'
    category: Band
    hide: ${ 'none' if interference else 'part' }
-   id: interference_shift
    label: Interference Shift (Hz)
    dtype: real
    default: '0'
    category: Band
    hide: part

value: >-
    ${ ftn.Rig(None if filter == 'none' else str(filter), passband, carrier, backoff_db,
    phase_noise, iq_gain_db, iq_phase_deg, agc_decay, agc_attack, crashes, crash_db, crash_length,
    interference or None, interference_db, interference_shift, str(amplifier), smoothness) }

templates:
    imports: from gnuradio import ftn
    # No keywords: GRC would rewrite one that has the name of a slider.
    var_make: |-
        self.${id} = ${id} = ftn.Rig(${ 'None' if filter == 'none' else repr(str(filter)) }, ${passband}, ${carrier}, ${backoff_db}, ${phase_noise}, ${iq_gain_db}, ${iq_phase_deg}, ${agc_decay}, ${agc_attack}, ${crashes}, ${crash_db}, ${crash_length}, ${interference} or None, ${interference_db}, ${interference_shift}, '${amplifier}', ${smoothness})
    callbacks:
    - |-
        self.set_${id}(ftn.Rig(${ 'None' if filter == 'none' else repr(str(filter)) }, ${passband}, ${carrier}, ${backoff_db}, ${phase_noise}, ${iq_gain_db}, ${iq_phase_deg}, ${agc_decay}, ${agc_attack}, ${crashes}, ${crash_db}, ${crash_length}, ${interference} or None, ${interference_db}, ${interference_shift}, '${amplifier}', ${smoothness}))

documentation: |-
    What real radios and a real band do, besides fading and noise. Name it "rig", and the Sending Rig and Receiving Rig blocks find it. The defaults are the ordinary rig, which needs a signal at most 2400 Hz wide. Sliders may change it while the flowgraph runs. Levels are relative to the signal that goes into the transmitter.

    SSB Filter: at each end. Crystal is an 8-pole Chebyshev, Elliptic has 6 poles and Butterworth 4. DSP has linear phase and 200 Hz skirts.
    Passband: as audio frequencies.
    Audio Carrier: the audio frequency of the signal's centre. None is the middle of the passband, or 1800 Hz without a filter.
    Amplifier Back-off: it saturates so far above the signal's mean power. None is a linear one.
    Amplifier Model: Saleh's also turns the phase. The higher Rapp's Smoothness, the harder it limits.
    Phase Noise: the linewidth of both oscillators together.
    AGC Decay: the time constant with which the gain recovers. None is no AGC.
    Crash Level: their power in 3 kHz.
    Interference: a recording, of audio or IQ, that is mixed in over and over. Its level is its power while it is on.

file_format: 1
