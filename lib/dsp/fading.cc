// SPDX-License-Identifier: GPL-3.0-or-later
#include "fading.h"

#include <algorithm>
#include <cmath>

namespace gr::ftn::dsp {
namespace {

constexpr double knots_per_spread = 64;
constexpr int shaping_length = 161;
constexpr int rays = 128; // the power's variance is then within 1% of Rayleigh fading's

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

void Fading::set_jakes(bool jakes)
{
    if (jakes != d_jakes) {
        d_jakes = jakes;
        compute_knots();
    }
}

void Fading::compute_knots() { d_jakes ? sum_rays() : shape_noise(); }

void Fading::sum_rays()
{
    std::array<Complex, rays + 1> random; // only their phases are used
    dispatch([&](auto isa) { gaussian<isa>(d_source, 0, 1, random.data(), random.size()); });
    const double offset = std::arg(random[rays]) / (2 * M_PI) + 0.5;
    d_knots.fill(0);
    for (int k = 0; k < rays; ++k) {
        const double turn =
            M_PI * M_SQRT2 / knots_per_spread * std::cos(M_PI * (k + offset) / rays);
        const std::complex<double> step = std::polar(1.0, turn);
        auto ray = std::polar(1 / std::sqrt(rays), std::arg(random[k]) + turn * d_first_knot);
        for (Complex& knot : d_knots) {
            knot += Complex(ray);
            ray *= step;
        }
    }
}

void Fading::shape_noise()
{
    static const auto taps = shaping_taps();
    std::array<Complex, batch + shaping_length + 1> white;
    dispatch([&](auto isa) {
        gaussian<isa>(d_source, d_first_knot, 1, white.data(), white.size());
        correlate<isa>({white.data(), white.size()}, 0, taps.data(), shaping_length, d_knots.data(),
                       d_knots.size());
    });
}

void Fading::generate(double spread, Complex scale, Complex* out, int count)
{
    const double pace = spread * knots_per_spread;
    while (count > 0) {
        while (d_position >= batch) {
            d_position -= batch;
            d_first_knot += batch;
            compute_knots();
        }
        const int knot = static_cast<int>(d_position);
        const int run = std::min<double>(count, std::ceil((batch - d_position) / pace));
        dispatch([&](auto isa) {
            join_points<isa>(&d_knots[knot], d_position - knot, pace, &scale, out, run);
        });
        d_position += run * pace;
        out += run;
        count -= run;
    }
}

} // namespace gr::ftn::dsp
