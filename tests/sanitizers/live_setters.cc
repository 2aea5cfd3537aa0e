// SPDX-License-Identifier: GPL-3.0-or-later
// Calls every live setter from two threads while the flowgraph runs, for ThreadSanitizer to watch.
#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/blocks/null_source.h>
#include <gnuradio/ftn/watterson_channel.h>
#include <gnuradio/top_block.h>

#include <chrono>
#include <iostream>
#include <thread>

int main()
{
    constexpr int changes = 1000;
    const gr::ftn::path fading{2e-3, 0.7, 1, 0};
    const auto graph = gr::make_top_block("live setters");
    const auto channel = gr::ftn::watterson_channel::make(48e3, {fading, fading});
    graph->connect(gr::blocks::null_source::make(sizeof(gr_complex)), 0, channel, 0);
    graph->connect(channel, 0, gr::blocks::null_sink::make(sizeof(gr_complex)), 0);
    graph->connect(channel, 1, gr::blocks::null_sink::make(2 * sizeof(gr_complex)), 0);

    const auto change = [&] {
        for (int i = 0; i < changes; ++i) {
            channel->set_paths(std::vector(1 + i % 4, gr::ftn::path{i % 7 * 1e-3, 1, i % 3 * 2.}));
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
            channel->set_noise_variance(i % 2 * 0.1);
        }
    };
    graph->start(512);
    std::thread other(change);
    change();
    other.join();
    graph->stop();
    graph->wait();

    const auto samples = channel->nitems_written(0);
    std::cout << 4 * changes << " settings changed during " << samples << " samples\n";
    return samples > 0 ? 0 : 1;
}
