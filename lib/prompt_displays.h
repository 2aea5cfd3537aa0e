// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps Qt's displays up to date behind a slow stream.
//
// They ask for SIMD alignment, and the scheduler gives a sink only whole multiples of that: 16
// floats with AVX-512. A stream of one BER a superframe would wait half a minute to be shown. These
// displays work at any alignment.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>

#include <set>
#include <string>
#include <vector>

namespace gr::ftn {

// Lets every such display downstream take items as they come. Call this from start(), which the
// scheduler finishes for all blocks before any works.
inline void hurry_displays(gr::block& source)
{
    const std::set<std::string> displays{"number_sink", "time_sink_f", "time_sink_c",
                                         "const_sink_c"};
    std::set<gr::block*> seen{&source};
    std::vector<gr::block*> waiting{&source};
    while (!waiting.empty()) {
        gr::block& block = *waiting.back();
        waiting.pop_back();
        if (displays.count(block.name()) != 0 && !block.output_multiple_set()) {
            block.set_alignment(1);
        }
        const block_detail_sptr detail = block.detail();
        for (int port = 0; detail && port < detail->noutputs(); ++port) {
            const buffer_sptr buffer = detail->output(port);
            for (std::size_t index = 0; index < buffer->nreaders(); ++index) {
                gr::block* reader = buffer->reader(index)->link().get();
                if (seen.insert(reader).second) {
                    waiting.push_back(reader);
                }
            }
        }
    }
}

} // namespace gr::ftn
