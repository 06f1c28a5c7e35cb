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


@kernel
def push(heap: Heap, size: int, item: int, key: float) -> int:
    """Insert `item` or lower its key. Return the new size."""
    keys, items, slots = heap
    slot = int(slots[item])
    if slot < 0:
        slot = size
        size += 1
    while slot > 0:
        parent = (slot - 1) >> 1
        if keys[parent] <= key:
            break
        keys[slot], items[slot] = keys[parent], items[parent]
        slots[items[slot]] = slot
        slot = parent
    keys[slot], items[slot], slots[item] = key, item, slot
    return size


@kernel
def pop(heap: Heap, size: int) -> tuple[int, int]:
    """Remove the item with the least key. Return it and the new size."""
    keys, items, slots = heap
    size -= 1
    least, item, key = int(items[0]), items[size], keys[size]
    slot, child = 0, 1
    while child < size:
        # Slot `size` still holds the moving item, so it is safe to compare with.
        child += keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[slot], items[slot] = keys[child], items[child]
        slots[items[slot]] = slot
        slot, child = child, 2 * child + 1
    keys[slot], items[slot], slots[item] = key, item, slot
    slots[least] = -1
    return least, size


@kernel
def clear(heap: Heap, size: int) -> None:
    for slot in range(size):
        heap.slots[heap.items[slot]] = -1
