# SPDX-License-Identifier: GPL-3.0-or-later
"""The order of imports that docs/architecture.md gives."""

import ast
import re
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[2] / "python"
LAYERS = [
    *("cli", "console", "sim", "stations", "radios", "blocks", "arq"),
    *("air", "sync", "channel", "recordings", "modem", "design"),
]


@pytest.fixture(scope="module")
def modules():
    """Each module's syntax, by a name such as ftn.air.__init__."""
    return {
        ".".join(file.relative_to(SOURCE).with_suffix("").parts): ast.parse(file.read_text())
        for file in SOURCE.glob("ftn/**/*.py")
    }


def imported(name, modules):
    """Those of ours, even within a function or only for annotations.

    The public names that a package loads on first use may come from anywhere.
    """
    statements = modules[name].body
    if name.endswith(".__init__"):
        statements = [s for s in statements if not ast.unparse(s).startswith("if TYPE_CHECKING")]
    for node in (node for statement in statements for node in ast.walk(statement)):
        if isinstance(node, ast.ImportFrom) and node.level:
            home = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
            for alias in node.names:
                own = f"{home}.{alias.name}"
                choices = (own, f"{own}.__init__", home, f"{home}.__init__")
                yield next(each for each in choices if each in modules)


@pytest.fixture(scope="module")
def imports(modules):
    return {name: set(imported(name, modules)) for name in modules}


def depth(name):
    """The few modules outside any package, such as ftn.files, are below them all."""
    layer = name.split(".")[1]
    return LAYERS.index(layer) if layer in LAYERS else len(LAYERS)


def test_every_package_has_its_place():
    assert {file.parent.name for file in SOURCE.glob("ftn/*/__init__.py")} <= set(LAYERS)


def test_imports_run_only_downwards(imports):
    pairs = [(name, other) for name, others in imports.items() for other in others]
    assert [(name, other) for name, other in pairs if depth(other) < depth(name)] == []


def test_no_imports_run_in_a_circle(imports):
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


def test_no_module_imports_a_private_name(modules):
    """Ruff checks for private members, but not for these within one package."""
    private = [
        (name, alias.name)
        for name, module in modules.items()
        for node in ast.walk(module)
        if isinstance(node, ast.ImportFrom) and node.level
        for alias in node.names
        if re.match("_(?!_|kernels$|blocks$)", alias.name)
    ]
    assert private == []


def test_sync_knows_nothing_of_recordings(imports):
    used = {other for name in imports if name.startswith("ftn.sync.") for other in imports[name]}
    assert not any(name.startswith("ftn.recordings") for name in used)
