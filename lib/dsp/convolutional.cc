// SPDX-License-Identifier: GPL-3.0-or-later
#include "convolutional.h"

namespace gr::ftn::dsp {

void encode(Generators generators, const std::uint8_t* bits, std::int64_t count,
            std::uint8_t* coded)
{
    std::uint8_t outputs[128][2];
    for (unsigned shift_register = 0; shift_register < 128; ++shift_register) {
        outputs[shift_register][0] = __builtin_parity(shift_register & generators.first);
        outputs[shift_register][1] = __builtin_parity(shift_register & generators.second);
    }
    const int tail = tail_bits(generators);
    unsigned shift_register = 0;
    for (std::int64_t i = 0; i < count + tail; ++i) {
        shift_register = shift_register >> 1 | (i < count && bits[i] ? 1 << tail : 0);
        coded[2 * i] = outputs[shift_register][0];
        coded[2 * i + 1] = outputs[shift_register][1];
    }
}

} // namespace gr::ftn::dsp
