// SPDX-License-Identifier: GPL-3.0-or-later
// Between bit LLRs and symbols, one axis of a square constellation at a time.
#pragma once

#include "../equalizer.h"
#include "complex.h"

namespace gr::ftn::dsp {
namespace {

// The likelihood exp(-precision |s - estimate|^2), with scaled = precision * estimate.
struct Evidence {
    Complexes scaled;
    Floats precision;
};

struct Moments {
    Complexes mean;
    Floats variance;
};

// log(e^a + e^b), to 0.05.
inline Floats log_sum(Floats a, Floats b)
{
    const Floats larger = max(a, b);
    const Floats root = max(0.8326F - 0.25F * (larger - min(a, b)), Floats{});
    return larger + root * root;
}

template <int Bits>
class Axis
{
public:
    Axis(const float* levels, const Floats* priors, Floats scaled, Floats precision)
        : d_levels(levels)
    {
        for (int bit = 0; bit < Bits; ++bit) {
            d_priors[bit] = min(max(priors[bit], splat(-200.F)), splat(200.F));
        }
#pragma GCC unroll 8
        for (int pattern = 0; pattern < size; ++pattern) {
            d_metrics[pattern] = levels[pattern] * (2.F * scaled - levels[pattern] * precision);
#pragma GCC unroll 3
            for (int bit = 0; bit < Bits; ++bit) {
                if (pattern & mask(bit)) {
                    d_metrics[pattern] -= d_priors[bit];
                }
            }
        }
    }

    // Returns the mean and adds the variance.
    Floats moments(Floats& variance) const
    {
        Floats best = d_metrics[0];
#pragma GCC unroll 8
        for (const Floats& metric : d_metrics) {
            best = max(best, metric);
        }
        Floats odds[size], total{}, mean{}, spread{};
#pragma GCC unroll 8
        for (int pattern = 0; pattern < size; ++pattern) {
            odds[pattern] = exp_negative(d_metrics[pattern] - best);
            total += odds[pattern];
            mean += odds[pattern] * d_levels[pattern];
        }
        const Floats scale = 1.F / total;
        mean *= scale;
#pragma GCC unroll 8
        for (int pattern = 0; pattern < size; ++pattern) {
            spread += odds[pattern] * (d_levels[pattern] - mean) * (d_levels[pattern] - mean);
        }
        variance += spread * scale;
        return mean;
    }

    void extrinsic(Floats* llrs) const
    {
#pragma GCC unroll 3
        for (int bit = 0; bit < Bits; ++bit) {
            Floats zero = d_metrics[0], one = d_metrics[mask(bit)];
#pragma GCC unroll 8
            for (int pattern = 1; pattern < size; ++pattern) {
                if (!(pattern & mask(bit))) {
                    zero = log_sum(zero, d_metrics[pattern]);
                    one = log_sum(one, d_metrics[pattern | mask(bit)]);
                }
            }
            llrs[bit] = zero - one - d_priors[bit];
        }
    }

private:
    static constexpr int size = 1 << Bits;
    static constexpr int mask(int bit) { return 1 << (Bits - 1 - bit); }

    const float* d_levels;
    Floats d_priors[Bits], d_metrics[size];
};

// Calls use(axis index, Axis) for each axis of one symbol.
template <typename Use>
inline void for_each_axis(const Constellation& constellation, const Floats* priors,
                          const Evidence& evidence, Use use)
{
    for (int axis = 0; axis < constellation.axes; ++axis) {
        const Floats scaled = axis ? evidence.scaled.im : evidence.scaled.re;
        const Floats* own = priors + axis * constellation.bits_per_axis;
        switch (constellation.bits_per_axis) {
        case 1:
            use(axis, Axis<1>(constellation.levels, own, scaled, evidence.precision));
            break;
        case 2:
            use(axis, Axis<2>(constellation.levels, own, scaled, evidence.precision));
            break;
        default:
            use(axis, Axis<3>(constellation.levels, own, scaled, evidence.precision));
        }
    }
}

inline Moments posterior(const Constellation& constellation, const Floats* priors,
                         const Evidence& evidence = Evidence())
{
    Moments result{};
    for_each_axis(constellation, priors, evidence, [&](int index, const auto& axis) {
        (index ? result.mean.im : result.mean.re) = axis.moments(result.variance);
    });
    return result;
}

inline void demap(const Constellation& constellation, const Floats* priors,
                  const Evidence& evidence, Floats* llrs)
{
    for_each_axis(constellation, priors, evidence, [&](int index, const auto& axis) {
        axis.extrinsic(llrs + index * constellation.bits_per_axis);
    });
}

} // namespace
} // namespace gr::ftn::dsp
