// SPDX-License-Identifier: GPL-3.0-or-later
#include "cable.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstring>
#include <stdexcept>

namespace gr::ftn::usrp {
namespace {

constexpr std::int64_t lane_runs = 1024;
// A Kaiser-windowed sinc of this size is flat over 80% of its band, as a USRP's filters are.
constexpr double filter_lobes = 12, kaiser_beta = 7;
constexpr int filter_phases = 128;
// Bands that share less than this much of the narrower one meet only in their filters' skirts.
constexpr double least_overlap = 0.1;

std::string cable_path(const std::string& name)
{
    const auto is_plain = [](unsigned char c) { return std::isalnum(c) || c == '-' || c == '_'; };
    if (!std::all_of(name.begin(), name.end(), is_plain)) {
        throw std::runtime_error("a cable's name has only letters, digits, - and _");
    }
    const char* folder = std::getenv("XDG_RUNTIME_DIR");
    return std::string(folder && !access(folder, W_OK) ? folder : "/tmp") + "/gr-ftn-cable-" +
           std::to_string(geteuid()) + "-" + name;
}

// Every user holds a shared lock.
bool empty_if_unused(int file) { return !flock(file, LOCK_EX | LOCK_NB) && !ftruncate(file, 0); }

// Multiplies sample n by exp(2 pi j (cycles + n step)).
void rotate(std::vector<Complex>& samples, double cycles, double step)
{
    std::complex<double> rotor = std::polar(1.0, 2 * M_PI * std::fmod(cycles, 1));
    const std::complex<double> turn = std::polar(1.0, 2 * M_PI * step);
    for (Complex& sample : samples) {
        sample *= Complex(rotor);
        rotor *= turn;
    }
}

} // namespace

// Samples with no gap between them, which begin at `first` in the lane.
struct Cable::Run {
    Sampling sampling;
    std::int64_t first;
    std::atomic<std::int64_t> count;
};

// Both arrays are rings. A new file is all zeros, which is an empty lane.
struct Cable::Lane {
    std::atomic<std::int64_t> runs_begun, samples_written;
    Run runs[lane_runs];
    Complex samples[lane_samples];
};

Cable::Cable(const std::string& name)
{
    const std::string path = cable_path(name);
    d_file = open(path.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    constexpr std::size_t size = lanes * sizeof(Lane);
    struct stat status = {};
    void* memory = MAP_FAILED;
    errno = d_file < 0 ? errno : EPERM;
    if (d_file >= 0 && !fstat(d_file, &status) && status.st_uid == geteuid()) {
        empty_if_unused(d_file); // its last user may have been killed
        if (!flock(d_file, LOCK_SH) && !ftruncate(d_file, size)) {
            memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, d_file, 0);
        }
    }
    if (memory == MAP_FAILED) {
        const std::string reason = std::strerror(errno);
        close(d_file);
        throw std::runtime_error(path + ": " + reason);
    }
    d_lanes = static_cast<Lane*>(memory);
}

Cable::~Cable()
{
    munmap(d_lanes, lanes * sizeof(Lane));
    empty_if_unused(d_file);
    close(d_file);
}

void Cable::connect_transmitter()
{
    for (int lane = 0; lane < lanes; ++lane) {
        struct flock claim = {};
        claim.l_type = F_WRLCK;
        claim.l_start = lane * sizeof(Lane);
        claim.l_len = sizeof(Lane);
        if (!fcntl(d_file, F_OFD_SETLK, &claim)) {
            // Or a full disk would end the process at some later write.
            if (const int error = posix_fallocate(d_file, claim.l_start, claim.l_len)) {
                throw std::runtime_error(std::string("the cable's file: ") + std::strerror(error));
            }
            d_own = d_lanes + lane;
            return;
        }
    }
    throw std::runtime_error("a cable takes at most " + std::to_string(lanes) + " transmitters");
}

void Cable::begin_run(const Sampling& sampling)
{
    Run& run = d_own->runs[d_own->runs_begun % lane_runs];
    run.count = 0;
    run.sampling = sampling;
    run.first = d_own->samples_written;
    ++d_own->runs_begun;
}

void Cable::append(const Complex* samples, std::int64_t count, float gain)
{
    const auto convert = [gain](float x) {
        return std::isnan(x) ? 0 : gain * std::clamp(x, -1.F, 1.F);
    };
    const std::int64_t first = d_own->samples_written.fetch_add(count);
    for (std::int64_t n = 0; n < count; ++n) {
        d_own->samples[(first + n) % lane_samples] = {convert(samples[n].real()),
                                                      convert(samples[n].imag())};
    }
    d_own->runs[(d_own->runs_begun - 1) % lane_runs].count += count;
}

bool Cable::hear(const Sampling& sampling, Complex* out, std::int64_t count)
{
    bool is_whole = true;
    for (const Lane* lane = d_lanes; lane != d_lanes + lanes; ++lane) {
        // The oldest run's place may be being reused.
        const std::int64_t begun = lane->runs_begun;
        for (std::int64_t k = std::max<std::int64_t>(begun - lane_runs + 1, 0); k < begun; ++k) {
            is_whole &= hear_run(*lane, lane->runs[k % lane_runs], sampling, out, count);
        }
    }
    return is_whole;
}

// Mixes the band that both ends pass down to 0 Hz, resamples it, and mixes it up to where the
// receiver has it. Frequencies here are relative to the transmitter's.
bool Cable::hear_run(const Lane& lane, const Run& run, const Sampling& heard, Complex* out,
                     std::int64_t count)
{
    const Sampling sent = run.sampling;
    const double tuned = heard.frequency - sent.frequency;
    const double low = std::max(-sent.rate / 2, tuned - heard.rate / 2);
    const double high = std::min(sent.rate / 2, tuned + heard.rate / 2);
    if (!(high - low > least_overlap * std::min(sent.rate, heard.rate))) {
        return true;
    }
    const double centre = (low + high) / 2, width = (high - low) / sent.rate;
    const double delay = heard.start - sent.start, step = sent.rate / heard.rate;
    const double from = delay * sent.rate, reach = filter_lobes / width + 1;
    const auto within_run = [length = static_cast<double>(run.count)](double n) {
        return static_cast<std::int64_t>(std::clamp(n, 0.0, length));
    };
    const std::int64_t first = within_run(from - reach);
    std::vector<Complex> in(within_run(from + count * step + reach) - first);
    if (in.empty()) {
        return true;
    }
    for (std::size_t n = 0; n < in.size(); ++n) {
        in[n] = lane.samples[(run.first + first + n) % lane_samples];
    }
    if (lane.samples_written - (run.first + first) > lane_samples) {
        return false;
    }
    rotate(in, -centre * first / sent.rate, -centre / sent.rate);

    std::vector<double> instants(count);
    for (std::int64_t n = 0; n < count; ++n) {
        instants[n] = from - first + n * step;
    }
    std::vector<Complex> part(count);
    low_pass(width).sample({in.data(), static_cast<std::int64_t>(in.size())}, instants.data(),
                           part.data(), count);
    // Both oscillators run on between bursts: their phases are counted from time 0.
    const double cycles = (centre - tuned) * delay - std::fmod(tuned * sent.start, 1);
    rotate(part, cycles, (centre - tuned) / heard.rate);
    std::transform(part.begin(), part.end(), out, out, std::plus<>());
    return true;
}

// `width` is a share of the input's rate.
const dsp::PulseTable& Cable::low_pass(double width)
{
    if (const auto found = d_filters.find(width); found != d_filters.end()) {
        return found->second;
    }
    if (d_filters.size() > 4 * std::size_t{lanes}) {
        d_filters.clear(); // a tuning slider asks for ever more
    }
    const int half = std::ceil(filter_lobes / width);
    const int phases = std::ceil(filter_phases * width);
    const double scale = width / std::cyl_bessel_i(0, kaiser_beta);
    std::vector<float> rows;
    for (int p = 0; p <= phases; ++p) {
        for (int j = 0; j < 2 * half; ++j) {
            const double t = static_cast<double>(p) / phases + half - 1 - j, x = M_PI * width * t;
            const double edge = std::sqrt(std::max(1 - t * t / half / half, 0.0));
            rows.push_back(scale * (x == 0 ? 1 : std::sin(x) / x) *
                           std::cyl_bessel_i(0, kaiser_beta * edge));
        }
    }
    return d_filters.try_emplace(width, rows, phases).first->second;
}

} // namespace gr::ftn::usrp
