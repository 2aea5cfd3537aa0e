# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own estimator, equalizer, code or channel: its name, its errors, and its file.

Only load_part() turns text into code. Settings that come from a results file or a recording never
pass through it.
"""

import functools
import hashlib
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from ..text import printable
from .checks import check_choice

_LONGEST_NAME = 60
_CERTAIN = 1e4  # stands for an infinite LLR, which is no mistake, but cannot be subtracted


class PartError(ValueError):
    """A user's part failed. The message is one line, and names the part."""


@dataclass(frozen=True, eq=False)
class Part:
    """A user's function, class or callable object, as one part of a link or a scenario."""

    kind: str
    name: str
    function: Callable[..., Any] = field(repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", printable(self.name))  # it goes into tables and plots

    def __str__(self) -> str:
        return self.name

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Part) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[str, str, int]:
        return self.kind, self.name, id(self.function)

    def __call__(self, *arguments: Any) -> Any:
        with self.blamed():
            return self.function(*arguments)

    def started(self) -> "Part":
        """The part for one receiver. A class gives a new object, which may keep state."""
        return replace(self, function=self()) if inspect.isclass(self.function) else self

    def error(self, problem: str) -> PartError:
        return PartError(f"{self.kind} {self.name} {problem}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Whatever is raised inside becomes a PartError."""
        try:
            yield
        except PartError:
            raise
        except (Exception, SystemExit) as error:
            raise self.error(f"raised {_one_line(error)}") from error

    def checked(
        self, what: str, value: Any, shape: tuple[int | None, ...], dtype: type
    ) -> np.ndarray:
        """A copy of an array that the part returned. None in the shape is any length but 0."""
        kinds, numbers = ("biufc", "numbers") if dtype is np.complex64 else ("biuf", "real numbers")
        try:
            array = np.asarray(value)
        except (ValueError, TypeError):
            array = np.asarray(None)
        if array.dtype.kind not in kinds:
            found = array.dtype if isinstance(value, np.ndarray) else type(value).__name__
            raise self.error(f"must return {what} as {numbers}, not {found}")
        if array.ndim != len(shape) or not all(
            found > 0 if length is None else found == length
            for found, length in zip(array.shape, shape, strict=True)
        ):
            wanted = str(shape).replace("None", "any")
            raise self.error(f"must return {what} of shape {wanted}, not {array.shape}")
        with np.errstate(over="ignore"):
            result: np.ndarray = np.array(array, dtype)
        is_llrs = what.endswith("LLRs")
        if not np.isfinite(result).all():
            if np.isnan(result).any():
                raise self.error(f"returned NaN in {what}")
            if not is_llrs:
                raise self.error(f"returned infinity in {what}")
        return result.clip(-_CERTAIN, _CERTAIN) if is_llrs else result


def check_part(kind: str, value: Any, names: Iterable[str]) -> str | Part:
    """Returns the proper name of a built-in part, or the user's as a Part."""
    if isinstance(value, Part):
        return value if value.kind == kind else replace(value, kind=kind)
    if callable(value):
        return Part(kind, _name_of(value), value)
    try:
        return check_choice(kind, value, names)
    except ValueError as error:
        own = "a function or class (on the command line, FILE.py:NAME)"
        raise ValueError(str(error).replace(", not ", f", or {own}, not ", 1)) from None


def _name_of(function: Any) -> str:
    """A name with the settings that tell a part from its siblings: shrink(strength=2)."""
    values: dict[str, Any] = {}
    if isinstance(function, functools.partial):
        function, values = function.func, function.keywords
    elif inspect.isfunction(function):
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            with suppress(ValueError):  # not assigned yet
                values[name] = cell.cell_contents
    elif not hasattr(function, "__name__"):
        values = getattr(function, "__dict__", {})
    name = str(getattr(function, "__name__", type(function).__name__)).strip("<>")
    shown = ", ".join(
        f"{key}={value}"
        for key, value in values.items()
        if isinstance(value, int | float | str | np.number) and not key.startswith("_")
    )
    return " ".join((f"{name}({shown})" if 0 < len(shown) <= _LONGEST_NAME else name).split())


def _one_line(error: BaseException) -> str:
    """The error, and the last place in its traceback that is in the user's own code."""
    text = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":")
    places = [
        f" ({os.path.basename(frame.filename)}, line {frame.lineno})"
        for frame in traceback.extract_tb(error.__traceback__)
        if is_users_file(frame.filename)
    ]
    return text + "".join(places[-1:])


def is_users_file(file: str) -> bool:
    """A script, a notebook's cell or a module beside them: not Python's, a library's or ours."""
    ours, pythons = (Path(os.path.realpath(each)) for each in (__file__, os.__file__))
    path = Path(os.path.realpath(file))
    return not (
        file.startswith("<frozen")
        or path.suffix in (".so", ".pyx")
        or {"site-packages", "dist-packages"} & {*path.parts, *Path(file).parts}
        or path.is_relative_to(ours.parents[1])
        or path.is_relative_to(pythons.parent)
    )


def load_part(text: str) -> Any:
    """Runs FILE.py, and returns its NAME, for text of the form FILE.py:NAME.

    Any other text is returned as it is, being perhaps the name of a built-in part.
    """
    file, colon, name = (each.strip() for each in text.rpartition(":"))
    if text.strip().lower().endswith(".py"):
        raise ValueError(f"{text}: name the function or class too, as in {text.strip()}:NAME")
    if not colon or not file.lower().endswith(".py"):
        return text
    path = Path(file).expanduser()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise ValueError(f"{file}: {error.strerror}") from None
    try:
        module = _run_file(path.resolve(), source)
    except (Exception, SystemExit) as error:
        raise PartError(f"{file} raised {_one_line(error)}") from error
    part = getattr(module, name, None)
    if not callable(part):
        defined = [
            key
            for key, value in vars(module).items()
            if callable(value) and getattr(value, "__module__", None) == module.__name__
        ]
        raise ValueError(
            f"{file} has no function or class {name!r}; it defines {', '.join(defined) or 'none'}"
        )
    return Part("part", name, part)


@functools.cache
def _run_file(path: Path, source: bytes) -> ModuleType:
    """Runs the source, since Python's cached bytecode can miss an edit within the same second."""
    module = ModuleType("ftn_part_" + hashlib.sha256(source).hexdigest()[:12])
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the modules beside it
    exec(compile(source, path, "exec"), vars(module))
    return module
