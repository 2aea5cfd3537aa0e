# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks the installation, and names the cause and the cure of each problem.

Exits with 1 if there is a problem. It uses no network and opens no radio.
"""

# Only the standard library may be imported here: all else is under test, in child processes.
import argparse
import dataclasses
import json
from collections.abc import Iterator

from ...text import printable
from . import companion, runtime
from .probing import CheckResult


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fix-grc",
        action="store_true",
        help="first make this installation's blocks appear and run in your GNU Radio Companion",
    )
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")


def _examine(fix_grc: bool) -> Iterator[CheckResult]:
    gnuradio = runtime.check_gnuradio()
    yield gnuradio
    if gnuradio.status == "problem":
        return
    with_blocks = gnuradio.status == "ok"
    checks = [runtime.check_kernels, runtime.check_pybind11, runtime.check_blocks]
    if not with_blocks:
        checks = [runtime.check_kernels, runtime.describe_gr_ftn]
    # Each of these would only repeat the failure of the one before.
    for check in checks:
        finding = check()
        yield finding
        if finding.status == "problem":
            return
    yield from runtime.check_libraries()
    if not with_blocks:
        return
    yield from runtime.check_python_on_path()
    finding = companion.check()
    if fix_grc and finding.status == "problem":
        yield from companion.fix()
        finding = companion.check()
    yield finding


def run(args: argparse.Namespace) -> int:
    findings = []
    for finding in _examine(args.fix_grc):
        findings.append(finding)
        if not args.json:
            print(f"{finding.status:9}{finding.subject:12}{printable(finding.detail)}", flush=True)
            if finding.cure:
                print(f"{'':9}{'cure:':12}{printable(finding.cure)}")
    healthy = all(finding.status != "problem" for finding in findings)
    if args.json:
        print(json.dumps({"ok": healthy, "findings": [dataclasses.asdict(f) for f in findings]}))
    return 0 if healthy else 1
