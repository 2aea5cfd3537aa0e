// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc.h"

#include <algorithm>
#include <vector>

namespace gr::ftn::dsp {

void solve_rows(const LdpcGraph& graph, std::uint8_t* bits)
{
    const std::int64_t size = graph.lifting;
    std::vector<std::uint8_t> sums(size);
    std::uint8_t* const sum = sums.data();
    for (int row = 0; row < graph.row_count; ++row) {
        const int first = graph.starts[row];
        std::fill_n(sum, size, 0);
        for (int edge = first + 1; edge < graph.starts[row + 1]; ++edge) {
            const std::uint8_t* column = bits + graph.columns[edge] * size;
            const std::int64_t shift = graph.shifts[edge], wrap = size - shift;
            for (std::int64_t z = 0; z < wrap; ++z) {
                sum[z] ^= column[z + shift];
            }
            for (std::int64_t z = wrap; z < size; ++z) {
                sum[z] ^= column[z - wrap];
            }
        }
        std::rotate_copy(sum, sum + size - graph.shifts[first], sum + size,
                         bits + graph.columns[first] * size);
    }
}

} // namespace gr::ftn::dsp
