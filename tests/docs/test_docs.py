# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands and code in README.md and docs/ run, and their links lead somewhere."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]


def run_page(page, folder):
    if (ROOT / "examples").exists():
        shutil.copytree(ROOT / "examples", folder / "examples")
    # The set-up has been done, and the module is already visible.
    run = folder / "scripts" / "run"
    run.parent.mkdir()
    run.write_text('#!/bin/sh\nexec "$@"\n')
    run.chmod(0o755)
    return subprocess.run(
        [sys.executable, Path(__file__).with_name("run_page.py"), page],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_and_code_run(page, tmp_path):
    result = run_page(page, tmp_path)
    assert result.returncode == 0, result.stdout[-4000:]


@pytest.mark.parametrize(
    ("text", "passes"),
    [
        ("```sh\necho 7 >n\n```\n```python\nn = int(open('n').read())\n```\n", True),
        ("```python\nn = 7\n```\n\n```python\nassert n == 7\n```\n", True),
        ("```python\nn = 7\n```\n\n```python\nassert n == 8\n```\n", False),
        ("```python\nraise SystemExit\n```\n```sh\nfalse\n```\n", False),
        ("```sh\nfalse | cat\ntrue\n```\n", False),
        ("1. In a list:\n\n   ```sh\n   false\n   ```\n", False),
        ("<!-- not run: fails -->\n```sh\nfalse\n```\n```text\nfalse\n```\n", True),
        ("<!-- not run: fails -->\n```sh\nfalse\n```\n```bash\nfalse\n```\n", False),
    ],
)
def test_the_runner_notices_failures(text, passes, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(text)
    assert (run_page(page, tmp_path).returncode == 0) == passes


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text())


def anchors(page):
    headings = re.findall(r"(?m)^#+ +(.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", re.sub("`.*?`", "", prose(page))):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_leads_to_every_page_and_each_picture_is_used():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES if f"{page.name})" not in readme] == [
        "MANIFEST.md",
        "README.md",
    ]
    text = "".join(page.read_text() for page in PAGES)
    assert not [path for path in ROOT.glob("docs/images/*") if f"/{path.name})" not in text]


def test_blocks_are_called_by_their_labels_in_grc():
    definitions = "".join(path.read_text() for path in ROOT.glob("grc/*.block.yml"))
    labels = set(re.findall(r"(?m)^label: (.*)", definitions))
    text = " ".join(" ".join(prose(page).split()) for page in PAGES)
    named = re.findall(r"(?:\*\*|\| )(FTN [A-Z][a-z]+(?: [A-Z][a-z]+)*)(?:\*\*| \|)", text)
    assert named and set(named) <= labels
