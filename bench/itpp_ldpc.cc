// SPDX-License-Identifier: GPL-3.0-or-later
// IT++'s sum-product decoder: itpp_ldpc FILE.alist ITERATIONS. Reads the LLRs of any number of
// codewords, and writes their posterior LLRs and then its CPU seconds, all as doubles.
#if __has_include(<itpp/comm/ldpc.h>)
#include <itpp/comm/ldpc.h>

#include <cstdio>
#include <ctime>
#include <string>

int main(int /*count*/, char** arguments)
{
    const itpp::LDPC_Parity matrix(arguments[1], "alist");
    itpp::LDPC_Code code(&matrix, nullptr, false);
    code.set_exit_conditions(std::stoi(arguments[2])); // and it stops on its syndrome
    const itpp::LLR_calc_unit units = code.get_llrcalc();
    itpp::vec llrs(code.get_nvar());
    const std::size_t size = llrs.size();
    double seconds = 0;
    while (std::fread(llrs._data(), sizeof(double), size, stdin) == size) {
        const itpp::QLLRvec input = units.to_qllr(llrs);
        itpp::QLLRvec output;
        const std::clock_t start = std::clock();
        code.bp_decode(input, output);
        seconds += static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
        std::fwrite(units.to_double(output)._data(), sizeof(double), size, stdout);
    }
    std::fwrite(&seconds, sizeof seconds, 1, stdout);
}
#endif
