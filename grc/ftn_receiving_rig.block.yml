# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_receiving_rig
label: Receiving Rig
category: '[FTN]/Channels and Rigs'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: rig
    label: Rig
    dtype: raw
    default: rig
-   id: seed
    label: Seed
    dtype: int
    default: '0'
-   id: signal_power
    label: Signal Power
    dtype: real
    default: '1'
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
- ${ sample_rate >= 1 }
- ${ signal_power > 0 }
- ${ 0 <= seed < 2**64 }
- >-
    ${ "Rig is a Rig and Band variable, or a rig's name" and
    ftn.sim.Scenario(level='waveform', rig=rig) }

templates:
    imports: from gnuradio import ftn
    make: ftn.receiving_rig(${sample_rate}, ${rig}, ${seed}, signal_power=${signal_power})
    callbacks:
    - set_rig(${rig})

documentation: |-
    The band's interference and static crashes, and then a receiver's oscillator, IQ imbalance, SSB filter and AGC, for any modem. It goes after the Watterson Channel, and adds no delay of its own.

    Rig: the ID of a Rig and Band variable, or "ordinary" in quotes. It can change while the flowgraph runs.
    Signal Power: the mean power that goes into the transmitter, which is not measured. The FTN Transmitter's is 1; give the same as to the Watterson Channel.

file_format: 1
