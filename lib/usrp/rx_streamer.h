// SPDX-License-Identifier: GPL-3.0-or-later
// The virtual USRP's receiver: the cable's signal and noise, each sample once its time has come.
#pragma once

#include "../dsp/noise.h"
#include "hardware.h"

#include <uhd/stream.hpp>
#include <uhd/version.hpp>

#include <algorithm>
#include <random>

namespace gr::ftn::usrp {

class RxStreamer : public uhd::rx_streamer
{
public:
    explicit RxStreamer(std::shared_ptr<Hardware> hardware)
        : d_hardware(std::move(hardware)), d_cable(d_hardware->cable)
    {
    }

    std::size_t get_num_channels() const override { return 1; }
    std::size_t get_max_num_samps() const override { return Hardware::packet(d_hardware->rx); }
#if UHD_VERSION >= 4080000
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>&, std::size_t) override {}
#endif

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override
    {
        using Command = uhd::stream_cmd_t;
        const std::lock_guard lock(d_mutex);
        if (command.stream_mode == Command::STREAM_MODE_STOP_CONTINUOUS) {
            d_left = 0;
            return;
        }
        const double start =
            command.stream_now ? now() : d_hardware->clock.instant_of(command.time_spec);
        d_is_late = !command.stream_now && start < now();
        const bool is_endless = command.stream_mode == Command::STREAM_MODE_START_CONTINUOUS;
        d_left = d_is_late ? 0 : is_endless ? SIZE_MAX : command.num_samps;
        d_sampling = d_hardware->sampling(d_hardware->rx, start);
        d_position = 0;
        d_slip = start + d_hardware->slip;
        d_stall = start + d_hardware->stall;
    }

    std::size_t recv(const buffs_type& buffers, std::size_t room, uhd::rx_metadata_t& metadata,
                     double timeout, bool one_packet) override
    {
        using Metadata = uhd::rx_metadata_t;
        const double deadline = now() + timeout;
        std::unique_lock lock(d_mutex);
        metadata.reset();
        if (std::exchange(d_is_late, false)) {
            metadata.error_code = Metadata::ERROR_CODE_LATE_COMMAND;
            return 0;
        }
        follow_settings();
        const std::size_t wanted = std::min(one_packet ? get_max_num_samps() : room, room);
        const double ready = d_sampling.time(d_position + std::min(wanted, d_left)) + latency;
        const double wake = d_left && ready < d_stall ? std::min(ready, deadline) : deadline;
        lock.unlock();
        sleep_until(wake);
        lock.lock();

        const double newest = std::min(now(), d_stall) - latency;
        const double first = d_sampling.time(d_position);
        const std::size_t count =
            std::clamp<double>((newest - first) * d_sampling.rate, 0, std::min(wanted, d_left));
        if (!count) {
            metadata.error_code = Metadata::ERROR_CODE_TIMEOUT;
            return 0;
        }
        metadata.has_time_spec = true;
        metadata.time_spec = d_hardware->clock.device_time(first);
        const bool is_slip = first >= d_slip;
        if (is_slip || newest - first > d_hardware->buffer_seconds(d_hardware->rx) ||
            !digitize(static_cast<Complex*>(buffers[0]), count)) {
            d_position += std::llround((is_slip ? slip_seconds : newest - first) * d_sampling.rate);
            d_slip = is_slip ? never : d_slip;
            metadata.error_code = Metadata::ERROR_CODE_OVERFLOW;
            std::fputs("O", stderr);
            return 0;
        }
        d_position += static_cast<std::int64_t>(count);
        d_left -= count;
        metadata.end_of_burst = !d_left;
        return count;
    }

private:
    // The cable's filter looks ahead, and a transmitter may be a little late to write.
    static constexpr double latency = 0.01;
    // In 3 kHz, against full scale, at a gain of 0 dB.
    static constexpr double noise_decibels = -90;

    void follow_settings()
    {
        const Sampling asked = d_hardware->sampling(d_hardware->rx, d_sampling.time(d_position));
        if (asked.rate != d_sampling.rate || asked.frequency != d_sampling.frequency) {
            d_sampling = asked;
            d_position = 0;
        }
    }

    bool digitize(Complex* out, std::size_t count)
    {
        // The attenuator comes last, so the noise is made as much louder here.
        const float deviation =
            amplitude(noise_decibels + d_hardware->loss) * std::sqrt(d_sampling.rate / 3000);
        dsp::dispatch(
            [&](auto isa) { dsp::gaussian<isa>(d_noise, d_drawn, deviation, out, count); });
        d_drawn += count;
        Sampling here = d_sampling;
        here.start = d_sampling.time(d_position);
        const bool is_whole = d_cable.hear(here, out, count);
        const float gain = amplitude(d_hardware->rx.gain - d_hardware->loss);
        std::transform(out, out + count, out, [gain](Complex x) {
            return Complex(std::clamp(gain * x.real(), -1.F, 1.F),
                           std::clamp(gain * x.imag(), -1.F, 1.F));
        });
        return is_whole;
    }

    const std::shared_ptr<Hardware> d_hardware;
    Cable d_cable;
    const dsp::NoiseStream d_noise{std::random_device()(), 0};
    std::mutex d_mutex;
    Sampling d_sampling{0, 1, 0};
    std::int64_t d_position = 0;
    std::size_t d_left = 0, d_drawn = 0;
    double d_slip = never, d_stall = never;
    bool d_is_late = false;
};

} // namespace gr::ftn::usrp
