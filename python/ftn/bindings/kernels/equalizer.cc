// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/equalizer.h"
#include "arrays.h"

#include <pybind11/stl.h>

#include <algorithm>
#include <optional>

namespace {

namespace dsp = gr::ftn::dsp;
using dsp::Complex;
using Evidence = std::pair<Array<Complex>, Array<float>>;

dsp::Constellation make_constellation(const Array<float>& levels, int axes)
{
    require_shape(levels, "levels", {any_size});
    const py::ssize_t size = levels.size();
    require((size == 2 || size == 4 || size == 8) && (axes == 1 || axes == 2),
            "a constellation has 1 or 2 axes of 2, 4 or 8 levels");
    dsp::Constellation constellation{axes, __builtin_ctz(size), {}};
    std::copy_n(levels.data(), size, constellation.levels);
    return constellation;
}

// Lengthens each response with zeros to 4 n + 1 taps.
std::vector<Complex> padded_basis(const Array<Complex>& basis, int taps)
{
    const py::ssize_t responses = basis.shape(0) * basis.shape(1), given = basis.shape(2);
    std::vector<Complex> padded(responses * taps);
    for (py::ssize_t i = 0; i < responses; ++i) {
        std::copy_n(basis.data() + i * given, given, padded.begin() + i * taps);
    }
    return padded;
}

py::tuple equalize(const Array<Complex>& samples, const Array<float>& weights,
                   const Array<Complex>& known, const Array<Complex>& gains,
                   const Array<Complex>& basis, int delay, int first_data, int frames,
                   int frame_length, int data_length, const Array<float>& levels, int axes,
                   const std::optional<Array<float>>& priors, bool widely_linear, int ep_steps,
                   float ep_damping, const std::optional<Evidence>& earlier)
{
    dsp::EqualizerJob job{};
    job.constellation = make_constellation(levels, axes);
    require_shape(samples, "samples", {any_size, any_size});
    job.size = samples.shape(1);
    require_shape(weights, "weights", {job.size});
    require_shape(known, "known", {job.size});
    require_shape(gains, "gains", {any_size, job.size});
    require_shape(basis, "basis", {gains.shape(0), samples.shape(0), any_size});
    require(basis.size() > 0 && basis.shape(0) <= 256 && basis.shape(1) <= 4 &&
                basis.shape(2) <= 257,
            "basis must have 1 to 256 modes, 1 to 4 phases and 1 to 257 taps");
    require(frames > 0 && data_length > 0 && data_length <= std::min(frame_length, 1 << 14) &&
                first_data >= 0 &&
                first_data + std::int64_t{frames - 1} * frame_length + data_length <= job.size,
            "the data blocks must lie within the samples and be at most 16384 symbols long");
    require(!widely_linear || axes == 1, "the widely linear equalizer needs real symbols");
    require(ep_steps >= 0 && ep_damping >= 0 && ep_damping < 1,
            "ep_steps must not be negative, and ep_damping must lie in [0, 1)");
    const py::ssize_t count = py::ssize_t{frames} * data_length;
    Array<float> llrs(count * axes * job.constellation.bits_per_axis), precisions(count);
    Array<Complex> symbols(count);
    if (priors) {
        require_shape(*priors, "priors", {llrs.size()});
        job.priors = priors->data();
    }
    if (earlier) {
        require_shape(earlier->first, "earlier symbols", {count});
        require_shape(earlier->second, "earlier precisions", {count});
        std::copy_n(earlier->first.data(), count, symbols.mutable_data());
        std::copy_n(earlier->second.data(), count, precisions.mutable_data());
        job.resume = true;
    }
    job.frames = frames;
    job.frame_length = frame_length;
    job.data_length = data_length;
    job.first_data = first_data;
    job.modes = basis.shape(0);
    job.phases = basis.shape(1);
    job.taps = (basis.shape(2) + 2) / 4 * 4 + 1;
    job.delay = delay;
    const std::vector<Complex> padded = padded_basis(basis, job.taps);
    job.samples = samples.data();
    job.weights = weights.data();
    job.known = known.data();
    job.gains = gains.data();
    job.basis = padded.data();
    job.widely_linear = widely_linear;
    job.ep_steps = ep_steps;
    job.ep_damping = ep_damping;
    job.llrs = llrs.mutable_data();
    job.symbols = symbols.mutable_data();
    job.precisions = precisions.mutable_data();
    without_gil([&] { dsp::dispatch([&](auto isa) { dsp::equalize<isa>(job); }); });
    return py::make_tuple(llrs, symbols, precisions);
}

py::tuple soft_symbols(const Array<float>& llrs, const Array<float>& levels, int axes)
{
    const dsp::Constellation constellation = make_constellation(levels, axes);
    const int bits = axes * constellation.bits_per_axis;
    require_shape(llrs, "llrs", {any_size});
    require(llrs.size() % bits == 0, "llrs must hold whole symbols");
    Array<Complex> means(llrs.size() / bits);
    Array<float> variances(means.size());
    without_gil([&] {
        dsp::dispatch([&](auto isa) {
            dsp::soft_symbols<isa>(constellation, llrs.data(), means.size(), means.mutable_data(),
                                   variances.mutable_data());
        });
    });
    return py::make_tuple(means, variances);
}

const Binding binding([](py::module_& module) {
    module.def("equalize", equalize, "samples"_a, "weights"_a, "known"_a, "gains"_a, "basis"_a,
               "delay"_a, "first_data"_a, "frames"_a, "frame_length"_a, "data_length"_a, "levels"_a,
               "axes"_a, "priors"_a = py::none(), "widely_linear"_a = false, "ep_steps"_a = 0,
               "ep_damping"_a = 0.F, "earlier"_a = py::none());
    module.def("soft_symbols", soft_symbols, "llrs"_a, "levels"_a, "axes"_a);
});

} // namespace
