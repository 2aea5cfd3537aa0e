// SPDX-License-Identifier: GPL-3.0-or-later
// Sends an impulse down one steady path, and checks its delay and amplitude.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/ftn/watterson_channel.h>
#include <gnuradio/top_block.h>

#include <iostream>

int main()
{
    std::vector<gr_complex> impulse(100);
    impulse[0] = 1;
    const auto channel = gr::ftn::watterson_channel::make(8000, {{2e-3, 0.5}});
    const auto sink = gr::blocks::vector_sink_c::make();
    const auto graph = gr::make_top_block("consumer");
    graph->connect(gr::blocks::vector_source_c::make(impulse), 0, channel, 0);
    graph->connect(channel, 0, sink, 0);
    graph->run();

    const std::vector<gr_complex> received = sink->data();
    const float echo = received.size() == impulse.size() ? std::abs(received[16]) : 0;
    std::cout << "amplitude after 2 ms: " << echo << '\n';
    return std::abs(echo - 0.5) < 1e-3 ? 0 : 1;
}
