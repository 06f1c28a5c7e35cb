"""Seeding the global generators of Python, NumPy and torch for the length of a run."""

import contextlib
import importlib.abc
import importlib.machinery
import importlib.util
import random
import sys
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

import numpy as np


class _TorchWatcher(importlib.abc.MetaPathFinder):
    """Calls back once torch has been imported, which an agent may do in the middle of a run."""

    def __init__(self, imported: Callable[[ModuleType], None]) -> None:
        self._imported = imported
        self._searching = False

    def find_spec(self, name: str, *_: Any, **__: Any) -> importlib.machinery.ModuleSpec | None:
        if name != "torch" or self._searching:
            return None
        self._searching = True
        try:
            spec: Any = importlib.util.find_spec(name)
        finally:
            self._searching = False
        if spec is None:
            return None
        execute = spec.loader.exec_module

        def execute_and_call_back(module: ModuleType) -> None:
            del spec.loader.exec_module
            with _kept_generators():  # Importing it must not move the others.
                execute(module)
            self._imported(module)

        spec.loader.exec_module = execute_and_call_back
        return spec  # type: ignore[no-any-return]


@contextlib.contextmanager
def _kept_generators() -> Iterator[None]:
    python_state = random.getstate()
    numpy_state = np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


@contextlib.contextmanager
def global_seeds(seed: int) -> Iterator[None]:
    """Seed the generators, and put them back afterwards. This never imports torch itself."""
    with _kept_generators(), contextlib.ExitStack() as undo:

        def seed_torch(torch: ModuleType) -> None:
            in_use = range(torch.cuda.device_count() if torch.cuda.is_initialized() else 0)
            undo.enter_context(torch.random.fork_rng(devices=in_use))
            torch.manual_seed(seed % 2**64)

        random.seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002
        torch = sys.modules.get("torch")
        if torch:
            seed_torch(torch)
        else:
            watcher = _TorchWatcher(seed_torch)
            sys.meta_path.insert(0, watcher)
            undo.callback(sys.meta_path.remove, watcher)
        yield
