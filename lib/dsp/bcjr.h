// SPDX-License-Identifier: GPL-3.0-or-later
// BCJR equalization of every data block of a superframe, in the model of equalizer.h.
//
// 1. With G = P^H W P and z = P^H W y, the log-likelihood of a block s is 2 Re(s^H z) - s^H G s.
//    Factoring G + e I = L^H L, with L lower triangular and banded, and u = L^-H z turns it into
//        sum over k of  e |s_k|^2 - |u_k - (L s)_k|^2,
//    whose k-th term depends on s_k and the `memory` symbols before it. That holds for any e > 0.
//    With e = 1 / the symbols' variance, L is the MMSE decision-feedback response: it brings a
//    symbol's energy as early as it can come, whatever the delays and the sampling.
// 2. The forward recursion keeps at most `states` states a symbol. If points^memory is no more than
//    that, this is the exact algorithm.
// 3. Otherwise it is an M-BCJR. A state that is dropped is merged into the best of the kept states
//    that share the most recent symbols with it. So no branch is lost, and every LLR is finite.
//
// The work is all decisions and lists, so there is one build of it, without SIMD lanes.
#pragma once

#include "equalizer.h"

namespace gr::ftn::dsp {

// The job's symbols are the matched filter's outputs, less the other symbols' posterior means.
void bcjr(const EqualizerJob& job, int states);

} // namespace gr::ftn::dsp
