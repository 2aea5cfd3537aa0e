// SPDX-License-Identifier: GPL-3.0-or-later
// Searches for the pilot s of least J = tr((A^H A)^-1), where the columns of A are `taps`
// successive windows of the part of s * v that no data symbol touches.
//
// Each candidate has a SIMD lane to itself and every operation is rounded on its own, so the
// results are the same on every path and processor.
#pragma once

#include "isa.h"

#include <cstdint>

namespace gr::ftn::dsp {

struct PilotProblem {
    const float* isi; // v
    int isi_taps;
    int length;
    int taps;

    int samples() const { return length - isi_taps + 1; }
    int rows() const { return samples() - taps + 1; }
};

// Tabu search over sign changes. Both ends of a link derive their pilot with it, so it must never
// change. v must be in multiples of 2^-12, which keeps s * v exact.
struct TabuJob {
    PilotProblem problem;
    int axes; // 1 for BPSK, 2 for QPSK
    std::int64_t candidates;
    std::uint64_t seed;
    std::uint8_t*
        bits; // length * axes, in the order sent: the start, and then the best pilot found
};

template <Isa>
void tabu_search(const TabuJob& job);

// Branch and bound over BPSK pilots of at most 64 symbols, the first in the top bit.
//
// A pilot without its last taps - k symbols is a pilot for k taps, whose A is the first k columns.
// A branch ends where that pilot's J exceeds limits[k - 1]. The first symbols, which hardly reach
// the samples, differ from lane to lane, so the lanes' branches mostly end together.
constexpr int lane_symbols = 4;

struct SieveJob {
    PilotProblem problem;
    const float* limits;
    std::uint64_t pattern; // of the symbols after the lanes'; it marks out a part of the tree
    int pattern_length;
    void (*keep)(void* context, std::uint64_t pilot, float noise_gain); // gets the survivors
    void* context;
};

template <Isa>
void sieve_pilots(const SieveJob& job);

} // namespace gr::ftn::dsp
