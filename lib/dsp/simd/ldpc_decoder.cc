// SPDX-License-Identifier: GPL-3.0-or-later
#include "../ldpc.h"
#include "vector.h"

namespace gr::ftn::dsp {
namespace {

using Shorts = std::int16_t __attribute__((vector_size(vector_bytes)));
using Words = std::uint16_t __attribute__((vector_size(vector_bytes))); // their sums may wrap

constexpr int width = vector_bytes / 2;
constexpr int group = ldpc_group;
constexpr float units_per_llr = 80;
constexpr int largest_message = 2400;
// Progress is a rise of 1/256 in the sum of the bits' |LLR|, each counted up to this.
constexpr std::int16_t sure = 800;
// The last few errors hardly move that sum, so it is ignored once only 1 check in so many fails.
constexpr int nearly_done = 512;

inline Shorts load_shorts(const std::int16_t* from)
{
    Shorts v;
    std::memcpy(&v, from, sizeof v);
    return v;
}

inline void store_shorts(std::int16_t* to, Shorts v) { std::memcpy(to, &v, sizeof v); }

inline Shorts magnitude(Shorts v) { return v < 0 ? -v : v; }

// All ones in the first `count` lanes, of up to a group.
inline Shorts first_lanes(int count)
{
    Shorts index;
    for (int i = 0; i < width; ++i) {
        index[i] = static_cast<std::int16_t>(i);
    }
    return index < static_cast<std::int16_t>(count);
}

// The |LLR| of the sum of two bits is min(a, b) - f(|a - b|) + f(a + b), f(x) = log(1 + e^-x).
// Here f(x) is (c - x)^2 / 4c up to c = 3.2, which has the true slope at 0. So the weak messages of
// a low-rate code stay a product of a and b, as they should, and not a share of the smaller one.
inline Shorts box_plus(Shorts a, Shorts b)
{
    constexpr std::int16_t c = 255;
    const Shorts smaller = min(a, b), room = c - max(a, b);
    const auto near = reinterpret_cast<Words>(max(room + smaller, Shorts{}));
    const auto far = reinterpret_cast<Words>(max(room - smaller, Shorts{}));
    return smaller - reinterpret_cast<Shorts>(((near - far) * (near + far) + 2 * c) >> 10);
}

class Decoder
{
public:
    explicit Decoder(const LdpcJob& job)
        : d_job(job), d_graph(job.graph), d_size(job.graph.lifting),
          d_stride((d_size + 4 * group - 1) / group * group),
          // A posterior is the channel's LLR plus every message, and must never overflow.
          d_limit(static_cast<std::int16_t>(
              min(largest_message, INT16_MAX / (job.most_bit_degree + 1))))
    {
        const int degree = job.most_check_degree;
        in_scratch([&](Arena& arena) {
            d_posteriors = arena.take<std::int16_t>(d_stride * d_graph.column_count);
            d_changes = arena.take<LdpcMessages>(degree);
            d_inputs = arena.take<Shorts>(degree);
            d_strengths = arena.take<Shorts>(degree);
            d_before = arena.take<Shorts>(degree);
            d_after = arena.take<Shorts>(degree);
        });
    }

    LdpcOutcome run()
    {
        read_llrs();
        for_each_group([&](const Checks& checks) {
            restore(checks);
            return true;
        });
        LdpcOutcome outcome{0, false};
        const std::int64_t few = std::int64_t{d_graph.row_count} * d_size / nearly_done;
        std::int64_t best = 0;
        for (int idle = 0;
             !outcome.satisfied && outcome.iterations < d_job.iterations && idle < d_job.patience;
             ++outcome.iterations) {
            for_each_group([&](const Checks& checks) {
                for (int lane = 0; lane < checks.count; lane += width) {
                    update(checks, lane);
                }
                add_to_bits(checks, d_changes);
                return true;
            });
            int failed = 0;
            const bool nearly = for_each_group([&](const Checks& checks) {
                failed += failures(checks);
                return failed <= few;
            });
            outcome.satisfied = failed == 0;
            const std::int64_t now = confidence();
            idle = nearly || now > best + best / 256 ? 0 : idle + 1;
            best = idle ? best : now;
        }
        write_llrs();
        return outcome;
    }

private:
    // Checks `first` to `first + count` of a row.
    struct Checks {
        int first, count, degree;
        const std::int32_t *columns, *shifts;
        LdpcMessages* messages;
    };

