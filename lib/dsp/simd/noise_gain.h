// SPDX-License-Identifier: GPL-3.0-or-later
// J of one pilot in each lane, in arithmetic that gives the same bits everywhere.
#pragma once

#include "../pilot_search.h"
#include "complex.h"

#ifdef __FAST_MATH__
#error "-ffast-math would change the pilots that the two ends of a link derive"
#endif

namespace gr::ftn::dsp {
namespace {

// A product that the compiler cannot fuse with a sum, as only some processors would.
inline Floats times(Floats a, Floats b)
{
    Floats product = a * b;
#if defined(__x86_64__)
    asm("" : "+v"(product));
#elif defined(__aarch64__)
    asm("" : "+w"(product));
#else
    asm("" : "+m"(product));
#endif
    return product;
}

inline Floats conjugate_times(Floats a, Floats b) { return times(a, b); }
inline Complexes times(Complexes a, Floats b) { return {times(a.re, b), times(a.im, b)}; }

inline Complexes times(Complexes a, Complexes b)
{
    return {times(a.re, b.re) - times(a.im, b.im), times(a.re, b.im) + times(a.im, b.re)};
}

inline Complexes conjugate_times(Complexes a, Complexes b) { return times(conj(a), b); }

template <typename Number>
inline Number inner_product(const Number* a, const Number* b, int count)
{
    Number even{}, odd{};
    int i = 0;
    for (; i + 1 < count; i += 2) {
        even = even + conjugate_times(a[i], b[i]);
        odd = odd + conjugate_times(a[i + 1], b[i + 1]);
    }
    return (i < count ? even + conjugate_times(a[i], b[i]) : even) + odd;
}

// Gram-Schmidt on G = A^H A. Column k less its projections is A u_k, of energy d_k, and
// J = sum of |u_k|^2 / d_k. Number is Floats or Complexes.
template <typename Number>
class NoiseGain
{
public:
    Number* samples = nullptr; // in: s * v

    void lay_out(Arena& arena, const PilotProblem& problem)
    {
        d_rows = problem.rows();
        samples = arena.take<Number>(problem.samples());
        d_columns = arena.take<Number>(triangle(problem.taps));
        d_combinations = arena.take<Number>(triangle(problem.taps - 1));
        d_inverse_energies = arena.take<Floats>(problem.taps);
    }

    // What column k adds to J. It needs columns 0 .. k - 1, and reads samples up to rows + k - 1.
    Floats add_column(int k) const
    {
        const Number* g = gram_column(k);
        Number* u = d_combinations + triangle(k - 1); // without its last element, which is 1
        Floats energy = real(g[k]);
        const Number* earlier = d_combinations;
        for (int j = 0; j < k; earlier += j++) {
            const Number overlap = inner_product(earlier, g, j) + g[j];
            const Number share = times(overlap, d_inverse_energies[j]);
            energy -= real(conjugate_times(share, overlap));
            for (int i = 0; i < j; ++i) {
                u[i] = u[i] - times(share, earlier[i]);
            }
            u[j] = Number{} - share;
        }
        // The floor gives a singular G a large but finite J.
        d_inverse_energies[k] = 1.F / max(energy, splat(d_rows * 0x1p-20F));
        return times(real(inner_product(u, u, k)) + 1.F, d_inverse_energies[k]);
    }

private:
    static int triangle(int side) { return side * (side + 1) / 2; }

    // G[j][k] is G[j - 1][k - 1] with its window moved on by one sample.
    const Number* gram_column(int k) const
    {
        Number* g = d_columns + triangle(k);
        const Number *previous = g - k, *x = samples;
        g[0] = inner_product(x, x + k, d_rows);
        for (int j = 0; j < k; ++j) {
            g[j + 1] = previous[j] + (conjugate_times(x[j + d_rows], x[k - 1 + d_rows]) -
                                      conjugate_times(x[j], x[k - 1]));
        }
        return g;
    }

    int d_rows = 0;
    Number* d_columns = nullptr;
    Number* d_combinations = nullptr;
    Floats* d_inverse_energies = nullptr;
};

} // namespace
} // namespace gr::ftn::dsp
