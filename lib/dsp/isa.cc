// SPDX-License-Identifier: GPL-3.0-or-later
#include "isa.h"

#include <array>
#include <atomic>
#include <cstdlib>
#include <stdexcept>

namespace gr::ftn::dsp {
namespace {

constexpr std::array<const char*, 3> names{"portable", "avx2", "avx512"};

Isa best_isa()
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                          __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
        return wide ? Isa::avx512 : Isa::avx2;
    }
#endif
    return Isa::portable;
}

Isa parse_isa(const std::string& name)
{
    const auto available = available_isas();
    std::string choices;
    for (std::size_t i = 0; i < available.size(); ++i) {
        if (available[i] == name) {
            return static_cast<Isa>(i);
        }
        choices += (i ? ", " : "") + available[i];
    }
    throw std::invalid_argument("SIMD path '" + name +
                                "' is not available here; set GR_FTN_SIMD to one of " + choices);
}

std::atomic<Isa>& selected()
{
    static std::atomic<Isa> isa{[] {
        const char* wanted = std::getenv("GR_FTN_SIMD");
        return wanted && *wanted ? parse_isa(wanted) : best_isa();
    }()};
    return isa;
}

} // namespace

std::vector<std::string> available_isas()
{
    return {names.begin(), names.begin() + static_cast<int>(best_isa()) + 1};
}

std::string isa_name() { return names.at(static_cast<int>(current_isa())); }

void select_isa(const std::string& name) { selected() = parse_isa(name); }

Isa current_isa() { return selected(); }

void* scratch(std::size_t bytes)
{
    struct alignas(64) Line {
        char bytes[64];
    };
    thread_local std::vector<Line> memory;
    const std::size_t lines = bytes / sizeof(Line) + 1;
    if (lines > memory.size()) {
        memory.assign(lines, {});
    }
    return memory.data();
}

} // namespace gr::ftn::dsp
