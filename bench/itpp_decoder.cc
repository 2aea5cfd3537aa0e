// SPDX-License-Identifier: GPL-3.0-or-later
// IT++'s max-log APP decoder. Reads LLRs, and writes its CPU seconds and the data LLRs, as doubles.
#if __has_include(<itpp/comm/siso.h>)
#include <itpp/comm/siso.h>

#include <cstdio>
#include <ctime>
#include <vector>

int main()
{
    std::vector<double> llrs;
    for (double llr = 0; std::fread(&llr, sizeof llr, 1, stdin) == 1;) {
        llrs.push_back(-llr); // IT++ takes log P(1)/P(0)
    }
    itpp::SISO siso;
    siso.set_generators(itpp::ivec("0133 0171"), 7);
    siso.set_map_metric("maxlogMAP");
    const itpp::vec intrinsic(llrs.data(), llrs.size()), priors = itpp::zeros(llrs.size() / 2);
    itpp::vec coded, data;
    constexpr int repeats = 8;
    const std::clock_t start = std::clock();
    for (int i = 0; i < repeats; ++i) {
        siso.nsc(coded, data, intrinsic, priors, true);
    }
    const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC / repeats;
    data = -data;
    std::fwrite(&seconds, sizeof seconds, 1, stdout);
    std::fwrite(data._data(), sizeof(double), data.size(), stdout);
}
#endif
