"""A binary min-heap with decrease-key, for the compiled searches. Callers keep its size."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.compiled import inlined

# Unsigned indices spare Numba a check for negative ones at every access.
_ONE = np.uint64(1)


class Heap(NamedTuple):
    keys: Floats  # by place
    items: Ints  # by place
    places: Ints  # where each item lies, or -1


def new_heap(n_items: int) -> Heap:
    return Heap(
        keys=np.empty(n_items),
        items=np.empty(n_items, np.int32),
        places=np.full(n_items, -1, np.int32),
    )


@inlined
def _place(heap: Heap, place: np.uint64, item: int, key: float) -> None:
    heap.keys[place] = key
    heap.items[place] = item
    heap.places[np.uint32(item)] = place


@inlined
def push(heap: Heap, size: int, item: int, key: float) -> int:
    """Insert `item` or lower its key. Return the new size."""
    if heap.places[np.uint64(item)] < 0:
        place = np.uint64(size)
        size += 1
    else:
        place = np.uint64(heap.places[np.uint64(item)])
    while place > 0:
        parent = (place - _ONE) >> _ONE
        if heap.keys[parent] <= key:
            break
        _place(heap, place, heap.items[parent], heap.keys[parent])
        place = parent
    _place(heap, place, item, key)
    return size


@inlined
def pop(heap: Heap, size: int) -> tuple[int, int]:
    """Remove the item with the least key. Return it and the new size."""
    least = int(heap.items[0])

    # The last item sinks from the top to its place.
    last = np.uint64(size - 1)
    item = heap.items[last]
    key = heap.keys[last]
    place = np.uint64(0)
    child = _ONE
    while child < last:
        # Take the lesser child with no branch, as the processor could not predict one.
        # Place `last` still holds the sinking item, so it is safe to compare with.
        child += np.uint64(heap.keys[child + _ONE] < heap.keys[child])
        if heap.keys[child] >= key:
            break
        _place(heap, place, heap.items[child], heap.keys[child])
        place = child
        child = place + place + _ONE
    _place(heap, place, item, key)
    heap.places[least] = -1
    return least, size - 1


@inlined
def clear(heap: Heap, size: int) -> None:
    for place in range(size):
        heap.places[heap.items[place]] = -1
