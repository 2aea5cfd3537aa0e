// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/resampler.h"
#include "stream_state.h"

#include <gnuradio/ftn/resampling_filter.h>
#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::ftn {
namespace {

// Lets the filter run on while the block after it is busy with a superframe.
constexpr long output_buffer_items = 1 << 16;

class resampling_filter_impl : public resampling_filter
{
public:
    resampling_filter_impl(dsp::PulseTable pulse, dsp::Timing timing, int delay)
        : gr::block("resampling_filter", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_filter(std::move(pulse), timing), d_timing(timing), d_delay(delay)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, output_buffer_items);
    }

    bool start() override
    {
        keep_minimum_buffers(*this);
        d_filter.reset();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_filter.available() == 0 && !input_state(*this, 0).closed;
    }

    int general_work(int room, gr_vector_int& counts, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (d_filter.available() < room) {
            move_tags(counts[0]);
            d_filter.push(static_cast<const gr_complex*>(in[0]), counts[0]);
            consume_each(counts[0]);
        }
        if (input_state(*this, 0).exhausted()) {
            d_filter.finish();
            if (d_filter.available() == 0) {
                return WORK_DONE;
            }
        }
        return d_filter.pull(static_cast<gr_complex*>(out[0]), room);
    }

private:
    void move_tags(int count)
    {
        std::vector<tag_t> tags;
        get_tags_in_window(tags, 0, 0, count);
        for (tag_t& tag : tags) {
            const __int128 input = __int128{tag.offset} + d_delay;
            const __int128 output =
                (input * d_timing.denominator - d_timing.start + d_timing.step / 2) / d_timing.step;
            tag.offset = std::max<__int128>(output, nitems_written(0));
            add_item_tag(0, tag);
        }
    }

    dsp::Resampler d_filter;
    dsp::Timing d_timing;
    int d_delay;
};

} // namespace

resampling_filter::sptr resampling_filter::make(const std::vector<float>& rows, int phases,
                                                std::int64_t start, std::int64_t step,
                                                std::int64_t denominator, std::int64_t tail,
                                                int delay)
{
    return gnuradio::make_block_sptr<resampling_filter_impl>(
        dsp::PulseTable(rows, phases), dsp::Timing{start, step, denominator, tail}, delay);
}

} // namespace gr::ftn
