// SPDX-License-Identifier: GPL-3.0-or-later
#include "fading.h"

#include <algorithm>
#include <cmath>

namespace gr::ftn::dsp {
namespace {

constexpr double knots_per_spread = 64;
constexpr int shaping_length = 161;

std::array<float, shaping_length> shaping_taps()
{
    std::array<float, shaping_length> taps{};
    double energy = 0;
    for (int k = 0; k < shaping_length; ++k) {
        const double x = M_PI * (k - (shaping_length - 1) / 2.0) / knots_per_spread;
        taps[k] = std::exp(-x * x);
        energy += taps[k] * taps[k];
    }
    for (float& tap : taps) {
        tap /= std::sqrt(energy);
    }
    return taps;
}

} // namespace

Fading::Fading(NoiseStream source) : d_source(source) { compute_knots(); }

void Fading::compute_knots()
{
    static const auto taps = shaping_taps();
    std::array<Complex, batch + shaping_length> white;
    dispatch([&](auto isa) {
        gaussian<isa>(d_source, d_first_knot, 1, white.data(), white.size());
        correlate<isa>({white.data(), white.size()}, 0, taps.data(), shaping_length, d_knots.data(),
                       d_knots.size());
    });
}

void Fading::generate(double spread, Complex* out, int count)
{
    const double pace = spread * knots_per_spread;
    while (count > 0) {
        while (d_position >= batch) {
            d_position -= batch;
            d_first_knot += batch;
            compute_knots();
        }
        const int knot = static_cast<int>(d_position);
        const int run = std::min<double>(count, std::ceil((knot + 1 - d_position) / pace));
        const Complex rise = d_knots[knot + 1] - d_knots[knot];
        const Complex start = d_knots[knot] + rise * static_cast<float>(d_position - knot);
        const Complex slope = rise * static_cast<float>(pace);
        for (int i = 0; i < run; ++i) {
            out[i] = start + slope * static_cast<float>(i);
        }
        d_position += run * pace;
        out += run;
        count -= run;
    }
}

} // namespace gr::ftn::dsp
