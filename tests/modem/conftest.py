# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio.ftn import _kernels


@pytest.fixture(params=_kernels.simd_paths())
def simd_path(request):
    """Runs a test on every SIMD path that this processor has."""
    usual = _kernels.simd_path()
    _kernels.select_simd_path(request.param)
    yield request.param
    _kernels.select_simd_path(usual)
