// SPDX-License-Identifier: GPL-3.0-or-later
// The cable that joins virtual USRPs: a file that each maps into memory. A transmitter writes its
// samples ahead of time in a lane of its own, and a receiver sums what all lanes hold for its own
// instants and band. Times are seconds of the computer's steady clock, which processes share.
#pragma once

#include "../dsp/resampler.h"

#include <map>
#include <string>

namespace gr::ftn::usrp {

using dsp::Complex;

// Sample n of a stream is at start + n / rate, and its 0 Hz is at `frequency`.
struct Sampling {
    double start, rate, frequency;

    double time(std::int64_t n) const { return start + static_cast<double>(n) / rate; }
};

class Cable
{
public:
    static constexpr int lanes = 4;
    static constexpr std::int64_t lane_samples = 1 << 22;

    // Throws std::runtime_error if the file cannot be made.
    explicit Cable(const std::string& name);
    Cable(const Cable&) = delete;
    Cable& operator=(const Cable&) = delete;
    ~Cable();

    // Takes a lane, until this is destroyed or its process dies.
    void connect_transmitter();
    void begin_run(const Sampling& sampling);
    // Extends the latest run. I and Q clip at 1, as in a converter, before the gain.
    void append(const Complex* samples, std::int64_t count, float gain);

    // Adds what is on the cable to `out`. False if some of it was already overwritten.
    bool hear(const Sampling& sampling, Complex* out, std::int64_t count);

private:
    struct Lane;
    struct Run;

    bool hear_run(const Lane& lane, const Run& run, const Sampling& heard, Complex* out,
                  std::int64_t count);
    const dsp::PulseTable& low_pass(double width);

    int d_file;
    Lane* d_lanes;
    Lane* d_own = nullptr;
    std::map<double, dsp::PulseTable> d_filters;
};

} // namespace gr::ftn::usrp
