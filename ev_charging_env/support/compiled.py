"""The decorator for Numba kernels, and where their machine code is cached."""

import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

F = TypeVar("F", bound=Callable[..., Any])

# Kernels never allocate, so Numba's reference counting (_nrt) is only a cost.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "forceinline": True}


def cache_folder() -> Path:
    """Return the folder for compiled code and downloads."""
    return Path(os.environ.get("EV_CHARGING_CACHE") or platformdirs.user_cache_dir("ev-charging"))


@functools.cache
def _kernel_folder() -> str:
    # Numba notices a change to a kernel's own file, but not to the files of those that it calls.
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        if b"@kernel" in (source := path.read_bytes()):
            digest.update(source)
    return str(Path(numba.config.CACHE_DIR or cache_folder()) / f"numba-{digest.hexdigest()[:12]}")


def kernel(function: F) -> F:
    """Compile a function that allocates no arrays, with a cache where one can be written."""
    folder, users_folder = _kernel_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(F, numba.njit(**_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_folder
