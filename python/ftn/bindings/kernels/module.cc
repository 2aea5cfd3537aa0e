// SPDX-License-Identifier: GPL-3.0-or-later
#include "../registry.h"
#include "dsp/isa.h"

#include <dlfcn.h>
#include <pybind11/stl.h>

namespace dsp = gr::ftn::dsp;

namespace {

// Before 2.12, pybind11 silently misreads the arrays of NumPy 2.
void refuse_unknown_numpy()
{
#if PYBIND11_VERSION_HEX < 0x020C0000
    const auto version = py::module_::import("numpy").attr("__version__").cast<std::string>();
    if (std::stoi(version) > 1) {
        throw py::import_error("gr-ftn was compiled using NumPy 1's layout, but this is NumPy " +
                               version + ": install gr-ftn with this Python's pip");
    }
#endif
}

// The file that holds lib/dsp: libgnuradio-ftn, or without GNU Radio this extension itself.
py::bytes library_file()
{
    Dl_info found{};
    dladdr(reinterpret_cast<void*>(&dsp::isa_name), &found);
    return found.dli_fname;
}

} // namespace

PYBIND11_MODULE(_kernels, module)
{
    module.doc() = "The per-sample kernels, on NumPy arrays. Private to gr-ftn.";
    refuse_unknown_numpy();
    module.attr("library_file") = library_file();
    module.def("simd_paths", dsp::available_isas);
    module.def("simd_path", dsp::isa_name);
    module.def("select_simd_path", dsp::select_isa, "name"_a);
    Binding::bind_all(module);
}
