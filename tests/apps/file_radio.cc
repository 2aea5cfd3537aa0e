// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR driver whose air is a file of complex floats, centred on 7.1 MHz.
// Arguments: air=PATH; fault=N, the sample at which it overflows or underflows once; and
// quirk=start (it throws as its stream starts), throw or hang (it does so in place of the fault),
// echo (it reports any frequency that it is asked for) or rates (it offers only two).
// Under the name hackrf, it loses what its buffers hold when it is closed.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <complex>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <thread>

namespace {

using Complex = std::complex<float>;
using SoapySDR::Stream;

class FileRadio : public SoapySDR::Device
{
public:
    explicit FileRadio(const SoapySDR::Kwargs& args)
        : d_path(args.at("air")), d_fault(args.count("fault") ? std::stoll(args.at("fault")) : -1),
          d_quirk(args.count("quirk") ? args.at("quirk") : args.at("driver"))
    {
    }

    size_t getNumChannels(int) const override { return 1; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"A", "B"}; }
    void setAntenna(int, size_t, const std::string& name) override { d_antenna = name; }
    std::vector<std::string> listClockSources() const override { return {"external"}; }
    void setClockSource(const std::string& name) override { d_clock = name; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 40}; }
    void setGain(int, size_t, double gain) override { d_gain = gain; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override
    {
        using Ranges = SoapySDR::RangeList;
        return d_quirk == "rates" ? Ranges{{96e3, 96e3}, {2e7, 2e7}} : Ranges{{8e3, 2e7}};
    }
    SoapySDR::RangeList getFrequencyRange(int, size_t) const override
    {
        return d_quirk == "echo" ? SoapySDR::RangeList{{24e6, 30e6}} : SoapySDR::RangeList{};
    }
    // Like real radios, it rounds its rate and its frequency.
    void setSampleRate(int, size_t, double rate) override { d_rate = 1e3 * std::ceil(rate / 1e3); }
    double getSampleRate(int, size_t) const override { return d_rate; }
    void setFrequency(int, size_t, double frequency, const SoapySDR::Kwargs&) override
    {
        d_frequency =
            d_quirk == "echo" ? frequency : std::min(100 * std::round(frequency / 100), 30e6);
    }
    double getFrequency(int, size_t) const override { return d_frequency; }

    Stream* setupStream(int direction, const std::string&, const std::vector<size_t>&,
                        const SoapySDR::Kwargs&) override
    {
        if (d_quirk == "start") {
            throw std::runtime_error("no buffer for the stream");
        }
        d_air.open(d_path,
                   std::ios::binary | (direction == SOAPY_SDR_TX ? std::ios::out : std::ios::in));
        std::ofstream(d_path + ".settings") << d_gain << ' ' << d_antenna << ' ' << d_clock;
        return reinterpret_cast<Stream*>(this);
    }
    void closeStream(Stream*) override
    {
        d_air.close();
        if (d_quirk == "hackrf") {
            constexpr long long held = 19 << 17;
            std::filesystem::resize_file(d_path, std::max(d_time - held, 0LL) * sizeof(Complex));
        }
    }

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
            std::cerr << "O"; // as the drivers for RTL-SDR and HackRF do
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
        if (is_due && d_quirk == "throw") {
            throw std::runtime_error("it was unplugged");
        }
        if (is_due && d_quirk == "hang") {
            std::this_thread::sleep_for(std::chrono::hours(1));
        }
        return is_due;
    }

    Complex next_rotor()
    {
        const double cycles = (d_frequency - 7.1e6) / d_rate * static_cast<double>(d_time++);
        return Complex(std::polar(1.0, 2 * M_PI * cycles));
    }

    std::string d_path, d_antenna, d_clock;
    long long d_fault, d_time = 0;
    std::string d_quirk;
    double d_rate = 1, d_frequency = 0, d_gain = 0;
    std::fstream d_air;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs& args) { return {args}; }
SoapySDR::Device* make(const SoapySDR::Kwargs& args) { return new FileRadio(args); }

const SoapySDR::Registry file("ftn_file", find, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry hackrf("hackrf", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
