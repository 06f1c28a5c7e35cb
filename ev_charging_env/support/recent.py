"""A cache of the things that were asked for last."""

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")


class Recent(Generic[K, V]):
    """Unlike `functools.lru_cache`, it can belong to an object. A copy starts empty."""

    def __init__(self, most: int) -> None:
        self._most = max(most, 1)
        self._held: dict[K, V] = {}  # the last asked for comes last

    def __reduce__(self) -> tuple[Any, ...]:
        return Recent, (self._most,)

    def get(self, key: K, make: Callable[[K], V]) -> V:
        value = self._held.pop(key, None)
        if value is None:
            value = make(key)
        self._held[key] = value
        if len(self._held) > self._most:
            self._held.pop(next(iter(self._held)), None)
        return value
