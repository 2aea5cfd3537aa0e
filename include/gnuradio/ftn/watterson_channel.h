// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ftn/api.h>

#include <cstdint>
#include <vector>

namespace gr::ftn {

//! One propagation path.
struct path {
    double delay = 0;     //!< In seconds.
    double amplitude = 1; //!< The root of its mean power.
    double spread = 0;    //!< Doppler spread in Hz, 2 sigma of the power spectrum; 0 does not fade.
    double shift = 0;     //!< Doppler shift in Hz.
    double phase = 0;     //!< In radians: of a path that does not fade, or of its steady ray.
    double k_factor = 0;  //!< Rician: a steady ray's power over that of the fading ones.
    bool jakes = false;   //!< Jakes's spectrum, out to spread / sqrt(2), instead of the Gaussian.
};

/*!
 * \brief The Watterson channel: fading paths and white noise.
 *
 * Output 0 has one sample for each input, and no delay beyond the paths' own. Output 1 is optional:
 * each sample's true gains, as a vector with one element for each path given to make().
 *
 * The setters may be called from any thread while the flowgraph runs. They and make() throw
 * std::invalid_argument for an impossible setting, and then change nothing.
 */
class FTN_API watterson_channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<watterson_channel>;

    /*!
     * \param sample_rate In Hz.
     * \param paths From 1 to 256.
     * \param noise_variance Of each complex sample.
     * \param seed Sets the fading and the noise, which begin again at each start or unlock.
     * \param redraw_period In seconds. If it is not 0, fading paths are constant instead, and are
     *     drawn anew this often.
     * \param redraw_offset The time of one such draw, in seconds.
     */
    static sptr make(double sample_rate, const std::vector<path>& paths, double noise_variance = 0,
                     std::uint64_t seed = 0, double redraw_period = 0, double redraw_offset = 0);

    //! The fading carries on without a jump. Output 1 keeps its length: cut, or filled with zeros.
    virtual void set_paths(const std::vector<path>& paths) = 0;
    virtual void set_noise_variance(double variance) = 0;
    //! Measures the input, and logs its true SNR once if it is over twice so many Hz wide.
    virtual void warn_if_wider_than(double noise_bandwidth) = 0;
};

} // namespace gr::ftn
