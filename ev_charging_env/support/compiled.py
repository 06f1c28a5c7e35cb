"""The decorators for compiled functions, and where their machine code is cached."""

import functools
import gc
import hashlib
import multiprocessing
import os
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core import event

from .console import say
from .numba_internals import NO_REFERENCE_COUNTS, compile_as, enable_cache, entry_point

F = TypeVar("F", bound=Callable[..., Any])
R = TypeVar("R")

_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS = {"error_model": "numpy", "forceinline": True, "no_cfunc_wrapper": True}
_OPTIONS |= NO_REFERENCE_COUNTS


def cache_folder() -> Path:
    """Return the folder for compiled code and downloads."""
    return Path(os.environ.get("EV_CHARGING_CACHE") or platformdirs.user_cache_dir("ev-charging"))


@functools.cache
def _source(path: Path) -> bytes:
    return path.read_bytes()


@functools.cache
def _imported_files(path: Path) -> list[Path]:
    """Return the files of the package that one of them imports at its top."""
    found = []
    for dots, module, names in _RELATIVE_IMPORT.findall(_source(path).decode()):
        place = path.parents[len(dots) - 1].joinpath(*module.split("."))
        modules = [place] if module else []
        if place.is_dir():
            modules += [place / name for name in re.findall(r"\w+", names)]
        found += [each.with_suffix(".py") for each in modules]
    return [each for each in found if each.is_file()]


@functools.cache
def source_digest(path: Path) -> str:
    """Hash a file and all that it imports. Numba itself watches only a kernel's own file."""
    files = [path]
    for file in files:
        files += [each for each in _imported_files(file) if each not in files]
    return hashlib.sha256(b"".join(map(_source, files))).hexdigest()[:12]


def _kernel_folder(function: Callable[..., Any]) -> str:
    path = Path(function.__code__.co_filename)
    digest = source_digest(path) if path.is_file() else "elsewhere"
    return str(Path(numba.config.CACHE_DIR or cache_folder()) / "numba" / digest)


def _is_ours(dispatcher: Any) -> bool:
    return str(dispatcher.py_func.__module__).startswith("ev_charging_env.")


class _PauseCollector(event.Listener):  # type: ignore[misc]
    """Compiling makes millions of objects. Collecting garbage meanwhile costs a tenth more."""

    _paused_for: Any = None

    def on_start(self, compiling: Any) -> None:
        dispatcher = compiling.data["dispatcher"]
        if gc.isenabled() and _is_ours(dispatcher):
            self._paused_for = dispatcher
            gc.disable()

    def on_end(self, compiling: Any) -> None:
        if compiling.data["dispatcher"] is self._paused_for:
            self._paused_for = None
            gc.enable()


class _TellTerminal(event.Listener):  # type: ignore[misc]
    """Says once why a command is silent for some seconds."""

    _has_told = False

    def on_start(self, compiling: Any) -> None:
        if self._has_told or not _is_ours(compiling.data["dispatcher"]):
            return
        self._has_told = True
        is_worker = multiprocessing.parent_process() is not None
        if sys.stderr is not None and sys.stderr.isatty() and not is_worker:
            say("Compiling ev-charging-env's inner loops. This takes some seconds, and only once.")

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _PauseCollector())
event.register("numba:compile", _TellTerminal())


def kernel(function: F) -> F:
    """Compile a function that Python calls. It must allocate no arrays."""
    if numba.config.DISABLE_JIT:
        # Compiled code wraps integers and makes infinities without a word, and we rely on that.
        return np.errstate(all="ignore")(function)
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _kernel_folder(function)
    try:
        enable_cache(dispatcher)
    finally:
        numba.config.CACHE_DIR = users_folder
    return cast(F, dispatcher)


def inlined(function: F) -> F:
    """Let kernels call a function. Called from Python, it stays plain Python.

    It needs no way in from Python, which would take as long to compile as the function itself.
    """
    if not numba.config.DISABLE_JIT:
        compile_as(function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))
    return function


def bind_kernel(
    function: Callable[..., R], *arguments: Any, later: Sequence[Any] = ()
) -> Callable[..., R]:
    """Return a kernel with its first arguments fixed, to be called many times.

    Numba works out the types of all arguments at every call, which for a leg takes longer than
    the work. Here that is done once. So the other arguments must have exactly the types of the
    examples in `later`: nothing checks them.
    """
    if not numba.config.DISABLE_JIT:
        types = tuple(numba.typeof(value) for value in (*arguments, *later))
        function = entry_point(function, types)
    return functools.partial(function, *arguments)
