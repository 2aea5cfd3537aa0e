// SPDX-License-Identifier: GPL-3.0-or-later
// Quasi-cyclic LDPC codes: back-substitution, and layered sum-product decoding in 16 bits.
//
// The decoder takes the checks of a row 32 at a time, one a lane. It reads all their bits before
// it changes any, whatever the width of the instruction set, so all paths give the same numbers.
#pragma once

#include "isa.h"

#include <cstdint>

namespace gr::ftn::dsp {

// Each row stands for `lifting` checks, and each column for as many bits. An edge joins check z of
// its row to bit (z + shift) mod lifting of its column. With lifting 1, this is any sparse matrix.
struct LdpcGraph {
    int lifting, row_count, column_count;
    const std::int32_t* starts;  // [row_count + 1]: each row's first edge
    const std::int32_t* columns; // by edge
    const std::int32_t* shifts;  // by edge
};

// Row by row, sets the column of the row's first edge so that its checks hold. That column has no
// other edge in the row.
void solve_rows(const LdpcGraph& graph, std::uint8_t* bits /* [column_count][lifting] */);

constexpr int ldpc_group = 32;           // checks updated together
constexpr int ldpc_most_bit_degree = 64; // beyond it, 16 bits leave the messages too little range

struct alignas(64) LdpcMessages {
    std::int16_t of[ldpc_group];
};

// LLRs are log P(0)/P(1), resolved to 1/80. NaN counts as 0.
struct LdpcJob {
    LdpcGraph graph;
    int most_bit_degree, most_check_degree;
    int iterations;              // at most
    int patience;                // iterations without progress, after which it gives up
    const float* llrs;           // [column_count][lifting]
    const std::int16_t* earlier; // the messages that another call left, or null
    LdpcMessages* messages;      // from the checks, [row][group][edge]
    float* posteriors;           // like llrs
    float* extrinsic;            // like llrs
};

struct LdpcOutcome {
    int iterations;
    bool satisfied; // every check holds, and none of their bits is undecided
};

template <Isa>
LdpcOutcome ldpc_decode(const LdpcJob& job);

} // namespace gr::ftn::dsp
