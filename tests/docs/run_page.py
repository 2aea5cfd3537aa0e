# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the sh and python blocks of one Markdown page, in order, in the current folder.

Python blocks share their variables. `<!-- not run: REASON -->` before a block leaves it out.
"""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

BLOCK = re.compile(
    r"(?P<skip><!-- not run: [^\n]+-->\s*)?^ *```(?P<language>\w*)\n(?P<code>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)


def run_python(code, page, line, variables):
    try:
        exec(compile("\n" * line + code, page, "exec"), variables)
    except SystemExit as stop:
        if stop.code:
            raise


def run_blocks(page):
    text = Path(page).read_text()
    variables = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        if block["skip"]:
            continue
        line = text.count("\n", 0, block.start("code"))
        code = textwrap.dedent(block["code"])
        print(f"--- {page}:{line}", flush=True)
        if block["language"] == "python":
            run_python(code, page, line, variables)
        elif block["language"] in ("sh", "bash"):
            subprocess.run(["bash", "-euo", "pipefail", "-c", code], check=True)


if __name__ == "__main__":
    os.environ.update(MPLBACKEND="agg", QT_QPA_PLATFORM="offscreen")
    sys.path[0] = os.getcwd()
    run_blocks(sys.argv.pop())
