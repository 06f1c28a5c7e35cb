"""A binary min-heap with decrease-key, for the compiled searches. Callers keep its size."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.compiled import kernel


class Heap(NamedTuple):
    keys: Floats
    items: Ints
    slots: Ints  # where each item lies, or -1


def new_heap(n_items: int) -> Heap:
    return Heap(np.empty(n_items), np.empty(n_items, np.int32), np.full(n_items, -1, np.int32))


# Unsigned indices spare Numba a check for negative ones at every access.
_ONE = np.uint64(1)


@kernel
def push(heap: Heap, size: int, item: int, key: float) -> int:
    """Insert `item` or lower its key. Return the new size."""
    keys, items, slots = heap
    absent = slots[np.uint64(item)] < 0
    slot = np.uint64(size if absent else slots[np.uint64(item)])
    while slot > 0:
        parent = (slot - _ONE) >> _ONE
        if keys[parent] <= key:
            break
        keys[slot], items[slot] = keys[parent], items[parent]
        slots[np.uint32(items[parent])] = slot
        slot = parent
    keys[slot], items[slot], slots[np.uint64(item)] = key, item, slot
    return size + int(absent)


@kernel
def pop(heap: Heap, size: int) -> tuple[int, int]:
    """Remove the item with the least key. Return it and the new size."""
    keys, items, slots = heap
    last = np.uint64(size - 1)
    least, item, key = int(items[0]), items[last], keys[last]
    slot, child = np.uint64(0), _ONE
    while child < last:
        # Slot `last` still holds the moving item, so it is safe to compare with.
        child += np.uint64(keys[child + _ONE] < keys[child])
        if keys[child] >= key:
            break
        keys[slot], items[slot] = keys[child], items[child]
        slots[np.uint32(items[child])] = slot
        slot, child = child, child + child + _ONE
    keys[slot], items[slot], slots[np.uint32(item)] = key, item, slot
    slots[least] = -1
    return least, size - 1


@kernel
def clear(heap: Heap, size: int) -> None:
    for slot in range(size):
        heap.slots[heap.items[slot]] = -1
