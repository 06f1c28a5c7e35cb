"""A cache of the things that were asked for last."""

from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")


class Recent(Generic[K, V]):
    """Unlike `functools.lru_cache`, it can belong to an object. A copy starts empty."""

    def __init__(self, most: int) -> None:
        self._most, self._held = max(most, 1), dict[K, V]()

    def __reduce__(self) -> tuple[Any, ...]:
        return Recent, (self._most,)

    def get(self, key: K, make: Callable[[K], V]) -> V:
        value = self._held.pop(key, None)
        self._held[key] = value = make(key) if value is None else value
        if len(self._held) > self._most:
            self._held.pop(next(iter(self._held)), None)
        return value
