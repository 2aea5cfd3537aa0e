// SPDX-License-Identifier: GPL-3.0-or-later
// Solves (G + diag(lambda)) x = y for a banded Hermitian G, and finds the diagonal of the inverse
// Z, by LDL^H and the recursion of Takahashi, Fagan and Chin (1973): O(band^2) a row. T is Floats
// or Complexes.
//
// For i >= k within the band, and with A = G + diag(lambda),
//     L(i, k) D(k) = A(i, k) - sum over j < k of L(i, j) D(j) conj(L(k, j)),
//     Z(i, k) = [i = k] / D(k) - sum over j > k of Z(i, j) L(j, k).
//
// Matrices are stored by columns, entry (k + i, k) at [k][i] for i = 0 .. band. The band is a
// multiple of 4 because the inner loops carry four sums at once.
#pragma once

#include "complex.h"

namespace gr::ftn::dsp {
namespace {

// Stops the compiler from keeping what it has loaded, for which it would spill the sums.
inline void forget_loads() { asm volatile("" ::: "memory"); }

// A window of the last `size` of a run of equal arrays.
template <typename T>
class Ring
{
public:
    void allocate(Arena& arena, int size, int length)
    {
        d_size = size;
        d_length = length;
        d_memory = arena.take<T>(size * length);
        d_slots = arena.take<T*>(2 * size);
        for (int i = 0; d_slots && i < 2 * size; ++i) {
            d_slots[i] = d_memory + i % size * length;
        }
    }

    void clear() { std::memset(d_memory, 0, sizeof(T) * d_size * d_length); }

    // from(k)[j] is array k + j.
    T* const* from(int index) const { return d_slots + index % d_size; }

private:
    int d_size = 0, d_length = 0;
    T* d_memory = nullptr;
    T** d_slots = nullptr;
};

template <typename T>
class BandedSolver
{
public:
    // With `reuse`, G survives a solve; otherwise L overwrites it, which halves the cache it takes.
    void allocate(Arena& arena, int size, int band, bool reuse)
    {
        d_size = size;
        d_band = band;
        d_factor = arena.take<T>((size + band) * stride());
        d_matrix = reuse ? arena.take<T>(size * stride()) : d_factor;
        d_matrix += d_matrix && !reuse ? band * stride() : 0;
        d_solution = arena.take<T>(size + 2 * band);
        d_pivots = arena.take<Floats>(size + band);
        d_unloaded = arena.take<Floats>(size);
        d_scaled_row = arena.take<T>(stride());
        d_inverse.allocate(arena, stride(), stride());
    }

    // G is then the caller's, and survives.
    void use_matrix(T* columns) { d_matrix = columns; }

    T* column(int k) const { return d_matrix + k * stride(); }

    // Row k of G times x, where x can be read `band` beyond both ends.
    T multiply_row(int k, const T* x) const
    {
        const T* own = column(k);
        const T* ahead = column(min(k + 4, d_size - 1)); // a kept G is far from the core
        T above = x[k] * real(own[0]), below{};
        for (int i = 1; i <= d_band; ++i) {
            __builtin_prefetch(ahead + i);
            above = above + conj_product(own[i], x[k + i]);
        }
        for (int i = 1; i <= min(d_band, k); ++i) {
            below = below + product(column(k - i)[i], x[k - i]);
        }
        return above + below;
    }

    // Asks for y(k) with k rising, then calls report(k, x_k, Z_kk, 1 - lambda_k Z_kk) with k
    // falling.
    template <typename Source, typename Report>
    void solve(const Floats* lambda, Source y, Report report)
    {
        std::memset(d_factor, 0, sizeof(T) * d_band * stride());
        std::memset(d_solution, 0, sizeof(T) * (d_size + 2 * d_band));
        std::memset(d_pivots, 0, sizeof(Floats) * d_band);
        for (int k = 0; k < d_size; ++k) {
            eliminate(k, lambda[k], y(k));
        }
        d_inverse.clear();
        for (int k = d_size - 1; k >= 0; --k) {
            const T* factor = d_factor + (k + d_band) * stride();
            T* const* inverse = d_inverse.from(k);
            T* x = d_solution + d_band + k;
            T later{};
            for (int i = d_band; i >= 1; --i) {
                later = later + conj_product(factor[i], x[i]);
            }
            const Floats coupling = invert_column(factor, inverse);
            const Floats reciprocal = real(factor[0]);
            const Floats diagonal = reciprocal - coupling;
            inverse[0][0] = narrow<T>(widen(diagonal));
            x[0] = x[0] * reciprocal - later;
            // Written without the 1, which would cancel when the prior is nearly certain.
            report(k, x[0], diagonal, d_unloaded[k] * reciprocal + lambda[k] * coupling);
        }
    }

private:
    std::ptrdiff_t stride() const { return d_band + 1; }

