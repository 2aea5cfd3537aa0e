# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_scheme_receiver
label: FTN Scheme Receiver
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
-   id: receiver
    label: Receiver
    dtype: raw
    default: "'adaptive'"
    options: ["'adaptive'", "'paper'"]
    option_labels: [Adaptive, Paper]
-   id: sync
    label: Synchronized
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: iterations
    label: Iterations
    dtype: raw
    default: None
    hide: ${ 'part' if iterations is None else 'none' }
-   id: estimator
    label: Estimator
    dtype: raw
    default: "'default'"
    options: ["'default'", "'lsse'"]
    option_labels: [The receiver's, LSSE]
    hide: ${ 'part' if estimator == 'default' else 'none' }
-   id: equalizer
    label: Equalizer
    dtype: raw
    default: "'lmmse'"
    options: ["'lmmse'", "'bcjr'", "'fde'"]
    option_labels: [LMMSE, BCJR, FDE]
    hide: ${ 'part' if equalizer == 'lmmse' else 'none' }

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: bytes
    domain: stream
    dtype: byte
-   id: status
    domain: message
    optional: true

asserts:
- ${ link.data_bits >= 40 }
- ${ link.bandwidth * 0.999999999 <= sample_rate <= 32768 * link.baud }
- ${ callable(receiver) or receiver in ('adaptive', 'paper') }
- ${ iterations is None or 0 <= iterations <= 100 }
- >-
    ${ "Estimator is one of its menu, or your own" and
    ftn.sim.Scenario(estimator=estimator) }
- >-
    ${ "Equalizer is one of its menu, or your own" and
    ftn.modem.equalizers.check_equalizer(equalizer or 'lmmse', link) }

templates:
    imports: from gnuradio import ftn
    make: |-
        ftn.scheme_receiver(
            ${link}, ${sample_rate}, ${receiver}, ${sync}, ${iterations},
            estimator=${estimator}, equalizer=${equalizer})

documentation: |-
    The waveform of an FTN Scheme Transmitter to packed bytes, by our receiver or your own.

    bytes: the data, packed, with the tags that the FTN Error Meter reads.
    status: if Synchronized, a PDU of lock, carrier, clock and level, as from the FTN Synchronizer.

    Link: the ID of an FTN Link variable.
    Sample Rate: in Hz. Your receiver is given samples at 4 times the baud.
    Receiver: 'adaptive' or 'paper', or your own f(link, samples, sample_rate), from a Python Module block or an Import.
    Synchronized: as at the transmitter. The synchronizer is inside this block. Without it, the input must start where the transmitter's output did.
    Iterations: the most passes after the first. None is 11, or 2 for 'paper'.
    Estimator, Equalizer: for our receivers, as in the FTN Receiver.

file_format: 1
