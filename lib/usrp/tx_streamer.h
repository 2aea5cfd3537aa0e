// SPDX-License-Identifier: GPL-3.0-or-later
// The virtual USRP's transmitter: a buffer that empties onto the cable in real time.
#pragma once

#include "hardware.h"

#include <uhd/stream.hpp>
#include <uhd/version.hpp>

#include <algorithm>
#include <deque>

namespace gr::ftn::usrp {

class TxStreamer : public uhd::tx_streamer
{
public:
    explicit TxStreamer(std::shared_ptr<Hardware> hardware)
        : d_hardware(std::move(hardware)), d_cable(d_hardware->cable)
    {
        d_cable.connect_transmitter();
    }

    std::size_t get_num_channels() const override { return 1; }
    std::size_t get_max_num_samps() const override { return Hardware::packet(d_hardware->tx); }
#if UHD_VERSION >= 4080000
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>&, std::size_t) override
    {
    }
#endif

    std::size_t send(const buffs_type& buffers, std::size_t count,
                     const uhd::tx_metadata_t& metadata, double timeout) override
    {
        const double deadline = now() + timeout;
        std::size_t sent = 0;
        std::unique_lock lock(d_mutex);
        while (sent < count) {
            const double room_at = now() < d_stall ? when_room() : never;
            if (room_at > now()) {
                lock.unlock();
                sleep_until(std::min(room_at, deadline));
                lock.lock();
                if (room_at > deadline) {
                    return sent;
                }
            }
            const std::size_t size = std::min(count - sent, get_max_num_samps());
            // As in UHD, each packet has its own time stamp.
            const uhd::time_spec_t stamp =
                metadata.time_spec + uhd::time_spec_t(0, sent, d_hardware->tx.rate);
            take_packet(static_cast<const Complex*>(buffers[0]) + sent, size,
                        metadata.has_time_spec ? &stamp : nullptr);
            sent += size;
        }
        if (metadata.end_of_burst && std::exchange(d_is_playing, false)) {
            report(Event::EVENT_CODE_BURST_ACK, end());
        }
        return sent;
    }

    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout) override
    {
        constexpr double poll = 0.02;
        for (const double deadline = now() + timeout;;
             sleep_until(std::min(now() + poll, deadline))) {
            const std::lock_guard lock(d_mutex);
            notice_underflow();
            if (!d_events.empty() && d_events.front().first <= now()) {
                metadata = {};
                metadata.has_time_spec = true;
                metadata.time_spec = d_hardware->clock.device_time(d_events.front().first);
                metadata.event_code = d_events.front().second;
                d_events.pop_front();
                return true;
            }
            if (now() >= deadline) {
                return false;
            }
        }
    }

private:
    using Event = uhd::async_metadata_t;
    // Seconds from an untimed burst's first packet to the air, in which the buffer can fill.
    static constexpr double longest_transit = 0.4;
    static constexpr std::size_t most_events = 1000;

    double end() const { return d_run.time(d_length); }

    // A burst that waits for its time fills the buffer once, and no more.
    double when_room() const
    {
        const double buffer = d_hardware->buffer_seconds(d_hardware->tx);
        return d_is_playing && end() - d_burst_start < buffer ? 0 : end() - buffer;
    }

    // Only an idle transmitter reads the stamp. It drops a packet whose time has passed.
    void take_packet(const Complex* samples, std::size_t count, const uhd::time_spec_t* stamp)
    {
        notice_underflow();
        double start = end();
        if (!d_is_playing) {
            const double transit =
                std::min(d_hardware->buffer_seconds(d_hardware->tx) / 4, longest_transit);
            start = stamp ? d_hardware->clock.instant_of(*stamp) : std::max(now() + transit, end());
            if (start < std::max(now(), end() - 0.5 / d_run.rate)) {
                report(Event::EVENT_CODE_TIME_ERROR, now(), "L");
                return;
            }
            d_burst_start = start;
            if (!d_length) {
                d_slip = start + d_hardware->slip;
                d_stall = start + d_hardware->stall;
            }
        } else if (start >= d_slip) {
            report(Event::EVENT_CODE_UNDERFLOW, start, "U");
            start += slip_seconds;
            d_slip = never;
        }
        const Sampling asked = d_hardware->sampling(d_hardware->tx, start);
        if (start != end() || asked.rate != d_run.rate || asked.frequency != d_run.frequency) {
            d_cable.begin_run(d_run = asked);
            d_length = 0;
        }
        d_cable.append(samples, count, amplitude(d_hardware->tx.gain));
        d_length += static_cast<std::int64_t>(count);
        d_is_playing = true;
    }

    void notice_underflow()
    {
        if (d_is_playing && end() < now()) {
            d_is_playing = false;
            report(Event::EVENT_CODE_UNDERFLOW, end(), "U");
        }
    }

    void report(Event::event_code_t code, double instant, const char* mark = "")
    {
        std::fputs(mark, stderr);
        if (d_events.size() < most_events) {
            d_events.emplace_back(instant, code);
        }
    }

    const std::shared_ptr<Hardware> d_hardware;
    Cable d_cable;
    std::mutex d_mutex;
    Sampling d_run{0, 1, 0};
    std::int64_t d_length = 0;
    bool d_is_playing = false;
    double d_burst_start = 0, d_slip = never, d_stall = never;
    std::deque<std::pair<double, Event::event_code_t>> d_events;
};

} // namespace gr::ftn::usrp
