// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_gain.h"

namespace gr::ftn::dsp {
namespace {

using Words = std::uint32_t __attribute__((vector_size(vector_bytes)));

// Survivors wait at each level until they fill a vector, so pruning leaves no lane idle.
class Sieve
{
public:
    explicit Sieve(const SieveJob& job) : d_job(job), d_problem(job.problem)
    {
        in_scratch([&](Arena& arena) {
            d_noise_gain.lay_out(arena, d_problem);
            d_symbols = arena.take<Floats>(d_problem.length);
            d_queues = arena.take<Queue>(d_problem.taps);
        });
        std::memset(d_queues, 0, sizeof(Queue) * d_problem.taps);
    }

    std::int64_t run()
    {
        Queue& roots = d_queues[0];
        for (std::int64_t root = 0; root < d_job.roots; ++root) {
            roots.pilots[roots.size++] = d_job.first_root + root;
            if (roots.size == lanes) {
                sift(0);
            }
        }
        for (int level = 0; level < d_problem.taps; ++level) {
            if (d_queues[level].size > 0) {
                sift(level);
            }
        }
        return d_evaluated;
    }

private:
    struct Queue {
        std::uint64_t pilots[3 * lanes];
        int size;
    };

    Floats evaluate(const std::uint64_t* pilots, int taps)
    {
        const int length = d_problem.length - d_problem.taps + taps;
        Words halves[2];
        for (int lane = 0; lane < lanes; ++lane) {
            halves[0][lane] = pilots[lane];
            halves[1][lane] = pilots[lane] >> 32;
        }
        for (int bit = 0; bit < length; ++bit) { // last symbol first, as +-1
            const Words sign = halves[bit / 32] >> bit % 32 << 31;
            d_symbols[bit] = reinterpret_cast<Floats>(sign | 0x3f800000U);
        }
        const int samples = d_problem.rows() + taps - 1;
        for (int sample = 0; sample < samples; ++sample) {
            const Floats* newest = d_symbols + samples - 1 - sample;
            Floats sum{};
            for (int tap = 0; tap < d_problem.isi_taps; ++tap) {
                sum += newest[tap] * d_problem.isi[tap]; // exact products: fusing changes nothing
            }
            d_noise_gain.samples[sample] = sum;
        }
        return d_noise_gain(d_problem.rows(), taps, least_energy(d_problem));
    }

    // Takes one vector, or what there is, from a level's queue.
    void sift(int level)
    {
        Queue& queue = d_queues[level];
        const int count = min(queue.size, lanes);
        queue.size -= count;
        d_evaluated += count;
        const std::uint64_t* pilots = queue.pilots + queue.size;
        const Floats gains = evaluate(pilots, level + 1);
        const float limit = d_job.limits[level];
        if (level + 1 == d_problem.taps) {
            for (int lane = 0; lane < count; ++lane) {
                if (gains[lane] <= limit) {
                    d_job.keep(d_job.context, pilots[lane], gains[lane]);
                }
            }
            return;
        }
        Queue& next = d_queues[level + 1];
        for (int lane = 0; lane < count; ++lane) {
            next.pilots[next.size] = 2 * pilots[lane];
            next.pilots[next.size + 1] = 2 * pilots[lane] + 1;
            next.size += gains[lane] <= limit ? 2 : 0;
        }
        while (next.size >= lanes) {
            sift(level + 1);
        }
    }

    const SieveJob& d_job;
    const PilotProblem& d_problem;
    NoiseGain<Floats> d_noise_gain;
    Floats* d_symbols = nullptr;
    Queue* d_queues = nullptr;
    std::int64_t d_evaluated = 0;
};

} // namespace

template <>
std::int64_t sieve_pilots<this_isa>(const SieveJob& job)
{
    return Sieve(job).run();
}

} // namespace gr::ftn::dsp
