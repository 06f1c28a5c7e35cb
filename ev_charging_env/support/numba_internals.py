"""All that we use of Numba beyond its documented interface. `test_compiled.py` watches it."""

import contextlib
import hashlib
import pickle
from typing import Any

import numba
from numba.core import caching, serialize

#: Kernels never allocate, so counting references to their arrays is only a cost. With the
#: counts, a trip of Thompson sampling takes 4.3 times as long, and a step 1.5 times.
NO_REFERENCE_COUNTS = {"_nrt": False}


class _CheckedCode(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Stores machine code with its checksum, as loading damaged code would crash the process."""

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        content = serialize.dumps(super().reduce(compiled))
        return content, hashlib.sha256(content).digest()

    def rebuild(self, context: Any, stored: tuple[bytes, bytes]) -> Any:
        content, checksum = stored
        if hashlib.sha256(content).digest() != checksum:
            raise ValueError("The cached code is damaged.")
        return super().rebuild(context, pickle.loads(content))


class _ForgivingCache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's own cache raises if its files are damaged or its disk is full. This one compiles."""

    _impl_class = _CheckedCode

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Damaged bytes can raise anything.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)


def enable_cache(dispatcher: Any) -> None:
    """Cache a function's machine code, if there is a folder that can be written."""
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher._cache = _ForgivingCache(dispatcher.py_func)  # noqa: SLF001


def entry_point(dispatcher: Any, types: tuple[Any, ...]) -> Any:
    """Return the machine code for these types, as a function that takes them on trust."""
    return dispatcher.compile(types)


def compile_as(function: Any, dispatcher: Any) -> None:
    """Make compiled code take a plain function for this dispatcher.

    Numba's own `register_jitable` compiles it again for each kind of caller.
    """
    vars(function).update(dispatcher=dispatcher, _numba_type_=numba.typeof(dispatcher))
