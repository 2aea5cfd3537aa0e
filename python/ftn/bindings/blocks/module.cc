// SPDX-License-Identifier: GPL-3.0-or-later
#include "../registry.h"

PYBIND11_MODULE(_blocks, module)
{
    module.doc() = "The C++ blocks. Private to gr-ftn.";
    py::module_::import("gnuradio.gr"); // registers their base classes
    Binding::bind_all(module);
}
