# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks that GNU Radio Companion sees our blocks and can run them, and mends it if not."""

import os
import re
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from ...files import replacing
from .probing import PACKAGE, CheckResult, ProbeError, gnuradio_python, probe

_FIX = "gr_ftn doctor --fix-grc"
_BLOCK_PATHS = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
wanted = inspect.signature(Config).parameters  # conda-forge's GRC must be told where it is
prefix = {"install_prefix": gr.prefix()} if "install_prefix" in wanted else {}
result = Config(version=gr.version(), prefs=gr.prefs(), **prefix).block_paths
"""
_MODULE = """
from gnuradio import ftn
ftn.transmitter, ftn.receiver, ftn.burst_receiver  # each loads on first use
result = ftn.__path__[0]
"""
_USER_SETTINGS = """
import site
from gnuradio import gr
folder = gr.paths.userconf() if hasattr(gr, "paths") else None
result = site.getusersitepackages(), folder, gr.prefs().get_string("grc", "local_blocks_path", "")
"""


def _loaded_files(block_paths: list[str]) -> dict[str, Path]:
    """As in GRC, a later description of a block replaces an earlier one."""
    return {
        name: Path(folder, name)
        for path in block_paths
        for folder, _, names in os.walk(path)
        for name in names
    }


def check() -> CheckResult:
    python = gnuradio_python()
    if python is None:
        return CheckResult("note", "GRC", "not checked, because grcc is not on PATH")
    try:
        loaded = _loaded_files(probe(_BLOCK_PATHS, python))
    except ProbeError as error:
        return CheckResult("problem", "GRC", f"cannot start: {error.last_line}", "install it again")
    ours = sorted(PACKAGE.glob("grc/*.block.yml"))
    if unseen := [file for file in ours if file.name not in loaded]:
        return CheckResult("problem", "GRC", f"cannot see {len(unseen)} of our blocks", _FIX)
    try:
        imported = Path(probe(_MODULE, python))
    except ProbeError as error:
        detail = f"shows our blocks, but its Python cannot run them: {error.last_line}"
        return CheckResult("problem", "GRC", detail, _FIX)
    if not imported.samefile(PACKAGE):
        detail = f"runs another gr-ftn, in {imported.resolve()}"
        return CheckResult("problem", "GRC", detail, f"{_FIX}, or uninstall that one")
    for file in ours:
        other = loaded[file.name]
        if not other.exists() or other.read_bytes() != file.read_bytes():
            detail = f"shows the blocks of another gr-ftn, in {other.parent}"
            return CheckResult("problem", "GRC", detail, "uninstall that one")
    return CheckResult("ok", "GRC", f"sees our {len(ours)} blocks, and can run them")


def with_blocks_path(config: str, value: str) -> str:
    """GNU Radio's config.conf with [grc] local_blocks_path set, and all else as it was."""
    setting = f"local_blocks_path = {value}"
    section = re.search(r"(?ims)^[ \t]*\[grc\][^\n]*(.*?)(?=^[ \t]*\[|\Z)", config)
    if section is None:
        return f"{config}\n[grc]\n{setting}\n".lstrip("\n")
    body = re.sub(r"(?i)\n[ \t]*local_blocks_path[ \t]*=.*", "", section[1])
    return f"{config[: section.start(1)]}\n{setting}{body}{config[section.end(1) :]}"


def _link(link: Path, target: Path) -> Iterator[CheckResult]:
    if link.resolve() == target.resolve():
        return
    if link.is_symlink():
        link.unlink()
    elif link.exists():
        raise ValueError(f"another copy is installed in {link}; uninstall it first")
    link.parent.mkdir(parents=True, exist_ok=True)
    link.symlink_to(target)
    yield CheckResult("note", "GRC", f"linked {link} to {target}")


def _share_threadpoolctl(user_site: str) -> Iterator[CheckResult]:
    """It is the one package that the blocks need and that pip may have put in a venv."""
    try:
        probe("import threadpoolctl; result = None", gnuradio_python())
    except ProbeError:
        if (spec := find_spec("threadpoolctl")) and spec.origin:
            module = Path(spec.origin).parent if spec.parent else Path(spec.origin)
            yield from _link(Path(user_site, module.name), module)


def fix() -> Iterator[CheckResult]:
    """Links this package into the user's own Python folder, and tells GRC to look in the link.

    The rest of a venv stays hidden, and a link left dangling does no harm.
    """
    try:
        user_site, config_folder, paths = probe(_USER_SETTINGS, gnuradio_python())
    except ProbeError:
        return  # check() says why GRC cannot start
    link = Path(user_site, "gnuradio", "ftn")
    yield from _link(link, PACKAGE)
    yield from _share_threadpoolctl(user_site)

    listed = [path for path in paths.split(os.pathsep) if path]
    if str(link / "grc") not in listed:
        folder = config_folder or os.environ.get("GR_PREFS_PATH") or Path.home() / ".gnuradio"
        config = Path(folder, "config.conf")
        config.parent.mkdir(parents=True, exist_ok=True)
        text = config.read_text(errors="surrogateescape") if config.exists() else ""
        text = with_blocks_path(text, os.pathsep.join([*listed, str(link / "grc")]))
        with replacing(config) as draft:
            draft.write_text(text, errors="surrogateescape")
        yield CheckResult("note", "GRC", f"added our blocks to local_blocks_path in {config}")
