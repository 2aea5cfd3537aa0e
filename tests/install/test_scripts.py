# SPDX-License-Identifier: GPL-3.0-or-later
"""scripts/run, on a tiny project, with stand-ins for the package manager."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PROJECT = """
cmake_minimum_required(VERSION 3.18)
project(tiny NONE)
configure_file(run run COPYONLY)
add_custom_command(OUTPUT product DEPENDS source VERBATIM
                   COMMAND sh -c "cat; sleep 0.2; echo built | tee -a log; touch product")
add_custom_target(everything ALL DEPENDS product)
"""
STAND_INS = {
    "dpkg-query": 'shift 3; for p; do [ "$p" = "$MISSING" ] || printf "installed=$p "; done',
    "apt-get": 'echo "apt-get $*"; exit ${APT_STATUS:-0}',
    "apt-cache": 'echo "  Candidate: ${OFFERED:-3.10.12.0-1}"',
    "sudo": 'echo sudo; "$@"',
    "id": "echo ${USER_ID:-0}",
}

pytestmark = pytest.mark.skipif(
    not shutil.which("gnuradio-config-info", path="/usr/bin"), reason="not a packaged GNU Radio"
)


def write_program(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "my chéckout"
    shutil.copytree(ROOT / "scripts", folder / "scripts")
    shutil.copy(ROOT / "cmake" / "run", folder)
    (folder / "CMakeLists.txt").write_text(PROJECT)
    (folder / "source").touch()
    (tmp_path / "bin").mkdir()
    for name, text in STAND_INS.items():
        write_program(tmp_path / "bin" / name, text)
    return folder


def start(checkout, *command, **variables):
    path = f"{checkout.parent}/bin:/usr/bin:{os.environ['PATH']}"
    return subprocess.Popen(
        [checkout / "scripts" / "run", *command],
        cwd=checkout.parent,
        env={**os.environ, "PATH": path, **variables},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def run(checkout, *command, **variables):
    process = start(checkout, *command, **variables)
    output, errors = process.communicate("input\n", timeout=120)
    return process.returncode, output, errors


def test_the_command_keeps_its_folder_streams_arguments_and_status(checkout):
    command = ["sh", "-c", 'cat; pwd -P; echo "$0"; exit 7', "a  *"]
    expected = f"input\n{checkout.parent}\na  *\n"
    status, output, errors = run(checkout, *command)
    assert (status, output) == (7, expected)
    assert "built" in errors
    assert run(checkout, *command) == (7, expected, "")


def test_concurrent_runs_build_once(checkout):
    processes = [start(checkout, "cat", checkout / "build" / "log") for _ in range(3)]
    assert [process.communicate(timeout=120)[0] for process in processes] == ["built\n"] * 3


def test_a_moved_checkout_builds_again(checkout):
    run(checkout, "true")
    assert run(checkout.rename(checkout.with_name("moved")), "echo", "ran")[:2] == (0, "ran\n")


@pytest.mark.parametrize("user", ["0", "1000"])
def test_only_the_missing_package_is_installed(checkout, user):
    status, output, errors = run(checkout, "true", MISSING="g++", USER_ID=user)
    assert (status, output) == (0, "")
    assert errors.splitlines()[0].endswith(" g++")
    assert "--no-install-recommends g++\n" in errors
    assert ("sudo" in errors) == (user != "0")


def test_users_do_not_get_the_test_tools(checkout):
    assert "apt-get" not in run(checkout, "true", MISSING="python3-pytest")[2]


@pytest.mark.parametrize(
    ("command", "is_needed"),
    [("demo", False), ("rehearse python", True), ("rx uhd:type=virtual,loss=70 -", True)],
)
def test_uhds_headers_come_only_for_the_virtual_usrp(checkout, command, is_needed):
    errors = run(checkout, "true", *command.split(), MISSING="libuhd-dev")[2]
    assert ("--no-install-recommends libuhd-dev\n" in errors) == is_needed


def test_jupyter_comes_when_it_is_asked_for(checkout):
    assert "apt-get" not in run(checkout, "true", MISSING="jupyter-notebook")[2]
    errors = run(checkout, "jupyter", "--version", MISSING="jupyter-notebook")[2]
    assert "--no-install-recommends jupyter-notebook\n" in errors


@pytest.mark.parametrize("is_installed", [False, True])
def test_an_old_gnuradio_is_refused_before_anything_is_installed(checkout, is_installed):
    if is_installed:
        write_program(checkout.parent / "bin" / "gnuradio-config-info", "echo v3.10.1.1")
    status, _, errors = run(checkout, "true", MISSING="gnuradio", OFFERED="3.10.1.1-2")
    assert status == 2
    assert "GNU Radio is 3.10.1.1" in errors
    assert "conda env create" in errors
    assert " install -y" not in errors
    assert not (checkout / "build").exists()


def test_another_gnuradio_builds_again(checkout):
    run(checkout, "true")
    write_program(checkout.parent / "bin" / "gnuradio-config-info", "echo 3.10.12.0")
    assert "another GNU Radio is first on PATH" in run(checkout, "true")[2]
    assert run(checkout, "true")[2] == ""


def test_a_failed_install_says_what_to_run(checkout):
    status, output, errors = run(checkout, "echo", "ran", MISSING="cmake", APT_STATUS="100")
    assert (status, output) == (2, "")
    assert errors.endswith("apt-get install --no-install-recommends cmake\n")


def test_beside_another_gnuradio_needs_are_listed_and_not_installed(checkout):
    write_program(checkout.parent / "bin" / "gnuradio-config-info", "")
    (checkout / "CMakeLists.txt").write_text(PROJECT + "find_package(Absent REQUIRED)\n")
    status, _, errors = run(checkout, "true", MISSING="gnuradio")
    assert status == 2
    assert "apt-get" not in errors
    assert "GNU Radio 3.10.5 or later with its headers" in errors
