// SPDX-License-Identifier: GPL-3.0-or-later
// Complex Gaussian noise as a function of (seed, stream, index): Threefry-2x32, then Box-Muller.
// It needs no state, and a stream repeats only after 2^64 samples.
#pragma once

#include "filters.h"

namespace gr::ftn::dsp {

struct NoiseStream {
    std::uint64_t seed;
    std::uint32_t stream;
};

// Samples first .. first + count - 1, each of variance deviation^2.
template <Isa>
void gaussian(NoiseStream source, std::uint64_t first, float deviation, Complex* out,
              std::int64_t count);

} // namespace gr::ftn::dsp
