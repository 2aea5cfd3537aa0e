# SPDX-License-Identifier: GPL-3.0-or-later
import re
from pathlib import Path

import pytest
from gnuradio import ftn


@pytest.mark.parametrize("name", ["pyproject.toml", "CITATION.cff"])
def test_it_states_the_version_of_the_package(name):
    text = (Path(__file__).parents[2] / name).read_text()
    assert re.findall(r'(?m)^version[ =:"]+([\d.]+)', text) == [ftn.__version__]
