// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/pilot_search.h"
#include "arrays.h"

#include <vector>

namespace {

namespace dsp = gr::ftn::dsp;

dsp::PilotProblem checked(const Array<float>& isi, py::ssize_t length, py::ssize_t taps,
                          int longest)
{
    require_shape(isi, "isi", {any_size});
    require(length <= longest && isi.size() >= 1 && taps >= 1 && taps <= longest &&
                isi.size() + 2 * taps - 2 <= length,
            "length must be from isi.size + 2 taps - 2 to " + std::to_string(longest));
    return {isi.data(), static_cast<int>(isi.size()), static_cast<int>(length),
            static_cast<int>(taps)};
}

Array<std::uint8_t> tabu_search(const Array<float>& isi, const Array<std::uint8_t>& start, int taps,
                                std::int64_t candidates, std::uint64_t seed)
{
    require_shape(start, "start", {any_size, any_size});
    const dsp::PilotProblem problem = checked(isi, start.shape(0), taps, 256);
    const py::ssize_t axes = start.shape(1);
    require(axes == 1 || axes == 2, "start must have 1 or 2 bits a symbol");
    Array<std::uint8_t> bits({start.shape(0), axes}, start.data());
    const dsp::TabuJob job{problem, static_cast<int>(axes), candidates, seed, bits.mutable_data()};
    without_gil([&] { dsp::dispatch([&](auto isa) { dsp::tabu_search<isa>(job); }); });
    return bits;
}

struct Survivors {
    std::vector<std::uint64_t> pilots;
    std::vector<float> noise_gains;
};

py::tuple sieve_pilots(const Array<float>& isi, int length, const Array<float>& limits,
                       std::uint64_t first_root, std::int64_t roots)
{
    require_shape(limits, "limits", {any_size});
    const dsp::PilotProblem problem = checked(isi, length, limits.size(), 64);
    const auto keep = [](void* context, std::uint64_t pilot, float noise_gain) {
        static_cast<Survivors*>(context)->pilots.push_back(pilot);
        static_cast<Survivors*>(context)->noise_gains.push_back(noise_gain);
    };
    Survivors kept;
    const dsp::SieveJob job{problem, limits.data(), first_root, roots, keep, &kept};
    const std::int64_t evaluated = without_gil(
        [&] { return dsp::dispatch([&](auto isa) { return dsp::sieve_pilots<isa>(job); }); });
    const auto count = static_cast<py::ssize_t>(kept.pilots.size());
    return py::make_tuple(Array<std::uint64_t>(count, kept.pilots.data()),
                          Array<float>(count, kept.noise_gains.data()), evaluated);
}

const Binding binding([](py::module_& module) {
    module.def("tabu_search", tabu_search, "isi"_a, "start"_a, "taps"_a, "candidates"_a, "seed"_a);
    module.def("sieve_pilots", sieve_pilots, "isi"_a, "length"_a, "limits"_a, "first_root"_a,
               "roots"_a);
});

} // namespace
