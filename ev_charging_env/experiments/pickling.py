"""Pickles whose copies share nothing with their originals, and a hash of what they hold."""

import functools
import hashlib
import io
import sys
from collections.abc import Callable
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle


@functools.cache
def _globals_of(package: str, n_modules: int) -> dict[int, tuple[str, str]]:
    """Find a package's global objects by id. `n_modules` keeps the cache from going stale."""
    return {
        id(value): (name, key)
        for name, module in sorted(sys.modules.items())
        if name.split(".")[0] == package
        for key, value in getattr(module, "__dict__", {}).copy().items()
    }


def _global(module: str, name: str) -> Any:
    __import__(module)
    return getattr(sys.modules[module], name)


class Copier(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle, changed in two ways. `met` holds the modules that loading or running needs.

    A class that goes by value loads as a new class, where cloudpickle would overwrite the
    original. And a library's own object, such as the generator behind `random.random`, is never
    copied.
    """

    def __init__(self, is_users: Callable[[str], bool]) -> None:
        super().__init__(file := io.BytesIO())
        self._file, self._is_users = file, is_users
        self.met: set[str] = set()

    def dumps(self, thing: Any) -> bytes:
        self.dump(thing)
        return self._file.getvalue()

    def reducer_override(self, thing: Any) -> Any:
        kind, reduced = type(thing), super().reducer_override(thing)
        if issubclass(kind, ModuleType):
            self.met.add(thing.__name__)
        elif kind is CodeType:
            self.met.update(name for name in thing.co_names if name in sys.modules)
            create, parts = self.dispatch_table[CodeType](thing)  # Tracebacks should name the file.
            return create, tuple(thing.co_filename if p == "<dynamic-code>" else p for p in parts)
        elif kind.__name__ == "VecNormalize":  # Its own copy lacks these, and recurses without end.
            create, arguments, state, *rest = thing.__reduce_ex__(4)
            return create, arguments, state | {"class_attributes": {}, "returns": None}, *rest
        elif issubclass(kind, type | FunctionType):
            if reduced is NotImplemented:
                self.met.add(thing.__module__ or "")
            elif kind is not FunctionType and len(reduced) > 2:
                # The last argument but one is the id by which cloudpickle finds the original.
                return reduced[0], (*reduced[1][:-2], None, reduced[1][-1]), *reduced[2:]
        elif (package := kind.__module__.split(".")[0]) != "builtins" and not self._is_users(
            package
        ):
            place = _globals_of(package, len(sys.modules)).get(id(thing))
            if place and getattr(sys.modules.get(place[0]), place[1], None) is thing:
                return _global, place
        return reduced


class _Hasher(Copier):
    """Leaves out what differs between equal objects: order in sets, addresses, line numbers."""

    def persistent_id(self, thing: Any) -> Any:
        kind = type(thing)
        if kind is str:
            return thing.encode(errors="replace")
        if kind in (set, frozenset):
            return sorted(map(repr, thing))
        if kind is CodeType:
            return [thing.co_code, *thing.co_names, *thing.co_consts]
        if (torch := sys.modules.get("torch")) and issubclass(kind, torch.Tensor):
            return thing.detach().cpu().tolist()
        return None


def digest(thing: Any, is_users: Callable[[str], bool]) -> str:
    """Return a hash of an object's data, and of the code in it that has no file."""
    return hashlib.sha256(_Hasher(is_users).dumps(thing)).hexdigest()
