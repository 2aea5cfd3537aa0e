// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_gain.h"

namespace gr::ftn::dsp {
namespace {

inline bool any_at_most(Floats values, float limit)
{
#if defined(__AVX512F__)
    return _mm512_cmp_ps_mask(values, splat(limit), _CMP_LE_OQ);
#elif defined(__AVX2__)
    return _mm256_movemask_ps(reinterpret_cast<Floats>(values <= limit));
#else
    const Ints is = values <= limit;
    return is[0] | is[1] | is[2] | is[3];
#endif
}

// Depth first: each symbol adds one sample, and each of the last `taps` samples one column.
class Sieve
{
public:
    explicit Sieve(const SieveJob& job) : d_job(job), d_problem(job.problem)
    {
        in_scratch([&](Arena& arena) {
            d_noise_gain.lay_out(arena, d_problem);
            d_symbols = arena.take<Floats>(d_problem.length);
        });
    }

    void run()
    {
        for (d_first_lane = 0; d_first_lane < 1 << lane_symbols; d_first_lane += lanes) {
            extend(0, Floats{});
        }
    }

private:
    void extend(int position, Floats gains)
    {
        if (position == d_problem.length) {
            keep(gains);
            return;
        }
        const int sample = position - (d_problem.isi_taps - 1);
        const int column = sample - (d_problem.rows() - 1);
        Floats echo{};
        for (int tap = d_problem.isi_taps - 1; tap > 0 && sample >= 0; --tap) {
            echo += d_symbols[position - tap] * d_problem.isi[tap];
        }
        const bool is_free = position >= lane_symbols + d_job.pattern_length;
        Floats symbol = is_free ? splat(1.F) : given_symbol(position);
        for (int branch = 0; branch < (is_free ? 2 : 1); ++branch, symbol = -symbol) {
            d_symbols[position] = symbol;
            if (sample >= 0) {
                d_noise_gain.samples[sample] = echo + symbol * d_problem.isi[0];
            }
            const Floats grown = column < 0 ? gains : gains + d_noise_gain.add_column(column);
            if (column < 0 || any_at_most(grown, d_job.limits[column])) {
                extend(position + 1, grown);
            }
        }
    }

    Floats given_symbol(int position) const
    {
        const int from_end = lane_symbols + d_job.pattern_length - 1 - position;
        Floats symbol{};
        for (int lane = 0; lane < lanes; ++lane) {
            const bool negative = position < lane_symbols ? (d_first_lane + lane) >> position & 1
                                                          : d_job.pattern >> from_end & 1;
            symbol[lane] = negative ? -1.F : 1.F;
        }
        return symbol;
    }

    void keep(Floats gains)
    {
        for (int lane = 0; lane < lanes; ++lane) {
            if (gains[lane] <= d_job.limits[d_problem.taps - 1] && gains[lane] != d_last_kept) {
                d_last_kept = gains[lane];
                std::uint64_t pilot = 0;
                for (int position = 0; position < d_problem.length; ++position) {
                    pilot = 2 * pilot + (d_symbols[position][lane] < 0);
                }
                d_job.keep(d_job.context, pilot, gains[lane]);
            }
        }
    }

    const SieveJob& d_job;
    const PilotProblem d_problem;
    NoiseGain<Floats> d_noise_gain;
    Floats* d_symbols = nullptr;
    int d_first_lane = 0;
    float d_last_kept = 0; // ties come in millions
};

} // namespace

template <>
void sieve_pilots<this_isa>(const SieveJob& job)
{
    Sieve(job).run();
}

} // namespace gr::ftn::dsp