    // Stops, and returns false, when `visit` does.
    template <typename Visit>
    bool for_each_group(Visit visit) const
    {
        LdpcMessages* messages = d_job.messages;
        for (int row = 0; row < d_graph.row_count; ++row) {
            const int edge = d_graph.starts[row], degree = d_graph.starts[row + 1] - edge;
            for (int first = 0; first < d_size; first += group, messages += degree) {
                if (!visit(Checks{first, min(group, d_size - first), degree, d_graph.columns + edge,
                                  d_graph.shifts + edge, messages})) {
                    return false;
                }
            }
        }
        return true;
    }

    // A column is followed by a copy of its start, so that any rotation of it is read in one piece.
    // Beyond that, and before the column, is room for writes that are never read.
    std::int16_t* column(int index) const { return d_posteriors + d_stride * index + group; }

    int rotation(const Checks& checks, int edge) const
    {
        const int place = checks.first + checks.shifts[edge];
        return place < d_size ? place : place - d_size;
    }

    Shorts bits(const Checks& checks, int edge, int lane) const
    {
        return load_shorts(column(checks.columns[edge]) + rotation(checks, edge) + lane);
    }

    // Adding changes, where others store new values, lets a row meet a column more than once.
    void add_to_bits(const Checks checks, const LdpcMessages* changes) const
    {
        const int size = d_size;
        for (int edge = 0; edge < checks.degree; ++edge) {
            const auto add = [&](std::int16_t* to) {
                for (int lane = 0; lane < group && lane < checks.count; lane += width) {
                    const Words sum = reinterpret_cast<Words>(load_shorts(to + lane)) +
                                      reinterpret_cast<Words>(load_shorts(changes[edge].of + lane));
                    store_shorts(to + lane, reinterpret_cast<Shorts>(sum));
                }
            };
            const int place = rotation(checks, edge);
            std::int16_t* const first = column(checks.columns[edge]) + place;
            add(first);
            if (place + checks.count > size) {
                add(first - size);
            }
            if (place < group) {
                add(first + size);
            }
        }
    }

    void restore(const Checks& checks) const
    {
        std::memset(checks.messages, 0, checks.degree * sizeof(LdpcMessages));
        if (!d_job.earlier) {
            return;
        }
        const std::int16_t* earlier = d_job.earlier + (checks.messages - d_job.messages) * group;
        for (int lane = 0; lane < checks.count; lane += width) {
            const Shorts limit = d_limit & first_lanes(checks.count - lane);
            for (int edge = 0; edge < checks.degree; ++edge) {
                const Shorts message = load_shorts(earlier + edge * group + lane);
                store_shorts(checks.messages[edge].of + lane, max(min(message, limit), -limit));
            }
        }
        add_to_bits(checks, checks.messages);
    }

    // Each check tells each of its bits what the others say of it.
    void update(const Checks checks, int lane) const
    {
        const Decoder self = *this; // which the stores below cannot alias
        const Shorts used = first_lanes(checks.count - lane), limit = d_limit - Shorts{};
        const int last = checks.degree - 1;
        Shorts parity{};
        for (int edge = 0; edge <= last; ++edge) {
            const Shorts input = (self.bits(checks, edge, lane) & used) -
                                 load_shorts(checks.messages[edge].of + lane);
            parity ^= input;
            self.d_inputs[edge] = input;
            self.d_strengths[edge] = min(magnitude(input), limit);
        }
        const auto send = [&](int edge, Shorts strength) {
            const Shorts sign = (parity ^ self.d_inputs[edge]) >> 15;
            const Shorts message = (strength ^ sign) - sign;
            std::int16_t* const kept = checks.messages[edge].of + lane;
            store_shorts(self.d_changes[edge].of + lane, message - load_shorts(kept));
            store_shorts(kept, message);
        };
        if (last == 0) {
            send(0, limit & used);
            return;
        }
        // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): only a measuring Arena gives null
        Shorts before = self.d_strengths[0], after = self.d_strengths[last];
        for (int edge = 1; edge < last; ++edge) {
            self.d_before[edge] = before;
            self.d_after[last - edge] = after;
            before = box_plus(before, self.d_strengths[edge]);
            after = box_plus(after, self.d_strengths[last - edge]);
        }
        send(0, after);
        send(last, before);
        for (int edge = 1; edge < last; ++edge) {
            send(edge, box_plus(self.d_before[edge], self.d_after[edge]));
        }
    }

