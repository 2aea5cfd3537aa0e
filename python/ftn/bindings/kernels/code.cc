// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "dsp/convolutional.h"
#include "dsp/interleaver.h"

namespace {

namespace dsp = gr::ftn::dsp;
using GeneratorPair = std::pair<unsigned, unsigned>;

dsp::Generators checked(GeneratorPair pair)
{
    const auto valid = [](unsigned generator) {
        return generator % 2 == 1 && generator >= 5 && generator <= 0x7f && generator != 0x41;
    };
    require(valid(pair.first) && valid(pair.second) && pair.first != pair.second &&
                __builtin_clz(pair.first) == __builtin_clz(pair.second),
            "generators must be two different odd numbers of the same length, 3 to 7 bits");
    return {pair.first, pair.second};
}

Array<std::uint8_t> encode(const Array<std::uint8_t>& bits, GeneratorPair pair)
{
    require_shape(bits, "bits", {any_size});
    const dsp::Generators generators = checked(pair);
    Array<std::uint8_t> coded(2 * (bits.size() + dsp::tail_bits(generators)));
    without_gil([&] { dsp::encode(generators, bits.data(), bits.size(), coded.mutable_data()); });
    return coded;
}

py::tuple app_decode(const Array<float>& llrs, GeneratorPair pair, int warm_up)
{
    const dsp::Generators generators = checked(pair);
    const int tail = dsp::tail_bits(generators);
    require_shape(llrs, "llrs", {any_size});
    const py::ssize_t steps = llrs.size() / 2;
    require(llrs.size() % 2 == 0 && steps > tail,
            "llrs must hold two values for each data bit and each tail bit");
    require(warm_up > 0 && warm_up <= 1024 && warm_up % 16 == 0,
            "warm_up must be a multiple of 16, up to 1024");
    Array<float> extrinsic(llrs.size()), data_llrs(steps - tail);
    const dsp::DecoderJob job{generators,
                              warm_up,
                              steps,
                              llrs.data(),
                              extrinsic.mutable_data(),
                              data_llrs.mutable_data()};
    without_gil([&] { dsp::dispatch([&](auto isa) { dsp::app_decode<isa>(job); }); });
    return py::make_tuple(extrinsic, data_llrs);
}

Array<float> reorder(const Array<float>& llrs, const Array<std::int32_t>& order)
{
    require_shape(llrs, "llrs", {any_size});
    require_shape(order, "order", {any_size});
    Array<float> out(order.size());
    without_gil([&] {
        dsp::reorder(llrs.data(), llrs.size(), order.data(), out.mutable_data(), out.size());
    });
    return out;
}

const Binding bind_code([](py::module_& module) {
    module.def("encode", encode, "bits"_a, "generators"_a);
    module.def("reorder", reorder, "llrs"_a, "order"_a);
    module.def("app_decode", app_decode, "llrs"_a, "generators"_a, "warm_up"_a = 96);
});

} // namespace
