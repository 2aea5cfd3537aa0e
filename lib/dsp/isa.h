// SPDX-License-Identifier: GPL-3.0-or-later
// Run-time choice among the builds of the kernels in simd/.
#pragma once

#include <string>
#include <type_traits>
#include <vector>

namespace gr::ftn::dsp {

enum class Isa { portable, avx2, avx512 };

// The paths that this processor can run, slowest first.
std::vector<std::string> available_isas();
std::string isa_name();
// Throws std::invalid_argument for a path that is not available.
void select_isa(const std::string& name);
// The best path, unless select_isa() or the variable GR_FTN_SIMD chose another.
Isa current_isa();

// A kernel is a function template over Isa, specialised once by each build of its source:
//     dispatch([&](auto isa) { my_kernel<isa>(job); });
template <typename Call>
auto dispatch(Call call)
{
#ifdef __x86_64__
    switch (current_isa()) {
    case Isa::avx512:
        return call(std::integral_constant<Isa, Isa::avx512>{});
    case Isa::avx2:
        return call(std::integral_constant<Isa, Isa::avx2>{});
    case Isa::portable:
        break;
    }
#endif
    return call(std::integral_constant<Isa, Isa::portable>{});
}

// Uninitialised 64-byte-aligned memory of this thread, valid until its next call.
void* scratch(std::size_t bytes);

} // namespace gr::ftn::dsp