    // An LLR of 0 fails, or silence would be the codeword of zeros.
    int failures(const Checks& checks) const
    {
        Shorts failed{};
        for (int lane = 0; lane < checks.count; lane += width) {
            Shorts parity{}, undecided{};
            for (int edge = 0; edge < checks.degree; ++edge) {
                const Shorts llrs = bits(checks, edge, lane);
                parity ^= llrs;
                undecided |= llrs == 0;
            }
            failed -= ((parity >> 15) | undecided) & first_lanes(checks.count - lane);
        }
        std::int16_t count = 0;
        for (int i = 0; i < width; ++i) {
            count = static_cast<std::int16_t>(count + failed[i]);
        }
        return count;
    }

    std::int64_t confidence() const
    {
        std::int64_t total = 0;
        for (int index = 0; index < d_graph.column_count; ++index) {
            const std::int16_t* llrs = column(index);
            std::uint32_t sum = 0;
            for (int z = 0; z < d_size; ++z) {
                sum += min(static_cast<std::int16_t>(llrs[z] < 0 ? -llrs[z] : llrs[z]), sure);
            }
            total += sum;
        }
        return total;
    }

    // The channel is limited to less than a message, so that one check can overrule it.
    std::int16_t quantized(float llr) const
    {
        const int bound = d_limit * 2 / 3;
        const auto largest = static_cast<float>(bound);
        const float units = llr == llr ? llr * units_per_llr : 0.F;
        const float limited = min(max(units, -largest), largest);
        return static_cast<std::int16_t>(limited + __builtin_copysignf(0.5F, limited));
    }

    void read_llrs() const
    {
        const Decoder self = *this;
        for (int index = 0; index < d_graph.column_count; ++index) {
            const float* from = d_job.llrs + std::int64_t{index} * d_size;
            std::int16_t* to = column(index);
            for (int z = 0; z < self.d_size; ++z) {
                to[z] = self.quantized(from[z]);
            }
            std::memcpy(to + d_size, to, min(group, d_size) * sizeof *to);
        }
    }

    void write_llrs() const
    {
        const Decoder self = *this;
        for (int index = 0; index < d_graph.column_count; ++index) {
            const std::int64_t first = std::int64_t{index} * d_size;
            const std::int16_t* from = column(index);
            const float* llrs = d_job.llrs + first;
            float *posteriors = d_job.posteriors + first, *extrinsic = d_job.extrinsic + first;
            for (int z = 0; z < self.d_size; ++z) {
                extrinsic[z] =
                    static_cast<float>(from[z] - self.quantized(llrs[z])) * (1 / units_per_llr);
                posteriors[z] = static_cast<float>(from[z]) * (1 / units_per_llr);
            }
        }
    }

    const LdpcJob& d_job;
    LdpcGraph d_graph;
    int d_size;
    std::int64_t d_stride;
    std::int16_t d_limit;
    std::int16_t* d_posteriors = nullptr;
    LdpcMessages* d_changes = nullptr;
    Shorts *d_inputs = nullptr, *d_strengths = nullptr, *d_before = nullptr, *d_after = nullptr;
};

} // namespace

template <>
LdpcOutcome ldpc_decode<this_isa>(const LdpcJob& job)
{
    return Decoder(job).run();
}

} // namespace gr::ftn::dsp
