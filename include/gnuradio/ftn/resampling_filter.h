// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ftn/api.h>

#include <cstdint>
#include <vector>

namespace gr::ftn {

/*!
 * \brief Filters a complex stream with a continuous pulse h, and samples it at any rate.
 *
 *     out[n] = sum over k of in[k] h((start + n step) / denominator - k)
 *
 * The modulator and the receive filters are this block with different pulses. Time is kept in
 * integers, so it never drifts, and the filter's tail is emitted when the stream ends.
 */
class FTN_API resampling_filter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<resampling_filter>;

    /*!
     * \param rows phases + 1 rows of one even width, one after the other, where
     *     rows[p][j] = h(p / phases + width / 2 - 1 - j). Straight lines join them.
     * \param phases Rows for each input sample.
     * \param start The first output's time, in input samples times the denominator.
     * \param step From one output to the next, likewise.
     * \param denominator Of start and step.
     * \param tail The output goes on for this many input samples after the last.
     * \param delay Of h, in input samples. A tag on input k moves to the output nearest k + delay.
     * \throws std::invalid_argument if the sizes do not fit, or the timing is out of range.
     */
    static sptr make(const std::vector<float>& rows, int phases, std::int64_t start,
                     std::int64_t step, std::int64_t denominator, std::int64_t tail, int delay = 0);
};

} // namespace gr::ftn
