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
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType, MethodType, ModuleType
from typing import Any

from ..support.errors import InputError
from .pickling import Copier, digest
from .sources import OUR_PACKAGES, Sources, own_path

State = dict[str, Any]
_DEFAULTS = ("__defaults__", "__kwdefaults__")
_ready: set[str] = set()  # the snapshots whose sources this process has


def _is_users(module: str) -> bool:
    return module == "__main__" or own_path(module) is not None


def _attributes(holder: Any) -> State:
    if isinstance(holder, FunctionType):
        return vars(holder) | {name: getattr(holder, name) for name in _DEFAULTS}
    return dict(vars(holder))


def _holders(holder: Any, module: str, name: str = "") -> Iterator[Any]:
    """Yield a module or class, and the classes and functions that are defined in it."""
    yield holder
    for key, value in _attributes(holder).items():
        inside = issubclass(type(value), type | FunctionType) and type(value) is not enum.EnumType
        if inside and (value.__module__, value.__qualname__) == (module, name + key):
            yield from _holders(value, module, f"{name}{key}.")


def _state(holder: Any, module: str, met: set[str]) -> State:
    """Return what a holder has besides its own code, and add the modules that this needs."""
    state = {}
    for name, value in _attributes(holder).items():
        kind = type(value)
        if issubclass(kind, type | FunctionType):  # Imported, or patched in from elsewhere.
            wanted = value.__module__ != module and _is_users(value.__module__ or "")
        else:
            is_code = hasattr(kind, "__get__") and kind is not MethodType
            special = name.startswith(("__", "_abc_", "@")) and name not in _DEFAULTS
            wanted = not (is_code or special or issubclass(kind, ModuleType))
        if wanted:
            with contextlib.suppress(Exception):  # A lock or a connection stays as it is.
                pickle.loads((copier := Copier(_is_users)).dumps(value))
                state[name] = value
                met |= copier.met
    return state


def _put(holder: Any, attributes: State) -> None:
    now = _attributes(holder)
    for name in now.keys() - attributes.keys():
        delattr(holder, name)
    for name, value in attributes.items():
        if name not in now or now[name] is not value:
            setattr(holder, name, value)


@dataclass(frozen=True)
class Snapshot:
    """`digest` changes with the data and the source, but proves nothing about behaviour."""

    payload: bytes
    sources: list[Sources]
    digest: str
    key: str

    @classmethod
    def take(cls, thing: Any, what: str, classes: tuple[type, ...] = ()) -> Snapshot:
        """Freeze `thing`. The attributes of `classes` are held even if they are installed."""
        try:
            pickle.loads((copier := Copier(_is_users)).dumps(thing))
        except Exception as error:
            raise InputError(
                f"{what} cannot be copied for each run ({type(error).__name__}: {error}). "
                "Create such things in the constructor instead."
            ) from error
        met, done = copier.met, set[str]()
        states, sources = list[tuple[Any, State]](), dict[str, Sources]()
        for kind in classes:
            top = kind.__module__.split(".")[0]
            if top in met and not (
                top in (*OUR_PACKAGES, *sys.stdlib_module_names) or _is_users(top)
            ):
                holders = _holders(kind, kind.__module__, f"{kind.__qualname__}.")
                states += [(holder, _state(holder, kind.__module__, met)) for holder in holders]
        while waiting := sorted(met - done):
            done.update(waiting)
            for name in (name for name in waiting if name in sys.modules and own_path(name)):
                top = name.split(".")[0]
                if top not in sources and (files := Sources.of_module(top)):
                    sources[top] = files
                    met |= files.imports.union(files.modules)
                states += [(h, _state(h, name, met)) for h in _holders(sys.modules[name], name)]
        main = Path(getattr(sys.modules["__main__"], "__file__", ""))
        payload = Copier(_is_users).dumps((thing, states))
        texts = [files.digest for files in sources.values()]
        texts += (
            [main.read_text(errors="replace")] if b"__main__" in payload and main.is_file() else []
        )
        _ready.add(key := uuid.uuid4().hex)
        return cls(payload, list(sources.values()), digest((thing, states, texts), _is_users), key)

    @contextlib.contextmanager
    def fresh(self) -> Iterator[Any]:
        """Yield a new copy. Afterwards, the user's modules are as they were."""
        if self.key not in _ready:
            for files in self.sources:
                files.install()
            _ready.add(self.key)
        thing, states = pickle.loads(self.payload)
        originals = [(holder, _attributes(holder)) for holder, _ in states]
        unimported = {name for files in self.sources for name in files.modules} - sys.modules.keys()
        try:
            for holder, state in states:
                _put(holder, _attributes(holder) | state)
            yield thing
        finally:
            for holder, attributes in originals:
                _put(holder, attributes)
            for name in unimported:
                sys.modules.pop(name, None)
