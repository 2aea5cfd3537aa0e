# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_ftn doctor on an installation in a scratch prefix, with each fault really caused.

A NumPy mismatch needs a download, so scripts/test-install causes that one.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import ftn
from gnuradio.ftn.cli.doctor.companion import with_blocks_path

BUILD = Path(ftn.__file__).parents[3]


class Installation:
    def __init__(self, folder):
        self.prefix = folder / "my préfix"
        self.home = folder / "my home"
        self.home.mkdir()
        hidden = ("PYTHON", "GRC_", "GR_", "XDG_")
        self.env = {k: v for k, v in os.environ.items() if not k.startswith(hidden)}
        self.env["HOME"] = str(self.home)
        if self.run(sys.executable, "-c", "import gnuradio.ftn").returncode == 0:
            pytest.skip("a gr-ftn installed on this system would hide the faults")
        # Naming the component keeps the manifest of the user's own install as it is.
        options = ["--prefix", self.prefix, "--component", "Unspecified"]
        subprocess.run(["cmake", "--install", BUILD, *options], check=True, capture_output=True)
        (self.package,) = self.prefix.glob("lib*/*/*/gnuradio/ftn")

    def run(self, *command):
        return subprocess.run(command, env=self.env, cwd=self.home, capture_output=True, text=True)

    def doctor(self, *options, python=()):
        result = self.run(*python, self.prefix / "bin" / "gr_ftn", "doctor", "--json", *options)
        assert result.stderr == ""
        report = json.loads(result.stdout)
        assert result.returncode == (0 if report["ok"] else 1)
        return report["findings"]

    def problem(self, **options):
        (found,) = (f for f in self.doctor(**options) if f["status"] == "problem")
        return "{subject}: {detail}. Cure: {cure}".format(**found)

    def patch(self, extension, pattern, replacement):
        (file,) = self.package.glob(f"{extension}.*so")
        patched, count = re.subn(pattern, replacement, file.read_bytes())
        assert count > 0
        file.write_bytes(patched)


@pytest.fixture
def installed(tmp_path):
    return Installation(tmp_path)


def test_wrong_interpreter(installed, tmp_path):
    installed.run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    problem = installed.problem(python=[tmp_path / "venv" / "bin" / "python"])
    assert re.search("wrong interpreter: .*venv/bin/python .*--system-site-packages", problem)


def test_extension_for_another_python(installed):
    (file,) = installed.package.glob("_kernels.*so")
    file.rename(file.with_name("_kernels.cpython-38-x86_64-linux-gnu.so"))
    assert "wrong interpreter: _kernels.cpython-38" in installed.problem()


def test_our_library_not_found(installed):
    for file in installed.prefix.glob("**/libgnuradio-ftn.*"):
        file.unlink()
    assert re.search(r"libgnuradio-ftn.so.1.\d+ is not found.*LD_LIBRARY_PATH", installed.problem())


def test_built_for_another_gnuradio(installed):
    installed.patch("_blocks", rb"(libgnuradio-runtime\.so\.3)\.10", rb"\1.09")
    assert re.search(r"runtime\.so\.3\.09.* is not found.*upgrade.*build", installed.problem())


def test_pybind11_mismatch(installed):
    installed.patch("_blocks", rb"(__pybind11_internals_v)\d", rb"\g<1>0")
    assert re.search("pybind11: mismatch: gr-ftn has ABI v0.*GNU Radio v[1-9]", installed.problem())


def test_extension_that_crashes(installed):
    (file,) = installed.package.glob("_kernels.*so")
    os.truncate(file, 8192)
    assert re.search("gr-ftn: .*Cure: build and install", installed.problem())


def test_unknown_simd_path(installed):
    installed.env["GR_FTN_SIMD"] = "mmx"
    assert re.search("'mmx' is not available.*unset GR_FTN_SIMD", installed.problem())


def test_grc_cannot_see_the_blocks_until_it_is_fixed(installed, tmp_path):
    assert re.search("GRC: cannot see .*--fix-grc", installed.problem())

    installed.env["GR_FTN_SIMD"] = "portable"
    findings = installed.doctor("--fix-grc")
    assert "problem" not in [finding["status"] for finding in findings]
    assert findings[1]["detail"].startswith("portable in use")
    assert re.search(r"both have ABI v\d", findings[2]["detail"])
    assert installed.run(sys.executable, "-c", "from gnuradio.ftn import _blocks").returncode == 0

    stale = shutil.copytree(installed.package / "grc", tmp_path / "stale")
    min(stale.glob("*.block.yml")).write_text("id: older\n")
    (config,) = installed.home.glob("**/config.conf")
    config.write_text(config.read_text().rstrip() + f":{stale}\n")
    assert f"blocks of another gr-ftn, in {stale}" in installed.problem()


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", "[grc]\nlocal_blocks_path = new\n"),
        ("[log]\na = 1", "[log]\na = 1\n[grc]\nlocal_blocks_path = new\n"),
        ("[GRC]", "[GRC]\nlocal_blocks_path = new"),
        (
            "# mine\n[grc]\nb = 2\nlocal_blocks_path=old\n[x]\nlocal_blocks_path = 3\n",
            "# mine\n[grc]\nlocal_blocks_path = new\nb = 2\n[x]\nlocal_blocks_path = 3\n",
        ),
    ],
)
def test_other_settings_are_kept(before, after):
    assert with_blocks_path(before, "new") == after
