# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings for the whole suite."""

import os

import pytest
from hypothesis import HealthCheck, settings

# Our matrices are small: more BLAS threads only spin. This must come before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests neither read nor leave anything in the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Whatever a test writes under a bare name stays out of the checkout."""
    monkeypatch.chdir(tmp_path)
