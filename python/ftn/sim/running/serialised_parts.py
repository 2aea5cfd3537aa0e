# SPDX-License-Identifier: GPL-3.0-or-later
"""Serialises a scenario that has the user's own parts, so that any worker can run it.

What is defined in a script, a notebook or a module beside them travels by value, as it stands in
memory when the sweep begins. The same walk over it gives a digest, so that checkpoints belong to
exactly the code and values that made them.
"""

import dis
import functools
import hashlib
import io
import pickle
import re
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from ...design.parts import Part, is_users_file
from ..scenario import Scenario

_CachedFunction = type(functools.cache(len))
_CODE_FIELDS = (
    *("co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_cellvars", "co_flags"),
    *("co_argcount", "co_kwonlyargcount", "co_posonlyargcount", "co_exceptiontable"),
)
_caches: dict[tuple[str, int], Any] = {}  # a worker's, by digest and place in the pickle


class SerialisedScenario(NamedTuple):
    """A pickled scenario, with the digest and the name of each kind of part that is the user's.

    Within a sweep, parts whose digests differ have different names.
    """

    data: bytes
    digests: dict[str, str]
    names: dict[str, str]

    def load(self) -> Scenario:
        """Returns a fresh copy, so that no trial sees what a part remembers of another."""
        try:
            scenario: Scenario = pickle.loads(self.data)
        except Exception as error:
            parts = " and ".join(f"{kind} {name}" for kind, name in self.names.items())
            raise ValueError(f"a worker cannot load {parts}: {error!r}") from None
        return scenario


def serialise(scenarios: Iterable[Scenario]) -> list[SerialisedScenario | None]:
    """Returns None for each scenario that has only built-in parts."""
    serialised: list[SerialisedScenario | None] = []
    namesakes: dict[tuple[str, str], dict[str, int]] = {}
    digest_of = functools.cache(_digest)
    for scenario in scenarios:
        digests, names = {}, {}
        for part in scenario.own_parts:
            digests[part.kind] = digest = digest_of(part)
            known = namesakes.setdefault((part.kind, part.name), {})
            number = known.setdefault(digest, len(known) + 1)
            names[part.kind] = part.name if number == 1 else f"{part.name} #{number}"
        data = _Pickler(" ".join(digests.values())).dumps(scenario) if digests else None
        serialised.append(SerialisedScenario(data, digests, names) if data else None)
    return serialised


def _digest(part: Part) -> str:
    digester = _Digester("")
    try:
        digest = hashlib.sha256(digester.dumps(part.function))
    except Exception as error:
        raise part.error(f"cannot be sent to the workers: {error}") from None
    for file in sorted(digester.files):
        with suppress(OSError):
            digest.update(file.read_bytes())
    return digest.hexdigest()


def _cached(key: tuple[str, int], function: Callable[..., Any], settings: dict[str, Any]) -> Any:
    """What the user asked functools to cache lasts from trial to trial."""
    return _caches.setdefault(key, functools.lru_cache(**settings)(function))


class _Pickler(cloudpickle.CloudPickler):
    """Pickles the user's code by value, and notes in `files` the sources of what goes by name."""

    def __init__(self, digest: str) -> None:
        self._output, self._digest, self._cache_count = io.BytesIO(), digest, 0
        self._registered = ExitStack()
        self.files: set[Path] = set()
        super().__init__(self._output)

    def dumps(self, value: Any) -> bytes:
        with self._registered:
            self.dump(value)
        return self._output.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, FunctionType | type | ModuleType | _CachedFunction):
            home = value if isinstance(value, ModuleType) else sys.modules.get(value.__module__)
            by_value = self._goes_by_value(home) or "<locals>" in getattr(value, "__qualname__", "")
            if by_value and isinstance(value, _CachedFunction):
                self._cache_count += 1
                key = self._digest, self._cache_count
                return _cached, (key, value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)

    def _goes_by_value(self, module: ModuleType | None) -> bool:
        """A package may be large, or hold compiled code, so the workers import it."""
        if module is None or module.__name__ == "__main__":
            return True
        file = getattr(module, "__file__", None)
        if not file:
            return False
        if not is_users_file(file) or getattr(module, "__package__", None) in sys.modules:
            self._note_source(module.__name__, file)
            return False
        if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            self._registered.callback(cloudpickle.unregister_pickle_by_value, module)
        return True

    def _note_source(self, name: str, file: str) -> None:
        """Notes a file and, if it is the user's own, all beside it that it may import."""
        if Path(file) not in self.files and is_users_file(file):
            depth = name.count(".") + file.endswith("__init__.py")
            folder = Path(file).parents[max(depth - 1, 0)]
            self.files.update(folder.glob("**/*.py" if depth else "*.py"))
        self.files.add(Path(file))


class _Digester(_Pickler):
    """Leaves out what differs between two runs of the same code. Its output cannot be loaded."""

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, str):
            return value.encode(errors="surrogatepass")  # or pickle would note which are one object
        if type(value) in (set, frozenset):
            return type(value).__name__, sorted(value, key=repr)
        if type(value) is dict and "__firstlineno__" in value:  # a class's, from Python 3.13
            return [item for item in value.items() if item[0] != "__firstlineno__"]
        if not isinstance(value, CodeType):
            return None
        for step in dis.get_instructions(value):
            if step.opname == "IMPORT_NAME":
                with suppress(ImportError, ValueError):
                    spec = find_spec(step.argval.partition(".")[0])
                    if spec and spec.has_location and spec.origin:
                        self._note_source(spec.name, spec.origin)
        return [getattr(value, name, None) for name in _CODE_FIELDS]  # not its file or lines

    def reducer_override(self, value: Any) -> Any:
        reduced = super().reducer_override(value)
        if reduced is NotImplemented or not isinstance(value, type):
            return reduced
        make, arguments, *rest = reduced  # among which cloudpickle puts a random id for the class
        kept = [
            a for a in arguments if not (isinstance(a, str) and re.fullmatch("[0-9a-f]{32}", a))
        ]
        return make, tuple(kept), *rest
