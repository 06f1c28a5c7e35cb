"""What kernels read of each world and destination, in indices that vehicles share."""

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..stations.model import World
from ..support.arrays import Ints, copy_into
from ..support.errors import InputError
from .task import Task
from .worlds import check_users_world, fingerprint

_MOST_IDLE_BYTES = (
    1_000_000_000  # With a clock, an entry of Sweden1 takes 16 MB, and 0.1 s to make.
)


class Tables(NamedTuple):
    """On the table cache, each array has a first axis more: the index."""

    lowest_level: Ints
    regret: Any  # a named tuple of arrays
    stations: Any  # another, if the worlds have a fast path


def _arrays(tables: Any) -> list[NDArray[Any]]:
    if isinstance(tables, np.ndarray):
        return [tables]
    return [array for part in tables or () for array in _arrays(part)]


def _mapped(change: Callable[[NDArray[Any]], NDArray[Any]], tables: Any) -> Any:
    """Return the same nested tuples, with each array changed."""
    if tables is None:
        return None
    if isinstance(tables, np.ndarray):
        return change(tables)
    return type(tables)(*(_mapped(change, part) for part in tables))


class _Label(NamedTuple):
    world: World
    destination: int
    fingerprint: int = 0  # of a user's world, when its tables were made

    @property
    def key(self) -> tuple[int, int]:
        return id(self.world), self.destination  # A user's world need not be hashable.


class TableCache:
    """An entry that no vehicle holds is kept while there is room, in case one comes back to it."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._labels: list[_Label] = []  # by index
        self._indices: dict[tuple[int, int], int] = {}  # by the label's key
        self._holders = Counter[int]()  # by index
        self._idle: dict[int, None] = {}  # indices, the longest idle first
        #: It is replaced when the table cache grows.
        self.stacked: Any = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)  # The copied worlds have other ids.
        self._indices = {label.key: index for index, label in enumerate(self._labels)}

    def at_index(self, index: int) -> Tables:
        tables: Tables = _mapped(lambda stack: stack[index], self.stacked)
        return tables

    def acquire(self, world: World, destination: int) -> int:
        """Return the index of these tables. It stays theirs until it is released."""
        index = self._indices.get((id(world), destination))
        if index is None:
            index = self._add(_Label(world, destination))
        self._holders[index] += 1
        self._idle.pop(index, None)
        return index

    def is_as_it_was(self, index: int) -> bool:
        """Say whether a user's world still has the means that its tables were made from."""
        label = self._labels[index]
        return fingerprint(label.world) == label.fingerprint

    def release(self, index: int) -> None:
        self._holders[index] -= 1
        if not self._holders[index]:
            self._idle[index] = None

    def _make(self, label: _Label) -> Tables:
        stations = self._task.stations
        if stations.by_a_user:
            check_users_world(label.world, stations.model)
        graph = self._task.graphs.to(label.destination)
        return Tables(
            lowest_level=graph.lowest_level,
            regret=stations.regret.tables(label.world, graph, self._task.moves(graph)),
            stations=stations.fast_path and stations.fast_path.tables(label.world),
        )

    def _spare_index(self, entry_bytes: int) -> int | None:
        """Return an idle index: of a world that all have left, or any if too many are idle."""
        if len(self._idle) * entry_bytes > _MOST_IDLE_BYTES:
            return next(iter(self._idle))
        held = (label for index, label in enumerate(self._labels) if index not in self._idle)
        in_use = {id(label.world) for label in held} if self._idle else set()
        for index in self._idle:
            if id(self._labels[index].world) not in in_use:
                return index
        return None

    def _grow(self, like: Tables) -> None:
        size = 2 * len(self._labels) + 1
        grown = _mapped(lambda array: np.zeros((size, *array.shape), array.dtype), like)
        for new, old in zip(_arrays(grown), _arrays(self.stacked), strict=False):
            new[: len(old)] = old
        self.stacked = grown

    def _add(self, label: _Label) -> int:
        tables = self._make(label)
        if self._task.stations.by_a_user:
            label = label._replace(fingerprint=fingerprint(label.world))
        arrays = _arrays(tables)
        for array, stack in zip(arrays, _arrays(self.stacked), strict=False):
            if array.shape != stack.shape[1:]:
                raise InputError(
                    "The worlds of one model must divide the day alike, but their mean_queue_s "
                    f"have the shapes {stack.shape[1:]} and {array.shape}."
                )

        index = self._spare_index(sum(array.nbytes for array in arrays))
        if index is None:
            index = len(self._labels)
            if self.stacked is None or index == len(self.stacked.lowest_level):
                self._grow(like=tables)
            self._labels.append(label)
        else:
            del self._indices[self._labels[index].key]
            self._labels[index] = label
        self._indices[label.key] = index
        for array, stack in zip(arrays, _arrays(self.stacked), strict=True):
            copy_into(stack[index], array)
        return index
