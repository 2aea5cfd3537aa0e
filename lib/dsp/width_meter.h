// SPDX-License-Identifier: GPL-3.0-or-later
// A signal's power and width, from its first samples. A flat spectrum of width B cycles a sample,
// wherever it is centred, has |R(1)| / R(0) = sin(pi B) / (pi B).
#pragma once

#include <cmath>
#include <complex>

namespace gr::ftn::dsp {

class WidthMeter
{
public:
    explicit WidthMeter(long count) : d_wanted(count) {}

    bool is_full() const { return d_count == d_wanted; }
    double power() const { return d_energy / static_cast<double>(d_count); }

    // Silence and invalid samples do not count.
    void add(const std::complex<float>* samples, long count)
    {
        for (long n = 0; n < count && !is_full(); ++n) {
            const std::complex<double> sample = samples[n];
            const double product = std::norm(sample) * std::norm(d_last);
            if (product > 0 && std::isfinite(product)) {
                d_energy += (std::norm(sample) + std::norm(d_last)) / 2;
                d_correlation += sample * std::conj(d_last);
                ++d_count;
            }
            d_last = sample;
        }
    }

    // In cycles a sample, by bisection.
    double width() const
    {
        double low = 0, high = 1;
        for (int step = 0; step < 40; ++step) {
            const double middle = (low + high) / 2, angle = M_PI * middle;
            (std::sin(angle) / angle > std::abs(d_correlation) / d_energy ? low : high) = middle;
        }
        return low;
    }

private:
    long d_wanted, d_count = 0;
    double d_energy = 0;
    std::complex<double> d_correlation, d_last;
};

} // namespace gr::ftn::dsp
