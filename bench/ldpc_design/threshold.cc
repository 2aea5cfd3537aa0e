// SPDX-License-Identifier: GPL-3.0-or-later
// The SNR at which a base graph and an equalizer converge together, for search.py.
//
// Each message is described by the SNR of a Gaussian channel that carries as much information. A
// bit adds those SNRs. A check adds their reciprocals, where the reciprocal of a channel is the
// one that carries what it lacks of one bit.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <vector>

namespace {

// A table is indexed by the top bits of a float, from 2^-24 to 2^5.
constexpr int dropped_bits = 15, first_index = (127 - 24) << 8, table_size = 29 << 8;
constexpr double lost_information = 1e-5; // of a data bit, once it has converged
constexpr double first_step = 0.016, resolution = 0.002;

int index_of(double snr)
{
    const auto single = static_cast<float>(snr);
    std::int32_t bits = 0;
    std::memcpy(&bits, &single, sizeof bits);
    return std::clamp((bits >> dropped_bits) - first_index, 0, table_size - 1);
}

} // namespace

struct Problem {
    const float *snrs, *informations, *reciprocals; // the tables
    const double* curves; // the equalizer's information out, [SNR][information in, 0 to 1]
    int snr_count, prior_count;
    double lowest_db, step_db;
    int passes, iterations; // of the equalizer, and of the decoder in each
    int data_columns;
};

namespace {

using Rows = std::vector<std::vector<int>>;

double equalizer_snr(const Problem& problem, double snr_db, double prior)
{
    const double x = (snr_db - problem.lowest_db) / problem.step_db;
    const double y = prior * (problem.prior_count - 1);
    const int i = std::min(static_cast<int>(x), problem.snr_count - 2);
    const int j = std::min(static_cast<int>(y), problem.prior_count - 2);
    const auto along = [&](int curve) {
        const double* at = problem.curves + curve * problem.prior_count + j;
        return at[0] + (y - j) * (at[1] - at[0]);
    };
    const double information = along(i) + (x - i) * (along(i + 1) - along(i));
    const float* const table = problem.informations;
    return problem.snrs[std::lower_bound(table, table + table_size - 1, information) - table];
}

bool converges(const Problem& problem, const Rows& rows, int edges, double snr_db)
{
    const int columns = problem.data_columns + static_cast<int>(rows.size());
    std::vector<double> extrinsic(columns), messages(edges), inputs(edges);
    const auto mean_information = [&](int count, double channel) {
        double sum = 0;
        for (int column = 0; column < count; ++column) {
            sum += problem.informations[index_of(channel + extrinsic[column])];
        }
        return sum / count;
    };
    for (int pass = 0; pass < problem.passes; ++pass) {
        const double channel = equalizer_snr(problem, snr_db, mean_information(columns, 0));
        for (int iteration = 0; iteration < problem.iterations; ++iteration) {
            double* message = messages.data();
            for (const auto& row : rows) {
                double sum = 0;
                for (std::size_t i = 0; i < row.size(); ++i) {
                    inputs[i] =
                        problem.reciprocals[index_of(channel + extrinsic[row[i]] - message[i])];
                    sum += inputs[i];
                }
                for (std::size_t i = 0; i < row.size(); ++i) {
                    const double next = problem.reciprocals[index_of(sum - inputs[i])];
                    extrinsic[row[i]] += next - message[i];
                    message[i] = next;
                }
                message += row.size();
            }
        }
        if (mean_information(problem.data_columns, channel) > 1 - lost_information) {
            return true;
        }
    }
    return false;
}

} // namespace

// Edges in row -1 are absent. The search starts from `guess`, and stays within the curves.
// It ends at once, with infinity, if the threshold is above `ceiling`.
extern "C" double threshold(const Problem* problem, int row_count, int edges,
                            const std::int64_t* edge_rows, const std::int64_t* edge_columns,
                            double guess, double ceiling)
{
    Rows rows(row_count);
    for (int edge = 0; edge < edges; ++edge) {
        if (edge_rows[edge] >= 0) {
            rows[edge_rows[edge]].push_back(static_cast<int>(edge_columns[edge]));
        }
    }
    double low = problem->lowest_db, high = low + problem->step_db * (problem->snr_count - 1);
    if (ceiling < high) {
        if (ceiling < low || !converges(*problem, rows, edges, ceiling)) {
            return INFINITY;
        }
        high = ceiling;
    }
    double trial = std::clamp(guess - resolution, low, high);
    for (double step = first_step; high - low > resolution; step *= 2) {
        const bool enough = converges(*problem, rows, edges, trial);
        (enough ? high : low) = trial;
        const double middle = (low + high) / 2;
        trial = enough ? std::max(trial - step, middle) : std::min(trial + step, middle);
    }
    return high;
}
