# SPDX-License-Identifier: GPL-3.0-or-later
import re
from pathlib import Path

import pytest
import yaml
from gnuradio import ftn

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", ["pyproject.toml", "CITATION.cff", "packaging/conda/recipe.yaml"])
def test_it_states_the_version_of_the_package(name):
    text = (ROOT / name).read_text()
    assert re.findall(r'(?m)^ *version[ =:"]+([\d.]+)', text) == [ftn.__version__]


def test_cgran_can_read_the_manifest():
    """It parses what precedes the first three hyphens, and joins each of these lists."""
    header = yaml.safe_load((ROOT / "MANIFEST.md").read_text().partition("---")[0])
    for key in ("tags", "author", "copyright_owner", "dependencies"):
        assert {type(each) for each in [header[key], *header[key]]} == {list, str}
    assert header["gr_supported_version"] == "v3.10"
