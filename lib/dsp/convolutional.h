// SPDX-License-Identifier: GPL-3.0-or-later
// Rate-1/2 convolutional codes of constraint length K = 3 to 7, terminated by K - 1 zero bits.
//
// The decoder is log-MAP in 16-bit arithmetic. The block is cut into windows that are decoded
// side by side, one a lane, each with a warm-up at both ends. The cut does not depend on the
// instruction set, so all paths give the same numbers.
#pragma once

#include "isa.h"

#include <cstdint>

namespace gr::ftn::dsp {

// Bit K - 1 of a generator weighs the newest input. They differ, and each has that bit and bit 0
// set; at K = 7, at least one more.
struct Generators {
    unsigned first, second;
};

static inline int tail_bits(Generators generators) { return 31 - __builtin_clz(generators.first); }

// Writes 2 * (count + tail_bits) bits.
void encode(Generators generators, const std::uint8_t* bits, std::int64_t count,
            std::uint8_t* coded);

// LLRs are log P(0)/P(1), resolved to 1/16 and limited to +-62.5. NaN counts as 0.
struct DecoderJob {
    Generators generators;
    int warm_up;        // steps, a multiple of 16
    std::int64_t steps; // data bits + tail_bits
    const float* llrs;  // [steps][2]
    float* extrinsic;   // [steps][2]
    float* data_llrs;   // [steps - tail_bits], a posteriori
};

template <Isa>
void app_decode(const DecoderJob& job);

} // namespace gr::ftn::dsp
