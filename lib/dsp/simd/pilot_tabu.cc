// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_gain.h"

namespace gr::ftn::dsp {
namespace {

constexpr int group = 16;    // moves tried at once, whatever the number of lanes
constexpr int patience = 50; // steps without a record that end a walk
constexpr float unreachable = 1e30F;

template <typename Number>
class TabuSearch
{
    static constexpr int axes = std::is_same_v<Number, Floats> ? 1 : 2;

public:
    explicit TabuSearch(const TabuJob& job)
        : d_job(job), d_problem(job.problem), d_bits(job.problem.length * axes), d_state(job.seed)
    {
        in_scratch([&](Arena& arena) {
            d_noise_gain.lay_out(arena, d_problem);
            d_signs = arena.take<float>(d_bits);
            d_samples = arena.take<float>(d_problem.samples() * axes);
            d_free_from = arena.take<std::int64_t>(d_bits);
        });
        double tail = 0; // exact, as v is quantised
        for (int tap = d_problem.isi_taps - 1; tap > 0; --tap) {
            tail += static_cast<double>(d_problem.isi[tap]) * d_problem.isi[tap];
            d_weak_bits += tail < 1.0 / 16 ? axes : 0;
        }
    }

    void run()
    {
        for (int walks = 0; d_tried < d_job.candidates; ++walks) {
            start(walks == 0 ? 0 : walks % 3 == 0 ? 128 : 16 + random_below(32));
            walk();
        }
    }

private:
    struct Move {
        int bit;
        float noise_gain;
    };

    // Knuth's MMIX generator.
    int random_below(int limit)
    {
        d_state = d_state * 6364136223846793005ULL + 1442695040888963407ULL;
        return static_cast<int>((d_state >> 32) * limit >> 32);
    }

    // Calls add(index, change) for each part of s * v that a step in one of the signs changes.
    template <typename Add>
    void spread(int bit, float step, Add add) const
    {
        for (int tap = 0; tap < d_problem.isi_taps; ++tap) {
            const int sample = bit / axes + tap - (d_problem.isi_taps - 1);
            if (sample >= 0 && sample < d_problem.samples()) {
                add(sample * axes + bit % axes, step * d_problem.isi[tap]);
            }
        }
    }

    void set_sign(int bit, float sign)
    {
        spread(bit, sign - d_signs[bit], [&](int i, float change) { d_samples[i] += change; });
        d_signs[bit] = sign;
    }

    // From the best pilot so far, with each sign changed with a chance of `shake` in 256.
    void start(int shake)
    {
        std::memset(d_samples, 0, sizeof(float) * d_problem.samples() * axes);
        for (int bit = 0; bit < d_bits; ++bit) {
            d_signs[bit] = 0;
            d_free_from[bit] = 0;
            set_sign(bit, (random_below(256) < shake) != (d_job.bits[bit] != 0) ? -1.F : 1.F);
        }
    }

    // J after changing each of `lanes` signs on its own.
    Floats try_moves(int first_bit)
    {
        auto* parts = reinterpret_cast<Floats*>(d_noise_gain.samples);
        for (int i = 0; i < d_problem.samples() * axes; ++i) {
            parts[i] = splat(d_samples[i]);
        }
        for (int lane = 0, bit = first_bit; lane < lanes && bit < d_bits; ++lane, ++bit) {
            spread(bit, -2 * d_signs[bit], [&](int i, float change) { parts[i][lane] += change; });
        }
        Floats total{};
        for (int k = 0; k < d_problem.taps; ++k) {
            total += d_noise_gain.add_column(k);
        }
        return total;
    }

    // The best move of the first group that has one downhill, or else the least bad of all. The
    // first symbols reach the samples only through the tail of v: they are no way out of a valley.
    Move choose(std::int64_t step, float current, float record)
    {
        const int groups = (d_bits + group - 1) / group;
        Move best{-1, unreachable};
        for (int seen = 0; seen < groups && !(best.noise_gain < current); ++seen) {
            d_group = (d_group + 1) % groups;
            d_tried += group;
            const int end = min(d_bits, (d_group + 1) * group);
            for (int first = d_group * group; first < end; first += lanes) {
                const Floats gains = try_moves(first);
                for (int bit = first; bit < min(end, first + lanes); ++bit) {
                    const float gain = gains[bit - first];
                    const bool is_free =
                        bit < d_weak_bits ? gain < current : d_free_from[bit] <= step;
                    if ((is_free || gain < record) && gain < best.noise_gain) {
                        best = {bit, gain};
                    }
                }
            }
        }
        return best;
    }

    void keep_if_best(float noise_gain)
    {
        if (noise_gain < d_least) {
            d_least = noise_gain;
            for (int bit = 0; bit < d_bits; ++bit) {
                d_job.bits[bit] = d_signs[bit] < 0;
            }
        }
    }

    void walk()
    {
        float current = try_moves(d_bits)[0], record = current;
        keep_if_best(current);
        std::int64_t last_step = patience;
        for (std::int64_t step = 0; step < last_step && d_tried < d_job.candidates; ++step) {
            const Move move = choose(step, current, record);
            if (move.bit < 0) {
                return;
            }
            set_sign(move.bit, -d_signs[move.bit]);
            d_free_from[move.bit] = step + 3 + random_below(14);
            current = move.noise_gain;
            if (current < record) {
                record = current;
                last_step = step + patience;
            }
            keep_if_best(current);
        }
    }

    const TabuJob& d_job;
    const PilotProblem& d_problem;
    const int d_bits;
    std::uint64_t d_state;
    NoiseGain<Number> d_noise_gain;
    float* d_signs = nullptr;
    float* d_samples = nullptr;
    std::int64_t* d_free_from = nullptr; // the step at which a sign may change again
    int d_weak_bits = 0;
    int d_group = 0;
    std::int64_t d_tried = 0;
    float d_least = unreachable;
};

} // namespace

template <>
void tabu_search<this_isa>(const TabuJob& job)
{
    if (job.axes == 1) {
        TabuSearch<Floats>(job).run();
    } else {
        TabuSearch<Complexes>(job).run();
    }
}

} // namespace gr::ftn::dsp
