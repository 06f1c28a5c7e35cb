"""A user's objects as they are now, from which every run gets a fresh copy.

Pickling copies an object, but only names a class that lives in a file. So a snapshot also holds
the state of the user's own modules: globals, class attributes and default arguments. For the
length of a run, copies of those stand in for the originals.
"""

from __future__ import annotations

import contextlib
import enum
import pickle
import sys
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from types import FunctionType, MethodType, ModuleType
from typing import Any

from ...support.errors import InputError
from .pickling import CachedFunction, Copier, digest
from .sources import Sources, own_path

#: A module, class or function: something whose attributes outlive a run.
Holder = Any
State = dict[str, Any]
_DEFAULTS = ("__defaults__", "__kwdefaults__")
_ready: set[str] = set()  # the keys of the snapshots whose sources this process has


def _is_users(module: str) -> bool:
    return module == "__main__" or own_path(module) is not None


def _attributes(holder: Holder) -> State:
    if isinstance(holder, FunctionType):
        return vars(holder) | {name: getattr(holder, name) for name in _DEFAULTS}
    return dict(vars(holder))


def _is_definition(value: Any) -> bool:
    return issubclass(type(value), type | FunctionType)


def _holders(holder: Holder, module: str, prefix: str = "") -> Iterator[Holder]:
    """Yield a module or class, and the classes and functions that are defined in it."""
    yield holder
    for name, value in _attributes(holder).items():
        if not _is_definition(value) or type(value) is enum.EnumType:
            continue
        if value.__module__ == module and value.__qualname__ == prefix + name:
            yield from _holders(value, module, f"{prefix}{name}.")


def _is_state(name: str, value: Any, module: str) -> bool:
    """Say whether an attribute is anything but the module's own code, or Python's bookkeeping."""
    kind = type(value)
    if _is_definition(value):  # It counts if it was imported, or patched in from elsewhere.
        return value.__module__ != module and _is_users(value.__module__ or "")
    if name.startswith(("__", "_abc_", "@")) and name not in _DEFAULTS:
        return False
    is_descriptor = hasattr(kind, "__get__") and kind is not MethodType
    return not is_descriptor and not issubclass(kind, ModuleType)


def _put(holder: Holder, attributes: State) -> None:
    now = _attributes(holder)
    for name in now.keys() - attributes.keys():
        delattr(holder, name)
    for name, value in attributes.items():
        if name not in now or now[name] is not value:
            setattr(holder, name, value)


def _empty_caches(holder: Holder) -> None:
    for value in _attributes(holder).values():
        if type(value) is CachedFunction and _is_users(value.__module__):
            value.cache_clear()


class _Collector:
    """Gathers the state and the source files that some objects depend on."""

    def __init__(self) -> None:
        self.states: list[tuple[Holder, State]] = []
        self.sources: dict[str, Sources] = {}
        self.complete = True
        self._needed: set[str] = set()  # modules

    def add_object(self, thing: Any) -> None:
        """Raise if the object cannot be copied."""
        copier = Copier(_is_users)
        pickle.loads(copier.dumps(thing))
        self._needed |= copier.met

    def add_holders(self, holders: Iterator[Holder], module: str) -> None:
        for holder in holders:
            state = {}
            for name, value in _attributes(holder).items():
                if _is_state(name, value, module) and self._can_add(value):
                    state[name] = value
            self.states.append((holder, state))

    def _can_add(self, value: Any) -> bool:
        try:
            self.add_object(value)
        except Exception:
            # A lock or a connection stays as it is. What holds one may hold settings too.
            is_container = issubclass(type(value), dict | list | tuple | set)
            if is_container or _is_users(type(value).__module__):
                self.complete = False
            return False
        return True

    def add_needed_modules(self) -> None:
        done: set[str] = set()
        while self._needed - done:
            module = min(self._needed - done)
            done.add(module)
            if module in sys.modules and own_path(module):
                self._add_sources(module.split(".")[0])
                self.add_holders(_holders(sys.modules[module], module), module)

    def _add_sources(self, package: str) -> None:
        files = None if package in self.sources else Sources.of_module(package)
        if files:
            self.sources[package] = files
            self._needed |= {*files.imports, *files.modules}


@dataclass(frozen=True)
class Snapshot:
    """`digest` changes with the data and the source, but proves nothing about behaviour.

    If some of the data could not be copied, it equals no other snapshot's.
    """

    payload: bytes
    sources: list[Sources]
    digest: str
    key: str

    @classmethod
    def take(cls, thing: Any, what: str, classes: Sequence[type] = ()) -> Snapshot:
        """Freeze `thing`. The attributes of `classes` are held even if they are installed."""
        collector = _Collector()
        try:
            collector.add_object(thing)
        except Exception as error:
            raise InputError(
                f"{what} cannot be copied for each run ({type(error).__name__}: {error}). "
                "Create such things in the constructor instead."
            ) from error
        for kind in classes:
            if not _is_users(kind.__module__):
                holders = _holders(kind, kind.__module__, f"{kind.__qualname__}.")
                collector.add_holders(holders, kind.__module__)
        collector.add_needed_modules()

        key = uuid.uuid4().hex
        _ready.add(key)
        sources = list(collector.sources.values())
        code = [files.code_digest for files in sources]
        hashed = digest((thing, collector.states, code), _is_users)
        return cls(
            payload=Copier(_is_users).dumps((thing, collector.states)),
            sources=sources,
            digest=hashed if collector.complete else key,
            key=key,
        )

    @contextlib.contextmanager
    def fresh(self) -> Iterator[Any]:
        """Yield a new copy. Afterwards, the user's modules are as they were."""
        if self.key not in _ready:
            for files in self.sources:
                files.install()
            _ready.add(self.key)
        thing, states = pickle.loads(self.payload)
        originals = [(holder, _attributes(holder)) for holder, _ in states]
        modules = {name for files in self.sources for name in files.modules}
        not_yet_imported = modules - sys.modules.keys()
        try:
            for holder, state in states:
                _put(holder, _attributes(holder) | state)
                _empty_caches(holder)
            yield thing
        finally:
            for holder, attributes in originals:
                _put(holder, attributes)
                _empty_caches(holder)
            for name in not_yet_imported:
                sys.modules.pop(name, None)
