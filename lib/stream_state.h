// SPDX-License-Identifier: GPL-3.0-or-later
// What blocks that buffer inside need from the scheduler.
//
// Both a start of the flowgraph and unlock() empty its buffers and call start(), so the blocks take
// each start() as the beginning of a new stream.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>

namespace gr::ftn {

struct InputState {
    int waiting; // items
    bool closed; // none will follow them

    bool exhausted() const { return closed && waiting == 0; }
};

inline InputState input_state(const gr::block& block, unsigned port)
{
    const buffer_reader_sptr reader = block.detail()->input(port);
    const gr::thread::scoped_lock guard(*reader->mutex());
    return {reader->items_available(), reader->done()};
}

// GNU Radio records an allocated buffer's size as the block's maximum, and at the next start a
// maximum makes it ignore the minimum, with a warning. Call this from start().
inline void keep_minimum_buffers(gr::block& block)
{
    for (int port = 0; port < block.detail()->noutputs(); ++port) {
        if (block.max_output_buffer(port) >= block.min_output_buffer(port)) {
            block.set_max_output_buffer(port, -1);
        }
    }
}

} // namespace gr::ftn
