"""What kernels read of each world and destination, in slots that vehicles share."""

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

_MOST_IDLE_BYTES = 1_000_000_000  # With a clock, a slot of Sweden1 takes 16 MB, and 0.1 s to make.


class Tables(NamedTuple):
    """On the shelf, each array has a first axis more: the slot."""

    lowest_level: Ints
    referee: Any  # a named tuple of arrays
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


class Shelf:
    """A slot that no vehicle holds is kept while there is room, in case one comes back to it."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._labels: list[_Label] = []  # by slot
        self._slots: dict[tuple[int, int], int] = {}  # by the label's key
        self._holders = Counter[int]()  # by slot
        self._idle: dict[int, None] = {}  # slots, the longest idle first
        #: It is replaced when the shelf grows.
        self.stacked: Any = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)  # The copied worlds have other ids.
        self._slots = {label.key: slot for slot, label in enumerate(self._labels)}

    def in_slot(self, slot: int) -> Tables:
        tables: Tables = _mapped(lambda stack: stack[slot], self.stacked)
        return tables

    def acquire(self, world: World, destination: int) -> int:
        """Return the slot of these tables. It stays theirs until it is released."""
        slot = self._slots.get((id(world), destination))
        if slot is None:
            slot = self._add(_Label(world, destination))
        self._holders[slot] += 1
        self._idle.pop(slot, None)
        return slot

    def is_as_it_was(self, slot: int) -> bool:
        """Say whether a user's world still has the means that its tables were made from."""
        label = self._labels[slot]
        return fingerprint(label.world) == label.fingerprint

    def release(self, slot: int) -> None:
        self._holders[slot] -= 1
        if not self._holders[slot]:
            self._idle[slot] = None

    def _make(self, label: _Label) -> Tables:
        stations = self._task.stations
        if stations.by_a_user:
            check_users_world(label.world, stations.model)
        graph = self._task.graphs.to(label.destination)
        return Tables(
            lowest_level=graph.lowest_level,
            referee=stations.referee.tables(label.world, graph, self._task.moves(graph)),
            stations=stations.fast_path and stations.fast_path.tables(label.world),
        )

    def _spare_slot(self, slot_bytes: int) -> int | None:
        """Return an idle slot: of a world that all have left, or any if too many are idle."""
        if len(self._idle) * slot_bytes > _MOST_IDLE_BYTES:
            return next(iter(self._idle))
        held = (label for slot, label in enumerate(self._labels) if slot not in self._idle)
        in_use = {id(label.world) for label in held} if self._idle else set()
        for slot in self._idle:
            if id(self._labels[slot].world) not in in_use:
                return slot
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

        slot = self._spare_slot(sum(array.nbytes for array in arrays))
        if slot is None:
            slot = len(self._labels)
            if self.stacked is None or slot == len(self.stacked.lowest_level):
                self._grow(like=tables)
            self._labels.append(label)
        else:
            del self._slots[self._labels[slot].key]
            self._labels[slot] = label
        self._slots[label.key] = slot
        for array, stack in zip(arrays, _arrays(self.stacked), strict=True):
            copy_into(stack[slot], array)
        return slot
