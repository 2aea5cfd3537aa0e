// SPDX-License-Identifier: GPL-3.0-or-later
#include "bcjr.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::ftn::dsp {
namespace {

using Precise = std::complex<double>;

constexpr float largest_prior = 100;
constexpr double least_log = -600; // of a probability: doubles hold no less
constexpr double least_precision = 1e-6;

// std::complex's own product checks for infinities, and so never vectorises.
template <typename T>
std::complex<T> times(std::complex<T> a, std::complex<T> b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

// The taps after the last that is not zero are only padding.
int memory_of(const EqualizerJob& job)
{
    int memory = 0;
    for (int i = 0; i < job.modes * job.phases * job.taps; ++i) {
        memory = job.basis[i] != Complex{} ? std::max(memory, i % job.taps) : memory;
    }
    return memory;
}

// Step 1, for one block. Entry (k, k - j) of G or L is at [k][j].
class CausalModel
{
public:
    explicit CausalModel(const EqualizerJob& job)
        : memory(memory_of(job)), loading(job.constellation.real ? 0.5 : 1), d_job(job),
          d_length(job.data_length), d_taps(memory + 1)
    {
    }

    void build(int frame)
    {
        d_gram.assign(d_length * (memory + 1), {});
        d_matched.assign(d_length, {});
        const std::int64_t first = d_job.first_data + std::int64_t{frame} * d_job.frame_length;
        for (int row = 0; row < d_length + memory; ++row) {
            const std::int64_t n = first + row + d_job.delay;
            for (int phase = 0; n >= 0 && n < d_job.size && phase < d_job.phases; ++phase) {
                add_sample(first, row, phase);
            }
        }
        if (d_job.constellation.real) { // then the imaginary parts say nothing
            for (auto* values : {&d_gram, &d_matched}) {
                std::for_each(values->begin(), values->end(), [](Precise& x) { x.imag(0); });
            }
        }
        factor();
    }

    // L's entry (k + ahead, k): what symbol k adds to a later term.
    Complex response(int k, int ahead) const
    {
        return k + ahead < d_length ? Complex(d_factor[at(k + ahead, ahead)]) : Complex{};
    }

    Complex observed(int k) const { return Complex(d_observed[k]); }

    void write_symbols(const std::vector<Precise>& means, Complex* symbols, float* precisions) const
    {
        for (int k = 0; k < d_length; ++k) {
            Precise rest = d_matched[k];
            for (int j = 1; j <= memory; ++j) {
                rest -= k >= j ? times(d_gram[at(k, j)], means[k - j]) : 0;
                rest -= k + j < d_length ? times(conj(d_gram[at(k + j, j)]), means[k + j]) : 0;
            }
            const double precision = std::max(d_gram[at(k, 0)].real(), least_precision);
            symbols[k] = Complex(rest / precision);
            precisions[k] = precision;
        }
    }

    const int memory;
    const double loading; // e; a real symbol weighs like a circular one of twice its variance

private:
    std::size_t at(int k, int j) const { return std::size_t{1} * k * (memory + 1) + j; }

    // Tap j of this row holds symbol row - j of the block, or a known one outside it.
    void add_sample(std::int64_t first, int row, int phase)
    {
        const std::int64_t n = first + row + d_job.delay;
        std::fill(d_taps.begin(), d_taps.end(), Precise{});
        for (int mode = 0; mode < d_job.modes; ++mode) {
            const Complex gain = d_job.gains[mode * d_job.size + n];
            const Complex* basis = d_job.basis + (mode * d_job.phases + phase) * d_job.taps;
            for (int j = 0; j <= memory; ++j) {
                d_taps[j] += times(gain, basis[j]);
            }
        }
        const int begin = std::max(row - d_length + 1, 0), end = std::min(row, memory) + 1;
        Precise sample = d_job.samples[phase * d_job.size + n];
        for (int j = 0; j <= memory; ++j) {
            const std::int64_t symbol = first + row - j;
            if ((j < begin || j >= end) && symbol >= 0 && symbol < d_job.size) {
                sample -= times(d_taps[j], Precise(d_job.known[symbol]));
            }
        }
        for (int j = begin; j < end; ++j) {
            const Precise weighted = conj(d_taps[j]) * double{d_job.weights[n]};
            d_matched[row - j] += times(weighted, sample);
            Precise* entries = &d_gram[at(row - j, 0)];
            for (int i = j; i < end; ++i) {
                entries[i - j] += times(weighted, d_taps[i]);
            }
        }
    }

    // Cholesky's method, from the last symbol back.
    void factor()
    {
        d_factor = d_gram;
        d_observed = d_matched;
        for (int k = d_length - 1; k >= 0; --k) {
            Precise* row = &d_factor[at(k, 0)];
            const int reach = std::min(k, memory);
            row[0] = std::sqrt(std::max(row[0].real(), 0.0) + loading);
            const double scale = 1 / row[0].real();
            std::for_each(row + 1, row + reach + 1, [scale](Precise& x) { x *= scale; });
            d_observed[k] *= scale;
            for (int j = 1; j <= reach; ++j) {
                const Precise own = conj(row[j]);
                d_observed[k - j] -= times(own, d_observed[k]);
                Precise* earlier = &d_factor[at(k - j, 0)];
                for (int i = j; i <= reach; ++i) {
                    earlier[i - j] -= times(own, row[i]);
                }
            }
        }
    }

    const EqualizerJob& d_job;
    const int d_length;
    std::vector<Precise> d_taps, d_gram, d_matched, d_factor, d_observed; // -, G, z, L, u
};

// Steps 2 and 3. States are listed in dictionary order of their symbols, newest first, so those
// that share the most are neighbours. Branch point * states + state then has that order too.
class Trellis
{
public:
    Trellis(const EqualizerJob& job, const CausalModel& model, int most_states)
        : d_model(model), d_points(job.constellation.points), d_bits(job.constellation.bits),
          d_size(1 << d_bits), d_length(job.data_length), d_most_states(most_states)
    {
    }

    // Writes a block's extrinsic LLRs, and returns its symbols' posterior means.
    const std::vector<Precise>& run(const float* priors, float* llrs)
    {
        d_priors.assign(d_length * d_bits, 0);
        for (std::size_t i = 0; priors && i < d_priors.size(); ++i) {
            d_priors[i] = std::clamp(priors[i], -largest_prior, largest_prior);
        }
        d_now = {{0}, {-1}, std::vector<Complex>(d_model.memory + 1)};
        d_branches.clear();
        d_counts.clear();
        for (int k = 0; k < d_length; ++k) {
            d_counts.push_back(d_now.metrics.size());
            extend(k);
            choose_survivors();
            find_targets();
            advance(k);
        }
        go_back(llrs);
        return d_means;
    }

private:
    struct States {
        std::vector<float> metrics;  // log alpha
        std::vector<int> shared;     // newest symbols in common with the next state; -1 at the end
        std::vector<Complex> echoes; // [state][memory + 1]: its symbols' part of the coming terms
    };

    struct Branch {
        double share; // of its target's alpha
        int target;
    };

    // The branches that share `depth` symbols, as far as they have been seen.
    struct Family {
        int depth, best, first_orphan;
    };

    static constexpr int none = -1;

    // Gives each branch its log(alpha gamma), and its symbols in common with the next branch.
    void extend(int k)
    {
        const int states = d_now.metrics.size(), memory = d_model.memory;
        d_metrics.resize(states * d_size);
        d_shared.resize(states * d_size);
        for (int point = 0; point < d_size; ++point) {
            float own = d_model.loading * std::norm(d_points[point]);
            for (int bit = 0; bit < d_bits; ++bit) {
                own -= has_bit(point, bit) ? d_priors[k * d_bits + bit] : 0;
            }
            const Complex left =
                d_model.observed(k) - d_model.response(k, 0).real() * d_points[point];
            for (int state = 0; state < states; ++state) {
                const Complex error = left - d_now.echoes[state * (memory + 1)];
                const float metric = d_now.metrics[state] + own - std::norm(error);
                d_metrics[point * states + state] = metric > -1e30F ? metric : -1e30F; // or NaN
                d_shared[point * states + state] = std::min(d_now.shared[state] + 1, memory);
            }
        }
        d_shared.back() = -1;
    }

    // The best branch into each state stands for it, and the best of those survive.
    void choose_survivors()
    {
        d_survivors.clear();
        for (int branch = 0, best = none; branch < static_cast<int>(d_metrics.size()); ++branch) {
            best = better(best, branch);
            if (d_shared[branch] < d_model.memory) {
                d_survivors.push_back(best);
                best = none;
            }
        }
        if (static_cast<int>(d_survivors.size()) > d_most_states) {
            std::nth_element(d_survivors.begin(), d_survivors.begin() + d_most_states,
                             d_survivors.end(),
                             [this](int a, int b) { return d_metrics[a] > d_metrics[b]; });
            d_survivors.resize(d_most_states);
        }
        d_heirs.assign(d_metrics.size(), none);
        for (const int branch : d_survivors) {
            d_heirs[branch] = branch;
        }
    }

    // Every other branch is an orphan, and goes to the best survivor of the smallest family around
    // it that has one. Families nest, so one sweep with a stack of the open ones does it.
    void find_targets()
    {
        d_orphans.clear();
        for (int branch = 0; branch < static_cast<int>(d_metrics.size()); ++branch) {
            Family family{d_shared[branch], d_heirs[branch], static_cast<int>(d_orphans.size())};
            if (family.best == none) {
                d_orphans.push_back(branch);
            }
            while (!d_open.empty() && d_open.back().depth >= family.depth) {
                const Family open = d_open.back();
                d_open.pop_back();
                family.best = better(open.best, family.best);
                family.first_orphan = open.first_orphan;
                if (open.depth > family.depth && family.best != none) {
                    for (std::size_t i = open.first_orphan; i < d_orphans.size(); ++i) {
                        d_heirs[d_orphans[i]] = family.best;
                    }
                    d_orphans.resize(open.first_orphan);
                }
            }
            d_open.push_back(family);
        }
        d_open.clear();
    }

    // Makes the survivors the states, and keeps the branches for the way back.
    void advance(int k)
    {
        const int states = d_now.metrics.size(), branches = d_metrics.size();
        const int memory = d_model.memory;
        d_response.resize(memory);
        for (int j = 0; j < memory; ++j) {
            d_response[j] = d_model.response(k, j + 1);
        }
        d_next.metrics.resize(d_survivors.size());
        d_next.shared.resize(d_survivors.size());
        d_next.echoes.assign(d_survivors.size() * (memory + 1), {});
        d_places.resize(branches);
        for (int branch = 0, place = -1; branch < branches; ++branch) {
            if (d_heirs[branch] == branch) {
                d_places[branch] = ++place;
                d_next.metrics[place] = d_metrics[branch];
                d_next.shared[place] = memory;
                const Complex symbol = d_points[branch / states];
                const Complex* from = &d_now.echoes[branch % states * (memory + 1)];
                Complex* to = &d_next.echoes[place * (memory + 1)];
                for (int j = 0; j < memory; ++j) {
                    to[j] = from[j + 1] + times(d_response[j], symbol);
                }
            }
            if (place >= 0) {
                d_next.shared[place] = std::min(d_next.shared[place], d_shared[branch]);
            }
        }
        d_totals.assign(d_survivors.size(), 0);
        for (int branch = 0; branch < branches; ++branch) {
            const int heir = d_heirs[branch];
            const double odds =
                heir == branch ? 1 : probability(d_metrics[branch] - d_metrics[heir]);
            d_branches.push_back({odds, d_places[heir]});
            d_totals[d_places[heir]] += odds;
        }
        const float best = *std::max_element(d_next.metrics.begin(), d_next.metrics.end());
        for (std::size_t state = 0; state < d_totals.size(); ++state) {
            d_next.metrics[state] += std::log(static_cast<float>(d_totals[state])) - best;
            d_totals[state] = 1 / d_totals[state];
        }
        std::for_each(d_branches.end() - branches, d_branches.end(),
                      [this](Branch& branch) { branch.share *= d_totals[branch.target]; });
        std::swap(d_now, d_next);
    }

    // A branch's posterior is its share of its target's, and a state's is the sum over the branches
    // that leave it. This is the backward recursion, on alpha beta instead of beta.
    void go_back(float* llrs)
    {
        std::vector<double> after(d_now.metrics.size()), before;
        std::transform(d_now.metrics.begin(), d_now.metrics.end(), after.begin(), probability);
        d_means.resize(d_length);
        const Branch* end = d_branches.data() + d_branches.size();
        for (int k = d_length - 1; k >= 0; --k) {
            const int states = d_counts[k];
            const Branch* branch = end -= states * d_size;
            before.assign(states, 0);
            double by_bit[most_bits][2] = {};
            Precise mean;
            for (int point = 0; point < d_size; ++point) {
                double posterior = probability(least_log);
                for (int state = 0; state < states; ++state, ++branch) {
                    const double through = branch->share * after[branch->target];
                    before[state] += through;
                    posterior += through;
                }
                for (int bit = 0; bit < d_bits; ++bit) {
                    by_bit[bit][has_bit(point, bit)] += posterior;
                }
                mean += posterior * Precise(d_points[point]);
            }
            for (int bit = 0; bit < d_bits; ++bit) {
                const int index = k * d_bits + bit;
                llrs[index] = std::log(by_bit[bit][0] / by_bit[bit][1]) - d_priors[index];
            }
            d_means[k] = mean / (by_bit[0][0] + by_bit[0][1]);
            std::swap(after, before);
        }
    }

    static double probability(double log) { return std::exp(std::max(log, least_log)); }
    bool has_bit(int point, int bit) const { return point >> (d_bits - 1 - bit) & 1; }
    int better(int a, int b) const
    {
        return a == none || (b != none && d_metrics[b] > d_metrics[a]) ? b : a;
    }

    const CausalModel& d_model;
    const Complex* d_points;
    const int d_bits, d_size, d_length, d_most_states;
    // Of the block:
    std::vector<float> d_priors;
    std::vector<Branch> d_branches;
    std::vector<int> d_counts; // of the states before each symbol
    std::vector<Precise> d_means;
    // Of one symbol's step:
    States d_now, d_next;
    std::vector<float> d_metrics;
    std::vector<int> d_shared, d_heirs, d_places; // by branch
    std::vector<int> d_survivors, d_orphans;
    std::vector<Family> d_open;
    std::vector<Complex> d_response;
    std::vector<double> d_totals;
};

} // namespace

void bcjr(const EqualizerJob& job, int states)
{
    CausalModel model(job);
    Trellis trellis(job, model, states);
    for (int frame = 0; frame < job.frames; ++frame) {
        const std::int64_t symbol = std::int64_t{frame} * job.data_length;
        const std::int64_t bit = symbol * job.constellation.bits;
        model.build(frame);
        const auto& means = trellis.run(job.priors ? job.priors + bit : nullptr, job.llrs + bit);
        model.write_symbols(means, job.symbols + symbol, job.precisions + symbol);
    }
}

} // namespace gr::ftn::dsp
