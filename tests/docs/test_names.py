# SPDX-License-Identifier: GPL-3.0-or-later
"""The files, arguments and options that the pages name all exist, even in text that is not run."""

import argparse
import ast
import importlib
import re
from collections import defaultdict
from fnmatch import fnmatch
from functools import cache
from pathlib import Path

import pytest
from gnuradio.ftn.cli.main import COMMANDS

ROOT = Path(__file__).parents[2]
# CONTRIBUTING.md names what its reader will make.
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FOLDERS = ("bench", "docs", "examples", "grc", "include", "lib", "python", "scripts", "tests")
SOURCE_SUFFIXES = r"py|cc|h|grc|ipynb|md|yml"
READERS_OWN = {"my_script.py"}


@cache
def paths():
    found = [*ROOT.glob("*"), *(each for name in FOLDERS for each in (ROOT / name).rglob("*"))]
    generated = [each.with_suffix(".py") for each in found if each.suffix == ".grc"]
    return [f"/{each.relative_to(ROOT)}" for each in found + generated]


@cache
def parameters():
    """By name, the parameters of each function or class of ours that has that name."""
    own, bases = defaultdict(list), {}
    for file in ROOT.glob("python/ftn/**/*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.FunctionDef):
                own[node.name].append(parameters_of(node))
            elif isinstance(node, ast.ClassDef):
                names = {each.target.id for each in node.body if isinstance(each, ast.AnnAssign)}
                for each in node.body:
                    if isinstance(each, ast.FunctionDef) and each.name == "__init__":
                        names = parameters_of(each)
                own[node.name].append(names)
                bases[node.name] = [ast.unparse(each) for each in node.bases] * (not names)
    for name, parents in bases.items():
        own[name] += [names for parent in parents for names in own.get(parent, [])]
    return dict(own)


def parameters_of(function):
    names = {each.arg for each in ast.walk(function.args) if isinstance(each, ast.arg)}
    return names | ({"**"} if function.args.kwarg else set())


@cache
def options(command):
    def of(parser):
        yield from parser._option_string_actions
        for action in parser._actions:
            if isinstance(action.choices, dict) and isinstance(action, argparse._SubParsersAction):
                yield from (flag for each in action.choices.values() for flag in of(each))

    parser = argparse.ArgumentParser()
    importlib.import_module(f"gnuradio.ftn.cli.{command}").add_arguments(parser)
    return set(of(parser))


@cache
def known_options():
    """Those of any command, or that a script, a benchmark or a test uses with another program."""
    files = [ROOT / each[1:] for each in paths() if not each.startswith("/docs")]
    texts = (each.read_text() for each in files if each.is_file() and is_program(each))
    return {flag for text in texts for flag in flags(text)}.union(*map(options, COMMANDS))


def is_program(path):
    return path != Path(__file__) and (path.suffix in (".py", ".sh") or "scripts" in path.parts)


def flags(text):
    return re.findall(r"(?<![\w-])--[a-z][a-z0-9-]*\w", text)


def spans(text):
    return re.findall(r"`([^`\n]+)`", re.sub(r"(?s)```.*?```", "", text))


def missing_files(text):
    named = re.findall(rf"(?:`|python )([a-z][\w/*-]*\.(?:{SOURCE_SUFFIXES}))\b", text)
    named += re.findall(rf"`((?:{'|'.join(FOLDERS)})/[\w/*.-]+?)/?[` ]", text)
    return {
        name
        for name in set(named) - READERS_OWN
        if not any(fnmatch(path, f"*/{name}") for path in paths())
    }


def missing_arguments(text):
    """In `name(a, b=1)`, every keyword. If it is a signature, and not a call, every name."""
    for span in spans(text):
        if call := re.match(r"[\w.]*?(\w+)\(((?:[^()]|\([^()]*\))*)\)", span):
            listed = [each.strip() for each in re.sub(r"\(.*?\)|\[.*?\]", "", call[2]).split(",")]
            named = {each.split("=")[0] for each in listed if re.fullmatch(r"\w+=.*", each)}
            if "*" in listed or re.search(rf"(?m)^\| \[?`{re.escape(span)}`", text):
                named |= set(filter(str.isidentifier, listed))
            choices = parameters().get(call[1], [named])
            if not any("**" in names or named <= names for names in choices):
                yield f"{call[1]}({', '.join(sorted(min((named - x for x in choices), key=len)))})"


def missing_options(text):
    bare = (flag for span in spans(text) if span.startswith("--") for flag in flags(span))
    yield from (flag for flag in bare if flag not in known_options())
    commands = "|".join(each for each in COMMANDS if each != "rehearse")
    lines = re.findall(rf"(?:gr_ftn |`)({commands}) ([^`|&;#\n]*)", text.replace("\\\n", ""))
    for command, words in lines:
        yield from (f"{command} {flag}" for flag in flags(words) if flag not in options(command))


def missing(text):
    return {*missing_files(text), *missing_arguments(text), *missing_options(text)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_what_a_page_names_exists(page):
    assert not missing(page.read_text())


@pytest.mark.parametrize(
    ("text", "wrong"),
    [
        ("`python/ftn/air/gone_*.py` and `air/formats/*.py`", "python/ftn/air/gone_*.py"),
        ("`tests/gone/` and `tests/docs/`", "tests/gone"),
        ("| `PaperReceiver(link, *, equalizer, robust)` |", "PaperReceiver(robust)"),
        ("`ftn.air.Mode(name, interleaver=1, rate=2)`", "Mode(rate)"),
        ("`--gone-option` and `--mode`", "--gone-option"),
        ("```sh\ngr_ftn rx a b --rate 1 \\\n --interleaver 2\n```", "rx --interleaver"),
    ],
)
def test_a_wrong_name_is_noticed(text, wrong):
    assert missing(text) == {wrong}