    // Column k of L, with 1 / D_k on its diagonal, and the forward substitution.
    void eliminate(int k, Floats lambda, T y)
    {
        const int band = d_band;
        const T* matrix = column(k);
        T* factor = d_factor + (k + band) * stride();
        T* __restrict row = d_scaled_row;
        Floats* pivot = d_pivots + band + k;
        T* forward = d_solution + band + k;
        // L(k + i, k - j) is at factor[i - j * band].
        const std::ptrdiff_t back = band;
        Floats removed{};
        T earlier{};
        for (int j = band; j >= 1; --j) {
            const T entry = factor[-j * back], scaled = entry * pivot[-j];
            row[j] = conj(scaled);
            removed += real(conj_product(entry, scaled));
            earlier = earlier + product(entry, forward[-j]);
        }
        forward[0] = y - earlier;
        d_unloaded[k] = max(real(matrix[0]) - removed, Floats{});
        pivot[0] = d_unloaded[k] + lambda;
        const Floats reciprocal = 1.F / pivot[0];
        factor[0] = narrow<T>(widen(reciprocal));
        for (int i = 1; i <= band; i += 4) {
            T sum[4] = {};
            const int whole = band - i - 3;
#pragma GCC unroll 3
            for (int extra = 3; extra >= 1; --extra) {
#pragma GCC unroll 3
                for (int n = 0; n < 4 - extra; ++n) {
                    add_product(sum[n], factor[i + n - (whole + extra) * back], row[whole + extra]);
                }
            }
            for (int j = whole; j >= 1; --j) {
#pragma GCC unroll 4
                for (int n = 0; n < 4; ++n) {
                    add_product(sum[n], factor[i + n - j * back], row[j]);
                }
            }
#pragma GCC unroll 4
            for (int n = 0; n < 4; ++n) {
                factor[i + n] = (matrix[i + n] - sum[n]) * reciprocal;
            }
        }
    }

    // Z(k + i, k) = -sum over j of Z(k + i, k + j) L(k + j, k), from the lower half of Z alone.
    // Returns the sum over i of conj(L(k + i, k)) Z(k + i, k), which is real.
    Floats invert_column(const T* factor, T* const* inverse) const
    {
        const int band = d_band;
        Floats coupling{};
        for (int i = 1; i <= band; i += 4) {
            T sum[4] = {};
            const T* own[4] = {inverse[i], inverse[i + 1], inverse[i + 2], inverse[i + 3]};
            for (int j = band; j >= i + 4; --j) {
#pragma GCC unroll 4
                for (int n = 0; n < 4; ++n) {
                    add_conj_product(sum[n], own[n][j - i - n], factor[j]);
                }
            }
#pragma GCC unroll 4
            for (int m = 3; m >= 0; --m) {
#pragma GCC unroll 4
                for (int n = 0; n < 4; ++n) {
                    if (m == n) {
                        sum[n] = sum[n] + factor[i + m] * real(own[m][0]);
                    } else if (m < n) {
                        add_product(sum[n], own[m][n - m], factor[i + m]);
                    } else {
                        add_conj_product(sum[n], own[n][m - n], factor[i + m]);
                    }
                }
                forget_loads();
            }
            for (int j = i - 1; j >= 1; --j) {
#pragma GCC unroll 4
                for (int n = 0; n < 4; ++n) {
                    add_product(sum[n], inverse[j][i + n - j], factor[j]);
                }
            }
#pragma GCC unroll 4
            for (int n = 0; n < 4; ++n) {
                inverse[0][i + n] = T{} - sum[n];
                coupling -= real(conj_product(factor[i + n], sum[n]));
            }
        }
        return coupling;
    }

    int d_size = 0, d_band = 0;
    T *d_matrix = nullptr, *d_factor = nullptr, *d_solution = nullptr, *d_scaled_row = nullptr;
    Floats* d_pivots = nullptr;
    Floats* d_unloaded = nullptr; // each pivot without its lambda
    Ring<T> d_inverse;
};

} // namespace
} // namespace gr::ftn::dsp
