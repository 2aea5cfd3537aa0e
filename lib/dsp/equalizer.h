// SPDX-License-Identifier: GPL-3.0-or-later
// Time-varying soft-in soft-out LMMSE equalization of every data block of a superframe.
//
// The model, for sample n of sampling phase r, is
//     y[r][n] = sum over j of p[r][n][j] * s[n - delay - j] + noise of variance 1 / weights[n],
//     p[r][n][j] = sum over k of gains[k][n] * basis[k][r][j].
// Pilots make the blocks independent, so each SIMD lane takes one. With prior means m and
// variances 1/lambda, a block's posterior covariance is Z = (P^H W P + diag(lambda))^-1 and its
// mean is m + Z P^H W (y - P m). Removing each symbol's own prior gives its extrinsic estimate:
// the paper's filter q_k, with its window opened to the whole block.
#pragma once

#include "filters.h"

namespace gr::ftn::dsp {

// A square constellation: a symbol's first bits choose the real part, the rest the imaginary one.
struct Constellation {
    int axes;          // 1 for BPSK, else 2
    int bits_per_axis; // 1 to 3
    float levels[8];   // by bit pattern, first bit on top
};

struct EqualizerJob {
    Constellation constellation;
    int frames, frame_length, data_length;
    std::int64_t first_data; // the index of the first data symbol
    std::int64_t size;       // samples beyond it count as missing
    int phases, modes, taps, delay;
    const Complex* samples; // [phases][size]
    const float* weights;   // [size]
    const Complex* known;   // [size], the symbols around each data block
    const Complex* gains;   // [modes][size]
    const Complex* basis;   // [modes][phases][taps], taps = 4 n + 1
    const float* priors;    // [frames][data_length][bits], or null
    bool widely_linear;     // use the fact that BPSK symbols are real
    // Expectation propagation: each step refits the Gaussian priors to the constellation and
    // solves again. `resume` first refits them to the symbols and precisions of an earlier call.
    int ep_steps;
    float ep_damping;
    bool resume;
    float* llrs;       // [frames][data_length][bits], extrinsic
    Complex* symbols;  // [frames][data_length], extrinsic and unbiased
    float* precisions; // [frames][data_length], 1 / the variance of their error
};

template <Isa>
void equalize(const EqualizerJob& job);

// Each symbol's mean and variance, given its bits' LLRs.
template <Isa>
void soft_symbols(const Constellation& constellation, const float* llrs, std::int64_t count,
                  Complex* means, float* variances);

} // namespace gr::ftn::dsp
