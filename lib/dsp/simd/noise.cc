// SPDX-License-Identifier: GPL-3.0-or-later
#include "../noise.h"
#include "transpose.h"

namespace gr::ftn::dsp {
namespace {

using Words = std::uint32_t __attribute__((vector_size(vector_bytes)));

constexpr int chains = 4; // independent vectors, which hide the rounds' latency

inline void threefry(std::uint64_t key, Words (&a)[chains], Words (&b)[chains])
{
    constexpr int rotations[8] = {13, 15, 26, 6, 17, 29, 16, 24};
    const std::uint32_t low = key, high = key >> 32;
    const std::uint32_t schedule[3] = {low, high, low ^ high ^ 0x1bd11bdaU};
#pragma GCC unroll 21
    for (std::uint32_t round = 0; round <= 20; ++round) {
        const std::uint32_t injection = round / 4, rotation = rotations[round % 8];
#pragma GCC unroll 4
        for (int i = 0; i < chains; ++i) {
            if (round % 4 == 0) {
                a[i] += schedule[injection % 3];
                b[i] += schedule[(injection + 1) % 3] + injection;
            }
            if (round < 20) {
                a[i] += b[i];
                b[i] = (b[i] << rotation | b[i] >> (32 - rotation)) ^ a[i];
            }
        }
    }
}

inline std::uint64_t scramble(std::uint64_t x)
{
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9ULL;
    x = (x ^ x >> 27) * 0x94d049bb133111ebULL;
    return x ^ x >> 31;
}

inline Floats to_floats(Words x)
{
    return __builtin_convertvector(reinterpret_cast<Ints>(x), Floats);
}

// With x = m 2^e and m near 1, log x = e log 2 + 2 artanh((m - 1) / (m + 1)).
inline Floats log(Floats x)
{
    const Ints bits = reinterpret_cast<Ints>(x);
    const Ints exponent = (bits - 0x3f3504f3) >> 23;
    const auto mantissa = reinterpret_cast<Floats>(bits - exponent * (1 << 23));
    const Floats z = (mantissa - 1.F) / (mantissa + 1.F), square = z * z;
    return __builtin_convertvector(exponent, Floats) * 0.69314718F +
           2.F * z * (1.F + square * (1.F / 3 + square * (1.F / 5 + square * (1.F / 7))));
}

inline void box_muller(Words a, Words b, float deviation, Floats* pairs)
{
    const Floats uniform = (to_floats(a >> 1) + 0.5F) * 0x1p-31F;
    const Floats radius = sqrt(max(-log(uniform), Floats{})) * deviation;
    // A quarter of the angle keeps the series short; squaring twice restores it.
    const Floats x = to_floats(b) * (0.78539816F * 0x1p-31F), xx = x * x;
    Floats im = x * (1.F - xx * (1.F / 6 - xx * (1.F / 120 - xx * (1.F / 5040))));
    Floats re = 1.F - xx * (0.5F - xx * (1.F / 24 - xx * (1.F / 720 - xx * (1.F / 40320))));
    for (int doubling = 0; doubling < 2; ++doubling) {
        const Floats cross = 2.F * re * im;
        re = re * re - im * im;
        im = cross;
    }
    pairs[0] = shuffle<Zip<0>>(re * radius, im * radius);
    pairs[1] = shuffle<Zip<1>>(re * radius, im * radius);
}

} // namespace

template <>
void gaussian<this_isa>(NoiseStream source, std::uint64_t first, float deviation, Complex* out,
                        std::int64_t count)
{
    const std::uint64_t key =
        scramble(scramble(source.seed) + (source.stream + 1ULL) * 0x9e3779b97f4a7c15ULL);
    Words offsets;
    for (int lane = 0; lane < lanes; ++lane) {
        offsets[lane] = lane;
    }
    for (std::int64_t done = 0; done < count; done += chains * lanes) {
        Words a[chains], b[chains];
#pragma GCC unroll 4
        for (int i = 0; i < chains; ++i) {
            const std::uint64_t index = first + done + i * lanes;
            a[i] = offsets + static_cast<std::uint32_t>(index);
            b[i] =
                static_cast<std::uint32_t>(index >> 32) - reinterpret_cast<Words>(a[i] < offsets);
        }
        threefry(key, a, b);
        Floats pairs[2 * chains];
#pragma GCC unroll 4
        for (int i = 0; i < chains; ++i) {
            box_muller(a[i], b[i], deviation, pairs + 2 * i);
        }
        if (count - done >= chains * lanes) {
            std::memcpy(static_cast<void*>(out + done), pairs, sizeof pairs);
        } else {
            std::memcpy(static_cast<void*>(out + done), pairs, (count - done) * sizeof(Complex));
        }
    }
}

} // namespace gr::ftn::dsp
