// SPDX-License-Identifier: GPL-3.0-or-later
#include "../registry.h"
#include "dsp/isa.h"

#include <pybind11/stl.h>

namespace dsp = gr::ftn::dsp;

PYBIND11_MODULE(_kernels, module)
{
    module.doc() = "The per-sample kernels, on NumPy arrays. Private to gr-ftn.";
    module.def("simd_paths", dsp::available_isas);
    module.def("simd_path", dsp::isa_name);
    module.def("select_simd_path", dsp::select_isa, "name"_a);
    Binding::bind_all(module);
}
