# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_impairments
label: Delay, Carrier and Clock
category: '[FTN]/Channels and Rigs'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: delay
    label: Delay (s)
    dtype: real
    default: '0'
-   id: offset
    label: Carrier Offset (Hz)
    dtype: real
    default: '0'
-   id: drift
    label: Drift (Hz/s)
    dtype: real
    default: '0'
    hide: ${ 'none' if drift else 'part' }
-   id: sweep
    label: Sweep (Hz)
    dtype: raw
    default: None
    hide: ${ 'part' if sweep is None else 'none' }
-   id: clock_ppm
    label: Clock Error (ppm)
    dtype: real
    default: '0'

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex

asserts:
- ${ sample_rate >= 1 }
- ${ 0 <= delay * sample_rate <= 2**24 }
- ${ abs(offset) <= (sample_rate / 2 if sweep is None else sweep) }
- ${ abs(clock_ppm) <= 1e5 }

templates:
    imports: from gnuradio import ftn
    make: ftn.impairments(${sample_rate}, ${offset}, ${drift}, ${sweep}, ${clock_ppm}, ${delay})
    callbacks:
    - set_delay(${delay})
    - set_offset(${offset})
    - set_drift(${drift})
    - set_clock_ppm(${clock_ppm})

documentation: |-
    What two radios that share no clock do to a signal, for any modem. Delay, Carrier Offset, Drift and Clock Error can change while it runs, the last three with no jump in phase or time.

    Delay: it need not be a whole number of samples. Making it longer leaves a gap of silence, and making it shorter skips samples.
    Sweep: the drift turns round whenever the offset reaches plus or minus this. None lets it run on.
    Clock Error: how fast the sender's clock is. Above 0, fewer samples come out than went in.

file_format: 1
