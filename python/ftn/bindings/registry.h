// SPDX-License-Identifier: GPL-3.0-or-later
// Lets each source file add its own names to the extension module that it is linked into.
#pragma once

#include <pybind11/pybind11.h>

#include <vector>

namespace py = pybind11;

namespace {
using namespace pybind11::literals;
}

class Binding
{
public:
    using Bind = void (*)(py::module_&);

    explicit Binding(Bind bind) { all().push_back(bind); }

    static void bind_all(py::module_& module)
    {
        for (const Bind bind : all()) {
            bind(module);
        }
    }

private:
    static std::vector<Bind>& all()
    {
        static std::vector<Bind> binds;
        return binds;
    }
};
