// SPDX-License-Identifier: GPL-3.0-or-later
// Moves evenly spaced stretches of an array into SIMD lanes, one stretch a lane, and back.
#pragma once

#include "vector.h"

namespace gr::ftn::dsp {
namespace {

template <int Half>
struct Zip {
    static constexpr int source(int lane) { return Half * lanes / 2 + lane / 2 + lane % 2 * lanes; }
};

inline void transpose(Floats (&tile)[lanes])
{
#pragma GCC unroll 4
    for (int stage = 1; stage < lanes; stage *= 2) {
        Floats zipped[lanes];
#pragma GCC unroll 8
        for (int i = 0; i < lanes / 2; ++i) {
            zipped[2 * i] = shuffle<Zip<0>>(tile[i], tile[i + lanes / 2]);
            zipped[2 * i + 1] = shuffle<Zip<1>>(tile[i], tile[i + lanes / 2]);
        }
#pragma GCC unroll 16
        for (int i = 0; i < lanes; ++i) {
            tile[i] = zipped[i];
        }
    }
}

// Lane l holds the elements from start + l * stride on, of an array of `size`.
struct Stretches {
    std::int64_t size, start, stride;

    bool holds_tile(int offset) const
    {
        return start + offset >= 0 && start + offset + (lanes - 1) * stride + lanes <= size;
    }
};

// The same stretches of an array whose elements are `width` floats each.
inline Stretches operator*(Stretches s, int width)
{
    return {s.size * width, s.start * width, s.stride * width};
}

// Elements beyond the array read as `outside`. Inlined, this and scatter only lengthen the build.
[[gnu::noinline]] inline void gather(const float* array, Stretches at, int count, Floats* out,
                                     float outside = 0)
{
    for (int offset = 0; offset < count; offset += lanes) {
        Floats tile[lanes];
        if (at.holds_tile(offset)) {
#pragma GCC unroll 16
            for (int lane = 0; lane < lanes; ++lane) {
                tile[lane] = load(array + (at.start + offset + lane * at.stride));
            }
        } else {
            for (int lane = 0; lane < lanes; ++lane) {
                const std::int64_t first = at.start + offset + lane * at.stride;
                const bool whole = first >= 0 && first + lanes <= at.size;
                tile[lane] = whole ? load(array + first) : splat(outside);
                for (int i = 0; !whole && i < lanes && first + i < at.size; ++i) {
                    tile[lane][i] = first + i >= 0 ? array[first + i] : outside;
                }
            }
        }
        transpose(tile);
#pragma GCC unroll 16
        for (int i = 0; i < lanes; ++i) {
            if (offset + i < count) {
                out[offset + i] = tile[i];
            }
        }
    }
}

// Elements beyond the end of the array are dropped.
[[gnu::noinline]] inline void scatter(const Floats* in, int count, float* array, Stretches at)
{
    for (int offset = 0; offset < count; offset += lanes) {
        Floats tile[lanes];
#pragma GCC unroll 16
        for (int i = 0; i < lanes; ++i) {
            tile[i] = offset + i < count ? in[offset + i] : Floats{};
        }
        transpose(tile);
        for (int lane = 0; lane < lanes; ++lane) {
            const std::int64_t first = at.start + offset + lane * at.stride;
            const std::int64_t room = min<std::int64_t>(count - offset, at.size - first);
            if (room >= lanes) {
                store(array + first, tile[lane]);
            } else if (room > 0) {
                std::memcpy(array + first, &tile[lane], room * sizeof(float));
            }
        }
    }
}

} // namespace
} // namespace gr::ftn::dsp
