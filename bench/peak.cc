// SPDX-License-Identifier: GPL-3.0-or-later
// Prints one core's peak rates: float multiply-adds a second, then 16-bit additions or maxima.
#include <cstdint>
#include <cstdio>
#include <ctime>

namespace {

#if defined(__AVX512BW__)
constexpr int bytes = 64;
#elif defined(__AVX2__)
constexpr int bytes = 32;
#else
constexpr int bytes = 16;
#endif
using Floats = float __attribute__((vector_size(bytes)));
using Shorts = std::int16_t __attribute__((vector_size(bytes)));

// Twelve independent chains hide the latency of each step.
template <typename Vector, typename Step>
double steps_per_second(Step step)
{
    constexpr int chains = 12, rounds = 50'000'000;
    volatile Vector opaque{};
    const Vector operand = opaque;
    Vector values[chains];
    for (Vector& value : values) {
        value = opaque;
    }
    const std::clock_t start = std::clock();
    for (int round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
        for (Vector& value : values) {
            value = step(value, operand);
        }
    }
    for (const Vector& value : values) {
        opaque = value;
    }
    const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    return 1.0 * rounds * chains * bytes / sizeof(operand[0]) / seconds;
}

} // namespace

int main()
{
    const double floats = steps_per_second<Floats>([](Floats x, Floats a) { return x * a + a; });
    const double shorts = steps_per_second<Shorts>([](Shorts x, Shorts a) {
        const Shorts sum = x + a;
        return sum > a ? sum : a;
    });
    std::printf("%g %g\n", floats, 2 * shorts);
}
