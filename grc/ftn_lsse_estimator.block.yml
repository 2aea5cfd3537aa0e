# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_lsse_estimator
label: FTN LSSE Estimator
category: '[FTN]/Link in Stages'
flags: [python]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: interpolation
    label: Interpolation
    dtype: string
    default: linear
    options: [hold, linear, cubic, spline]
    option_labels: [Hold, Linear, Cubic, Spline]

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: taps
    domain: stream
    dtype: complex
    vlen: ${ link.tap_count }
-   label: noise
    domain: stream
    dtype: float
    optional: true

asserts:
- ${ link.frames > 0 }
- >-
    ${ "Interpolation is one of its menu" and
    ftn.sim.Scenario(interpolation=interpolation) }

templates:
    imports: from gnuradio import ftn
    make: ftn.lsse_estimator(${link}, ${interpolation})

documentation: |-
    The paper's channel estimator: least squares at each pilot, interpolated to every symbol. It takes whitened samples, and gives one item on each output for each.

    taps: c[0] to c[link.tap_count - 1], where sample n is the sum over l of c[l] (v * symbols)[n - l], plus noise.
    noise: N0, the variance of a complex sample's noise, measured over the superframe.

    Link: the ID of an FTN Link variable.
    Interpolation: Hold suits the paper's models 2 and 3, and Linear the other channels.

file_format: 1
