// SPDX-License-Identifier: GPL-3.0-or-later
// Time-varying soft-in soft-out LMMSE equalization of every data block of a superframe.
//
// The model, for sample n of sampling phase r, is
//     y[r][n] = sum over j of p[r][n][j] * s[n - delay - j] + noise of variance 1 / weights[n],
//     p[r][n][j] = sum over k of gains[k][n] * basis[k][r][j].
// Pilots make the blocks independent, so each SIMD lane takes one. With prior means m and
// variances 1/lambda, a block's posterior covariance is Z = (P^H W P + diag(lambda))^-1 and its
// mean is m + Z P^H W (y - P m). Removing each symbol's own prior gives its extrinsic estimate:
// the paper's filter of (22) and (23), with its window opened to the whole block.
//
// Expectation propagation (EP; Minka, 2001) then replaces each Gaussian prior by the one that,
// times the extrinsic estimate, has the mean and variance of the symbol's posterior on the
// constellation.
#pragma once

#include "filters.h"

namespace gr::ftn::dsp {

constexpr int most_bits = 8; // in a symbol

// Points and levels are listed by bit pattern, first bit on top. A real or square constellation is
// much quicker to demap by its axes: the first bits choose the real part, the rest the imaginary.
struct Constellation {
    int bits;
    Complex points[1 << most_bits];
    bool real;         // all of them
    int axes;          // 1 or 2; 0 if it has only points
    int bits_per_axis; // 1 to 4
    float levels[16];
};

// What every equalizer is given, and what it returns.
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
    float* llrs;            // [frames][data_length][bits], extrinsic
    Complex* symbols;       // [frames][data_length], extrinsic and unbiased
    float* precisions;      // [frames][data_length], 1 / the variance of their error
};

struct LmmseJob : EqualizerJob {
    bool widely_linear; // use the fact that the symbols are real
    // Expectation propagation: each step refits the Gaussian priors to the constellation and
    // solves again. `resume` first refits them to the symbols and precisions of an earlier call.
    int ep_steps;
    float ep_damping;
    bool resume;
    // Passes over the same samples and channel share P^H W P, and P^H W (y - P m) is linear in m.
    // So one call may leave them in `system`, and later ones on the same SIMD path only read them.
    float* system; // [system_size()], aligned to 64 bytes; or null
    bool has_system;
};

static inline std::int64_t system_size(const EqualizerJob& job)
{
    constexpr int most_lanes = 16;
    const std::int64_t frames = (job.frames + most_lanes - 1) / most_lanes * most_lanes;
    return frames * job.data_length * (job.taps + 2) * 2;
}

template <Isa>
void equalize(const LmmseJob& job);

// Between bit LLRs and symbols, outside an equalizer. Any of the arrays may be null.
struct MappingJob {
    Constellation constellation;
    std::int64_t count;
    const float* priors;     // [count][bits]
    const Complex* symbols;  // [count], as observed, with Gaussian errors
    const float* precisions; // [count], with the symbols
    float* llrs;             // [count][bits], extrinsic
    Complex* means;          // [count], a posteriori
    float* variances;        // [count], with the means
};

template <Isa>
void map_softly(const MappingJob& job);

} // namespace gr::ftn::dsp
