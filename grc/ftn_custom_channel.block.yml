# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_custom_channel
label: Custom Channel
category: '[FTN]/Channels and Rigs'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: source
    label: From
    dtype: enum
    default: file
    options: [file, python]
    option_labels: [A measured channel, Python]
-   id: file
    label: File
    dtype: file_open
    hide: ${ 'none' if source == 'file' else 'all' }
-   id: channel
    label: Channel
    dtype: raw
    default: None
    hide: ${ 'none' if source == 'python' else 'all' }
-   id: seed
    label: Seed
    dtype: int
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
- ${ 0 <= seed < 2**64 }
- ${ bool(file) if source == 'file' else callable(channel) }

templates:
    imports: from gnuradio import ftn
    make: |-
        ftn.custom_channel(${sample_rate}, ${'ftn.modem.MeasuredChannel.load(%s)' % file if source == 'file' else channel}, ${seed})

documentation: |-
    Replays a channel that gr_ftn bert rx measured, or runs one of your own. It adds no noise: follow it with a Watterson Channel whose profile is No fading.

    File: the .npz file of a measured channel.
    Channel: a function or class f(sample_rate, seed), from a Python Module block or an Import, which returns a function from samples to as many samples.
    Seed: is passed to your channel, or chooses where a replay begins. 0 is the beginning.

file_format: 1
