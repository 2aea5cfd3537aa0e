// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/watterson.h"
#include "dsp/width_meter.h"
#include "stream_state.h"

#include <gnuradio/ftn/watterson_channel.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <cmath>
#include <mutex>
#include <optional>
#include <stdexcept>

namespace gr::ftn {
namespace {

std::vector<dsp::Path> in_samples(const std::vector<path>& paths, double rate)
{
    std::vector<dsp::Path> scaled;
    scaled.reserve(paths.size());
    for (const path& each : paths) {
        scaled.push_back({each.delay * rate, each.amplitude, each.spread / rate, each.shift / rate,
                          each.phase, each.k_factor, each.jakes});
    }
    return scaled;
}

io_signature::sptr outputs(std::size_t paths)
{
    constexpr int size = sizeof(gr_complex);
    return io_signature::makev(1, 2, {size, size * std::max<int>(1, paths)});
}

class watterson_channel_impl : public watterson_channel
{
public:
    watterson_channel_impl(double rate, const std::vector<path>& paths, double noise_variance,
                           std::uint64_t seed, dsp::Redraw redraw)
        : gr::block("watterson_channel", io_signature::make(1, 1, sizeof(gr_complex)),
                    outputs(paths.size())),
          d_rate(rate), d_gain_count(paths.size()), d_variance(noise_variance),
          d_unused(in_samples(paths, rate), noise_variance, seed, redraw), d_channel(d_unused)
    {
    }

    void set_paths(const std::vector<path>& paths) override
    {
        const std::vector<dsp::Path> scaled = in_samples(paths, d_rate);
        const std::lock_guard lock(d_mutex);
        d_channel.set_paths(scaled);
        d_unused.set_paths(scaled);
    }

    void set_noise_variance(double variance) override
    {
        const std::lock_guard lock(d_mutex);
        d_channel.set_noise_variance(variance);
        d_unused.set_noise_variance(variance);
        d_variance = variance;
    }

    void warn_if_wider_than(double noise_bandwidth) override
    {
        const std::lock_guard lock(d_mutex);
        d_bandwidth = noise_bandwidth;
        d_meter.emplace(std::max(4096L, std::lround(0.02 * d_rate)));
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_channel = d_unused;
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        const std::lock_guard lock(d_mutex);
        required[0] = d_channel.available() == 0 && !input_state(*this, 0).closed;
    }

    int general_work(int room, gr_vector_int& counts, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const std::lock_guard lock(d_mutex);
        if (d_channel.available() < room) {
            d_channel.push(static_cast<const gr_complex*>(in[0]), counts[0]);
            check_width(static_cast<const gr_complex*>(in[0]), counts[0]);
            consume_each(counts[0]);
        }
        // Only a call that runs short need ask, which takes a lock that the block before may hold.
        if (d_channel.available() < room && input_state(*this, 0).exhausted()) {
            d_channel.finish();
            if (d_channel.available() == 0) {
                return WORK_DONE;
            }
        }
        auto* gains = static_cast<gr_complex*>(out.size() > 1 ? out[1] : nullptr);
        return pull(static_cast<gr_complex*>(out[0]), gains, room);
    }

private:
    void check_width(const gr_complex* samples, int count)
    {
        if (!d_meter || d_variance == 0) {
            return;
        }
        d_meter->add(samples, count);
        if (!d_meter->is_full()) {
            return;
        }
        const double width = d_meter->width() * d_rate;
        const auto snr_db = [&](double band) {
            return 10 * std::log10(d_meter->power() * d_rate / (d_variance * band));
        };
        if (width > 2 * d_bandwidth) {
            d_logger->warn(
                "the signal is about {:.0f} kHz wide, so an SNR of {:.1f} dB in {:g} kHz "
                "is {:.1f} dB in its own width: give link or noise_bandwidth",
                width / 1e3, snr_db(d_bandwidth), d_bandwidth / 1e3, snr_db(width));
        }
        d_meter.reset();
    }

    int pull(gr_complex* out, gr_complex* gains, int room)
    {
        const std::size_t paths = d_channel.path_count();
        if (!gains || paths == d_gain_count) {
            return d_channel.pull(out, gains, room);
        }
        std::vector<gr_complex> all(paths * room);
        const int count = d_channel.pull(out, all.data(), room);
        std::fill_n(gains, count * d_gain_count, 0);
        for (int n = 0; n < count; ++n) {
            std::copy_n(&all[n * paths], std::min(paths, d_gain_count), gains + n * d_gain_count);
        }
        return count;
    }

    const double d_rate;
    const std::size_t d_gain_count;
    std::mutex d_mutex;
    double d_variance, d_bandwidth = 0;
    std::optional<dsp::WidthMeter> d_meter;
    dsp::Watterson d_unused; // has the current settings; each stream starts from a copy
    dsp::Watterson d_channel;
};

} // namespace

watterson_channel::sptr watterson_channel::make(double sample_rate, const std::vector<path>& paths,
                                                double noise_variance, std::uint64_t seed,
                                                double redraw_period, double redraw_offset)
{
    if (!(sample_rate > 0 && sample_rate <= 1e12)) {
        throw std::invalid_argument("the sample rate must be above 0 and at most 1e12 Hz");
    }
    const dsp::Redraw redraw{redraw_period * sample_rate, redraw_offset * sample_rate};
    return gnuradio::make_block_sptr<watterson_channel_impl>(sample_rate, paths, noise_variance,
                                                             seed, redraw);
}

} // namespace gr::ftn
