// SPDX-License-Identifier: GPL-3.0-or-later
#include "../probe_search.h"
#include "complex.h"

namespace gr::ftn::dsp {
namespace {

constexpr int stretch = 8192; // outputs at a time, so that the work stays in cache
constexpr int tile = 2;       // vectors at a time: eight independent sums

struct Work {
    float *re, *im, *above, *below, *scores;
    Ints* best;
};

// Offsets +b and -b share their products: with taps = p + i q, c = x.p +- i x.q.
void correlate_both_signs(const ProbeSearchJob& job, const float* taps, const Work& work, int count)
{
    for (int n = 0; n < count; n += tile * lanes) {
        Complexes with_p[tile] = {}, with_q[tile] = {};
        for (std::int64_t t = 0; t < job.length; ++t) {
#pragma GCC unroll 2
            for (int v = 0; v < tile; ++v) {
                const std::int64_t at = n + v * lanes + t * job.spacing;
                const Complexes x{load(work.re + at), load(work.im + at)};
                with_p[v] = with_p[v] + x * splat(taps[2 * t]);
                with_q[v] = with_q[v] + x * splat(taps[2 * t + 1]);
            }
        }
#pragma GCC unroll 2
        for (int v = 0; v < tile; ++v) {
            const Complexes turned{-with_q[v].im, with_q[v].re};
            const Complexes above = with_p[v] + turned, below = with_p[v] - turned;
            const int at = n + v * lanes;
            store(work.above + at, above.re * above.re + above.im * above.im);
            store(work.below + at, below.re * below.re + below.im * below.im);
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
    const int slack = (tile + 1) * lanes, room = stretch + train + reach + slack;
    Work work{};
    in_scratch([&](Arena& arena) {
        work = {arena.take<float>(room),    arena.take<float>(room),
                arena.take<float>(room),    arena.take<float>(room),
                arena.take<float>(stretch), arena.take<Ints>(stretch / lanes)};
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
            const Complex* taps = job.taps + std::int64_t{offset} * job.length;
            correlate_both_signs(job, reinterpret_cast<const float*>(taps), work,
                                 count + train + lanes);
            keep_best(job, work.above, offset, work, count);
            keep_best(job, work.below, -offset, work, count);
        }
        std::memcpy(job.scores + first, work.scores, count * sizeof(float));
        std::memcpy(job.best + first, work.best, count * sizeof(std::int32_t));
    }
}

} // namespace gr::ftn::dsp
