// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR driver whose air is a file of complex floats, centred on 7.1 MHz.
// Arguments: air=PATH, and fault=N, the sample at which it overflows or underflows once.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <complex>
#include <fstream>
#include <thread>

namespace {

using Complex = std::complex<float>;
using SoapySDR::Stream;

class FileRadio : public SoapySDR::Device
{
public:
    explicit FileRadio(const SoapySDR::Kwargs& args)
        : d_path(args.at("air")), d_fault(args.count("fault") ? std::stoll(args.at("fault")) : -1)
    {
    }

    size_t getNumChannels(int) const override { return 1; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"A", "B"}; }
    void setAntenna(int, size_t, const std::string& name) override { d_antenna = name; }
    std::vector<std::string> listClockSources() const override { return {"external"}; }
    void setClockSource(const std::string& name) override { d_clock = name; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 40}; }
    void setGain(int, size_t, double gain) override { d_gain = gain; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{8e3, 2e7}}; }
    // Like real radios, it rounds its rate and its frequency.
    void setSampleRate(int, size_t, double rate) override { d_rate = 1e3 * std::ceil(rate / 1e3); }
    double getSampleRate(int, size_t) const override { return d_rate; }
    void setFrequency(int, size_t, double frequency, const SoapySDR::Kwargs&) override
    {
        d_frequency = std::min(100 * std::round(frequency / 100), 30e6);
    }
    double getFrequency(int, size_t) const override { return d_frequency; }

    Stream* setupStream(int direction, const std::string&, const std::vector<size_t>&,
                        const SoapySDR::Kwargs&) override
    {
        d_air.open(d_path,
                   std::ios::binary | (direction == SOAPY_SDR_TX ? std::ios::out : std::ios::in));
        std::ofstream(d_path + ".settings") << d_gain << ' ' << d_antenna << ' ' << d_clock;
        return reinterpret_cast<Stream*>(this);
    }
    void closeStream(Stream*) override { d_air.close(); }

    int writeStream(Stream*, const void* const* buffers, size_t count, int&, long long,
                    long) override
    {
        if (is_fault_due()) {
            return SOAPY_SDR_UNDERFLOW;
        }
        for (size_t i = 0; i < count; ++i) {
            const Complex sample = static_cast<const Complex*>(buffers[0])[i] * next_rotor();
            d_air.write(reinterpret_cast<const char*>(&sample), sizeof sample);
        }
        return static_cast<int>(count);
    }

    int readStream(Stream*, void* const* buffers, size_t room, int& flags, long long& time_ns,
                   long) override
    {
        if (is_fault_due()) {
            constexpr int lost = 333;
            d_air.ignore(lost * sizeof(Complex));
            d_time += lost;
            return SOAPY_SDR_OVERFLOW;
        }
        flags = SOAPY_SDR_HAS_TIME;
        time_ns = std::llround(1e9 * static_cast<double>(d_time) / d_rate);
        auto* out = static_cast<Complex*>(buffers[0]);
        std::fill_n(out, room, Complex{});
        if (!d_air.read(reinterpret_cast<char*>(out), static_cast<long>(room * sizeof(Complex)))) {
            // After the file comes silence, in real time.
            std::this_thread::sleep_for(
                std::chrono::duration<double>(static_cast<double>(room) / d_rate));
        }
        for (size_t i = 0; i < room; ++i) {
            out[i] *= std::conj(next_rotor());
        }
        return static_cast<int>(room);
    }

private:
    bool is_fault_due()
    {
        const bool is_due = d_fault >= 0 && d_time >= d_fault;
        d_fault = is_due ? -1 : d_fault;
        return is_due;
    }

    Complex next_rotor()
    {
        const double cycles = (d_frequency - 7.1e6) / d_rate * static_cast<double>(d_time++);
        return Complex(std::polar(1.0, 2 * M_PI * cycles));
    }

    std::string d_path, d_antenna, d_clock;
    long long d_fault, d_time = 0;
    double d_rate = 1, d_frequency = 0, d_gain = 0;
    std::fstream d_air;
};

const SoapySDR::Registry registry(
    "ftn_file", [](const SoapySDR::Kwargs& args) { return SoapySDR::KwargsList{args}; },
    [](const SoapySDR::Kwargs& args) -> SoapySDR::Device* { return new FileRadio(args); },
    SOAPY_SDR_ABI_VERSION);

} // namespace
