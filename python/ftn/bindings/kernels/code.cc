// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include "dsp/convolutional.h"

namespace {

namespace dsp = gr::ftn::dsp;
using GeneratorPair = std::pair<unsigned, unsigned>;

dsp::Generators checked(GeneratorPair pair)
{
    const auto valid = [](unsigned generator) {
        return generator % 2 == 1 && generator >= 0x43 && generator <= 0x7f;
    };
    require(valid(pair.first) && valid(pair.second) && pair.first != pair.second,
            "generators must be two different odd numbers from 0x43 to 0x7f");
    return {pair.first, pair.second};
}

Array<std::uint8_t> encode(const Array<std::uint8_t>& bits, GeneratorPair pair)
{
    require_shape(bits, "bits", {any_size});
    const dsp::Generators generators = checked(pair);
    Array<std::uint8_t> coded(2 * (bits.size() + dsp::tail_bits));
    without_gil([&] { dsp::encode(generators, bits.data(), bits.size(), coded.mutable_data()); });
    return coded;
}

py::tuple app_decode(const Array<float>& llrs, GeneratorPair pair)
{
    require_shape(llrs, "llrs", {any_size});
    const py::ssize_t steps = llrs.size() / 2;
    require(llrs.size() % 2 == 0 && steps > dsp::tail_bits,
            "llrs must hold two values for each data bit and each of the 6 tail bits");
    Array<float> extrinsic(llrs.size()), data_llrs(steps - dsp::tail_bits);
    const dsp::DecoderJob job{checked(pair), steps, llrs.data(), extrinsic.mutable_data(),
                              data_llrs.mutable_data()};
    without_gil([&] { dsp::dispatch([&](auto isa) { dsp::app_decode<isa>(job); }); });
    return py::make_tuple(extrinsic, data_llrs);
}

const Binding binding([](py::module_& module) {
    module.def("encode", encode, "bits"_a, "generators"_a);
    module.def("app_decode", app_decode, "llrs"_a, "generators"_a);
});

} // namespace
