"""Pickles whose copies share nothing with their originals, and a hash of what they hold."""

import contextlib
import functools
import hashlib
import io
import sys
from collections.abc import Callable
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

#: The type of a function under `functools.cache` or `lru_cache`.
CachedFunction = type(functools.cache(len))


@functools.cache
def _globals_of(package: str, n_modules: int) -> dict[int, tuple[str, str]]:
    """Find a package's global objects by id. `n_modules` keeps the cache from going stale."""
    places = {}
    for module_name, module in sorted(sys.modules.items()):
        if module_name.split(".")[0] == package:
            for name, value in getattr(module, "__dict__", {}).copy().items():
                places[id(value)] = module_name, name
    return places


def _global(module: str, name: str) -> Any:
    __import__(module)
    return getattr(sys.modules[module], name)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _cached_property(function: Callable[[Any], Any], name: str) -> Any:
    remade = functools.cached_property(function)
    remade.attrname = name
    return remade


class Copier(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle, with the changes below. `met` holds the modules that the copy needs."""

    def __init__(self, is_users: Callable[[str], bool]) -> None:
        self._file = io.BytesIO()
        super().__init__(self._file)
        self._is_users = is_users
        self.met: set[str] = set()

    def dumps(self, thing: Any) -> bytes:
        self.dump(thing)
        return self._file.getvalue()

    def reducer_override(self, thing: Any) -> Any:
        kind = type(thing)  # Unlike isinstance, this runs none of the object's own code.
        if issubclass(kind, ModuleType):
            self.met.add(thing.__name__)
            return super().reducer_override(thing)
        if kind is CodeType:
            return self._reduce_code(thing)
        if issubclass(kind, type | FunctionType):
            return self._reduce_definition(thing)
        if kind is CachedFunction and self._is_users(thing.__module__):
            return self._reduce_cached(thing)
        if kind is functools.cached_property:  # It may hold a lock.
            return _cached_property, (thing.func, thing.attrname)
        if kind.__name__ == "VecNormalize":  # Its own copy lacks these, and recurses without end.
            create, arguments, state, *rest = thing.__reduce_ex__(4)
            return create, arguments, state | {"class_attributes": {}, "returns": None}, *rest
        return self._reduce_instance(thing)

    def _reduce_code(self, code: CodeType) -> Any:
        """Keep the file's name, for tracebacks."""
        self.met.update(name for name in code.co_names if name in sys.modules)
        create, parts = self.dispatch_table[CodeType](code)
        named = [code.co_filename if part == "<dynamic-code>" else part for part in parts]
        return create, tuple(named)

    def _reduce_definition(self, definition: Any) -> Any:
        """Load a class that goes by value as a new one. cloudpickle would overwrite the old."""
        reduced = super().reducer_override(definition)
        if reduced is NotImplemented:  # It goes by name.
            self.met.add(definition.__module__ or "")
            return reduced
        if isinstance(definition, FunctionType) or len(reduced) == 2:
            return reduced
        create, (*arguments, _id_of_the_original, extra), *rest = reduced
        return create, (*arguments, None, extra), *rest

    def _reduce_cached(self, function: Any) -> Any:
        """Send a cached function by value, and empty, if a worker could not import it."""
        if function.__module__ == "__main__" or "<" in function.__qualname__:
            return _cached, (function.__wrapped__, function.cache_parameters())
        self.met.add(function.__module__)
        return NotImplemented

    def _reduce_instance(self, thing: Any) -> Any:
        """Never copy a library's own object, such as the generator behind `random.random`."""
        package = type(thing).__module__.split(".")[0]
        if package != "builtins" and not self._is_users(package):
            place = _globals_of(package, len(sys.modules)).get(id(thing))
            if place:
                module, name = place
                if getattr(sys.modules.get(module), name, None) is thing:
                    return _global, place
        return super().reducer_override(thing)


def _with_file_content(text: str) -> bytes:
    """Return a text and, if it names a file of data, that file's hash."""
    found = text.encode(errors="replace")
    with contextlib.suppress(OSError, ValueError):
        if not text.endswith(".py") and Path(text).is_file():
            with Path(text).open("rb") as file:
                found += hashlib.file_digest(file, "sha256").digest()
    return found


class _Hasher(Copier):
    """Leaves out what differs between equal objects: order in sets, addresses, line numbers."""

    def persistent_id(self, thing: Any) -> Any:
        kind = type(thing)
        if kind is str or issubclass(kind, PurePath):
            return _with_file_content(str(thing))
        if kind in (set, frozenset):
            return sorted(map(repr, thing))
        if kind is CodeType:
            return [thing.co_code, *thing.co_names, *thing.co_consts]
        torch = sys.modules.get("torch")
        if torch and issubclass(kind, torch.Tensor):
            return thing.detach().cpu().tolist()
        return None


def digest(thing: Any, is_users: Callable[[str], bool]) -> str:
    """Return a hash of an object's data, the files that it names, and its code that has no file."""
    return hashlib.sha256(_Hasher(is_users).dumps(thing)).hexdigest()
