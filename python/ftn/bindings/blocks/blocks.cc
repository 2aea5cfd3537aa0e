// SPDX-License-Identifier: GPL-3.0-or-later
#include "../registry.h"
#include "prompt_displays.h"
#include "stream_state.h"

#include <gnuradio/ftn/resampling_filter.h>
#include <gnuradio/ftn/watterson_channel.h>
#include <gnuradio/hier_block2.h>
#include <pybind11/stl.h>

#include <array>

namespace {

namespace ftn = gr::ftn;
using PathRows = std::vector<std::array<double, 7>>;
using WithoutGil = py::call_guard<py::gil_scoped_release>;

template <typename Block>
using BlockClass = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

std::vector<ftn::path> to_paths(const PathRows& rows)
{
    std::vector<ftn::path> paths;
    paths.reserve(rows.size());
    for (const auto& row : rows) {
        paths.push_back({row[0], row[1], row[2], row[3], row[4], row[5], row[6] != 0});
    }
    return paths;
}

gr::block& started(gr::block& block)
{
    if (!block.detail()) {
        throw std::invalid_argument("the block is not in a running flowgraph");
    }
    return block;
}

const Binding blocks([](py::module_& module) {
    BlockClass<ftn::resampling_filter>(module, "resampling_filter")
        .def(py::init(&ftn::resampling_filter::make), "rows"_a, "phases"_a, "start"_a, "step"_a,
             "denominator"_a, "tail"_a, "delay"_a);

    using Channel = ftn::watterson_channel;
    BlockClass<Channel>(module, "watterson_channel")
        .def(py::init([](double rate, const PathRows& paths, double noise_variance,
                         std::uint64_t seed, double period, double offset) {
            return Channel::make(rate, to_paths(paths), noise_variance, seed, period, offset);
        }))
        .def(
            "_set_paths",
            [](Channel& channel, const PathRows& paths) { channel.set_paths(to_paths(paths)); },
            WithoutGil())
        .def("_warn_if_wider_than", &Channel::warn_if_wider_than, WithoutGil())
        .def("_set_noise_variance", &Channel::set_noise_variance, WithoutGil());
});

// What the Python blocks need from the scheduler, and GNU Radio's own bindings leave out.
const Binding scheduler([](py::module_& module) {
    module.def("input_state", [](gr::block& block, unsigned port) {
        const ftn::InputState state = ftn::input_state(started(block), port);
        return std::pair(state.waiting, state.closed);
    });
    module.def("keep_minimum_buffers",
               [](gr::block& block) { ftn::keep_minimum_buffers(started(block)); });
    module.def("hurry_displays", [](gr::block& block) { ftn::hurry_displays(started(block)); });
    module.def("is_in_flowgraph",
               [](gr::block& block) { return block.weak_from_this().use_count() > 1; });
    module.def("connect_to_parent", [](const gr::basic_block_sptr& child, gr::hier_block2& parent,
                                       const std::string& port) {
        const gr::basic_block_sptr unowned(gr::basic_block_sptr(), &parent);
        parent.msg_connect(child, port, unowned, port);
    });
});

} // namespace
