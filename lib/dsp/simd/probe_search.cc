// SPDX-License-Identifier: GPL-3.0-or-later
#include "../probe_search.h"
#include "complex.h"

namespace gr::ftn::dsp {
namespace {

constexpr int stretch = 8192; // outputs at a time, so that the work stays in cache
constexpr int group = 3;      // offsets at a time: twelve sums for each sample that is loaded

struct Work {
    float *re, *im, *scores;
    Ints* best;
    float *above[group], *below[group];
};

// Offsets +b and -b share their products: with taps = p + i q, c = x.p +- i x.q.
void correlate_group(const ProbeSearchJob& job, int first_offset, const Work& work, int count)
{
    const float* taps[group];
    for (int g = 0; g < group; ++g) {
        const std::int64_t offset = min(first_offset + g, job.offsets - 1);
        taps[g] = reinterpret_cast<const float*>(job.taps + offset * job.length);
    }
    for (int n = 0; n < count; n += lanes) {
        Complexes with_p[group] = {}, with_q[group] = {};
        for (std::int64_t t = 0; t < job.length; ++t) {
            const std::int64_t at = n + t * job.spacing;
            const Complexes x{load(work.re + at), load(work.im + at)};
#pragma GCC unroll 3
            for (int g = 0; g < group; ++g) {
                with_p[g] = with_p[g] + x * splat(taps[g][2 * t]);
                with_q[g] = with_q[g] + x * splat(taps[g][2 * t + 1]);
            }
        }
#pragma GCC unroll 3
        for (int g = 0; g < group; ++g) {
            const Complexes turned{-with_q[g].im, with_q[g].re};
            const Complexes above = with_p[g] + turned, below = with_p[g] - turned;
            store(work.above[g] + n, above.re * above.re + above.im * above.im);
            store(work.below[g] + n, below.re * below.re + below.im * below.im);
        }
    }
}

void keep_best(const ProbeSearchJob& job, const float* powers, int offset, const Work& work,
               int count)
{
    for (int n = 0; n < count; n += lanes) {
        Floats sum{};
        for (std::int64_t k = 0; k < job.probes; ++k) {
            sum += load(powers + n + k * job.period);
        }
        const Floats before = load(work.scores + n);
        work.best[n / lanes] = sum > before ? offset - Ints{} : work.best[n / lanes];
        store(work.scores + n, max(sum, before));
    }
}

} // namespace

template <>
void search_probes<this_isa>(const ProbeSearchJob& job)
{
    [[maybe_unused]] const FlushDenormals flush;
    const int train = (job.probes - 1) * job.period, reach = (job.length - 1) * job.spacing;
    const int slack = 2 * lanes, room = stretch + train + reach + slack;
    Work work{};
    in_scratch([&](Arena& arena) {
        work.re = arena.take<float>(room);
        work.im = arena.take<float>(room);
        work.scores = arena.take<float>(stretch);
        work.best = arena.take<Ints>(stretch / lanes);
        for (int g = 0; g < group; ++g) {
            work.above[g] = arena.take<float>(room);
            work.below[g] = arena.take<float>(room);
        }
    });
    for (std::int64_t first = 0; first < job.count; first += stretch) {
        const int count = min<std::int64_t>(stretch, job.count - first);
        const int inputs = count + train + reach;
        const auto* in = reinterpret_cast<const float*>(job.in + first);
        for (std::int64_t n = 0; n < inputs; ++n) {
            work.re[n] = in[2 * n];
            work.im[n] = in[2 * n + 1];
        }
        std::memset(work.re + inputs, 0, slack * sizeof(float));
        std::memset(work.im + inputs, 0, slack * sizeof(float));
        std::memset(work.scores, 0, stretch * sizeof(float));
        std::memset(work.best, 0, stretch * sizeof(std::int32_t));
        for (int offset = 0; offset < job.offsets; ++offset) {
            if (offset % group == 0) {
                correlate_group(job, offset, work, count + train + lanes);
            }
            keep_best(job, work.above[offset % group], offset, work, count);
            keep_best(job, work.below[offset % group], -offset, work, count);
        }
        std::memcpy(job.scores + first, work.scores, count * sizeof(float));
        std::memcpy(job.best + first, work.best, count * sizeof(std::int32_t));
    }
}

} // namespace gr::ftn::dsp
