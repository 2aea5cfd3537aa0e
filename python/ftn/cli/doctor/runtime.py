# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that GNU Radio, our extensions and the Python packages load, and finds out why not."""

import platform
import re
import shlex
import shutil
import sys
from collections.abc import Iterator
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path

from ... import __version__
from .probing import PACKAGE, CheckResult, ProbeError, gnuradio_python, probe

_REBUILD = "build and install gr-ftn again, from an empty build folder"
_STANDALONE = 'to do without blocks and radios: pip install ".[standalone]"'
_NUMPY_SYMPTOMS = re.compile(
    r"compiled using NumPy|_ARRAY_API|multiarray failed to import|numpy\.\w+ size changed"
    r"|compiled against A[BP]I version"
)
_PACKAGES = (
    "numpy",
    "scipy.linalg",
    "matplotlib",
    "soundfile",
    "tqdm",
    "threadpoolctl",
    "cloudpickle",
)


def _wrong_python() -> CheckResult:
    python = gnuradio_python()
    if python is None:
        return CheckResult(
            "problem",
            "GNU Radio",
            f"{sys.executable} cannot import it, and grcc is not on PATH",
            f"install GNU Radio 3.10, or activate the environment that holds it; {_STANDALONE}",
        )
    command = shlex.join(python)
    return CheckResult(
        "problem",
        "Python",
        f"wrong interpreter: {sys.executable} cannot see GNU Radio, which belongs to {command}",
        f"use {command}, or install gr-ftn in: {command} -m venv --system-site-packages FOLDER; "
        f"{_STANDALONE}",
    )


def _without_gnuradio() -> CheckResult:
    """That is no problem in a Python that has the packages of gr-ftn[standalone]."""
    if not all(map(find_spec, ("numpy", "scipy", "matplotlib"))):
        return _wrong_python()
    detail = f"not in {sys.executable}: all but blocks and radios works without it"
    return CheckResult("note", "GNU Radio", detail)


def _wrong_numpy() -> CheckResult:
    version, folder = probe("import numpy; result = numpy.__version__, numpy.__path__[0]")
    return CheckResult(
        "problem",
        "NumPy",
        f"mismatch: GNU Radio or SciPy was built for another NumPy than {version}, in {folder}",
        f"go back to the original one: {shlex.quote(sys.executable)} -m pip uninstall numpy",
    )


def _missing_library(name: str) -> CheckResult:
    if name.startswith("libgnuradio-ftn"):
        cure = f"if it was moved, add its folder to LD_LIBRARY_PATH; otherwise {_REBUILD}"
    else:
        cure = f"if an upgrade replaced it, {_REBUILD}; otherwise add its folder to LD_LIBRARY_PATH"
    return CheckResult("problem", "library", f"{name} is not found", cure)


def _explain(error: ProbeError, subject: str, cure: str) -> CheckResult:
    """The causes that any import can have, or else the error itself with that cure."""
    if _NUMPY_SYMPTOMS.search(str(error)):
        return _wrong_numpy()
    if library := re.search(r"(\S+): cannot open shared object file", str(error)):
        return _missing_library(library[1])
    return CheckResult("problem", subject, error.last_line, cure)


def check_gnuradio() -> CheckResult:
    try:
        version = probe("from gnuradio import gr; result = gr.version()")
    except ProbeError as error:
        finding = _explain(error, "GNU Radio", "install GNU Radio 3.10 again")
        unseen = re.search(
            r"No module named '(gnuradio|pmt)|cannot import name 'gr'", finding.detail
        )
        return _without_gnuradio() if unseen else finding
    detail = f"{version}, in Python {platform.python_version()} ({sys.executable})"
    return CheckResult("ok", "GNU Radio", detail)


def check_kernels() -> CheckResult:
    built = sorted(file.name for file in PACKAGE.glob("_kernels.*so"))
    if built and not any(f"_kernels{suffix}" in built for suffix in EXTENSION_SUFFIXES):
        detail = f"wrong interpreter: {built[0]} is not for Python {platform.python_version()}"
        return CheckResult("problem", "Python", detail, _REBUILD)
    try:
        used, available = probe(
            "from gnuradio.ftn import _kernels as k; result = k.simd_path(), k.simd_paths()"
        )
    except ProbeError as error:
        if "GR_FTN_SIMD" in error.last_line:
            return _explain(error, "SIMD", "unset GR_FTN_SIMD")
        return _explain(error, "gr-ftn", _REBUILD)
    return CheckResult("ok", "SIMD", f"{used} in use; this processor runs {', '.join(available)}")


def _is_conda() -> bool:
    return Path(sys.base_prefix, "conda-meta").is_dir()


def _pybind11_abi(extension: str) -> str:
    """Extensions know each other's classes only if this name, compiled into each, is the same."""
    match = re.search(rb"__pybind11_internals_(v\w+?)__\0", Path(extension).read_bytes())
    return match[1].decode() if match else "unknown"


def check_pybind11() -> CheckResult:
    files = probe(
        "from importlib.util import find_spec\n"
        "specs = [find_spec('gnuradio.' + name) for name in ('ftn._blocks', 'gr.gr_python')]\n"
        "result = [spec and spec.origin for spec in specs]"
    )
    if files[0] is None:
        detail = "was built without its blocks, though this Python has GNU Radio"
        cure = "install it again: pip install . --config-settings cmake.define.ENABLE_BLOCKS=ON"
        return CheckResult("problem", "gr-ftn", detail, cure)
    ours, theirs = map(_pybind11_abi, files)
    if ours == theirs:
        return CheckResult("ok", "pybind11", f"gr-ftn and GNU Radio both have ABI {ours}")
    if _is_conda():
        tools = "conda install -c conda-forge pybind11 pybind11-abi cxx-compiler"
    else:
        tools = "get the pybind11 (not PyPI's) and the compiler that built GNU Radio"
    detail = f"mismatch: gr-ftn has ABI {ours}, and GNU Radio {theirs}"
    return CheckResult("problem", "pybind11", detail, f"{tools}; then {_REBUILD}")


def describe_gr_ftn() -> CheckResult:
    return CheckResult("ok", "gr-ftn", f"{__version__}, in {PACKAGE}")


def check_blocks() -> CheckResult:
    try:
        probe("from gnuradio.ftn import _blocks; result = None")
    except ProbeError as error:
        return _explain(error, "gr-ftn", _REBUILD)
    return describe_gr_ftn()


def _install_command(name: str) -> str:
    if _is_conda():
        return f"conda install -c conda-forge {name.replace('soundfile', 'pysoundfile')}"
    return f"sudo apt install python3-{name}, or pip install {name} where there is no GNU Radio"


def check_libraries() -> Iterator[CheckResult]:
    versions = []
    for module in _PACKAGES:
        name = module.partition(".")[0]
        try:
            versions.append(f"{name} " + probe(f"import {module}; result = {name}.__version__"))
        except ProbeError as error:
            yield _explain(error, name, f"install it as you did the rest: {_install_command(name)}")
    yield CheckResult("ok", "packages", ", ".join(versions))


def check_python_on_path() -> Iterator[CheckResult]:
    """Flowgraphs start with `#!/usr/bin/env python3`."""
    python = shutil.which("python3")
    if python is None or python == sys.executable:
        return
    try:
        probe("from gnuradio import gr; result = None", [python])
    except ProbeError:
        yield CheckResult(
            "note",
            "Python",
            f"python3 on PATH is {python}, which cannot import GNU Radio",
            f"run your flowgraphs and scripts with {sys.executable}",
        )
