# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings for the whole suite."""

import os
import re
import signal
from contextlib import closing

import pytest
from gnuradio.ftn.gnuradio_check import has_gnuradio
from hypothesis import HealthCheck, settings

# Our matrices are small: more BLAS threads only spin. This must come before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The tests keep every core busy. Those of the spare process switch it on.
os.environ.setdefault("GR_FTN_SPARE_PROCESS", "0")

# A shell's background job ignores Ctrl-C, and so would every command that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")

# Without GNU Radio the suite is "the standalone tests": all but these paths, and the tests
# that ask for GNU Radio.
_NEEDS_GNURADIO = re.compile("No module named 'pmt'|from 'gnuradio' |need GNU Radio|'grcc'")
if not has_gnuradio():
    collect_ignore = ["blocks", "docs", "install", "mutation", "notebooks", "promises"]
    collect_ignore += ["apps/test_sound_card.py"]


def _skip_if_it_needs_gnuradio(report):
    if report.failed and not has_gnuradio() and _NEEDS_GNURADIO.search(report.longreprtext):
        report.outcome, report.longrepr = "skipped", (report.fspath, 0, "needs GNU Radio")


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    _skip_if_it_needs_gnuradio((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    _skip_if_it_needs_gnuradio((yield).get_result())


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests neither read nor leave anything in the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session", autouse=True)
def plain_layout():
    """Fitting a figure's margins takes longer than drawing it. Commands that run apart still do."""
    from matplotlib import figure, rc_context

    with pytest.MonkeyPatch.context() as patch, rc_context({"axes.titley": 1.0}):
        patch.setattr(figure.Figure, "get_layout_engine", lambda _: None)
        yield


@pytest.fixture(scope="session", autouse=True)
def first_flowgraph():
    """GNU Radio 3.10.12 prints a line as a user runs their first, which is no test's fault."""
    if not has_gnuradio():
        return
    from gnuradio import blocks, gr

    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_b([0]), blocks.null_sink(1))
    flowgraph.run()


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Whatever a test writes under a bare name stays out of the checkout."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["portable", "avx2", "avx512"])
def simd_path(request):
    """Runs a test on every SIMD path that this processor has."""
    from gnuradio.ftn import _kernels

    if request.param not in _kernels.simd_paths():
        pytest.skip("this processor lacks that instruction set")
    usual = _kernels.simd_path()
    _kernels.select_simd_path(request.param)
    yield request.param
    _kernels.select_simd_path(usual)


@pytest.fixture
def namespace(tmp_path_factory):
    """Runs commands with no network but loopback: see namespace.py."""
    from namespace import Namespace, hold_namespace

    with (
        hold_namespace() as holder,
        closing(Namespace(holder.pid, tmp_path_factory.mktemp("namespace"))) as made,
    ):
        yield made


@pytest.fixture
def virtual_usrp(namespace):
    """Device arguments for use in `namespace`: rates from 19.5 kHz, and buffers that forgive."""
    from gnuradio.ftn.radios.virtual_usrp import module_path

    try:
        module_path()
    except ValueError as error:
        pytest.skip(str(error))
    return "type=virtual,master_clock_rate=10e6,buffer=3"
