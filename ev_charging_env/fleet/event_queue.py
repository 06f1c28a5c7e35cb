"""The vehicles by their next events, as a binary heap. In a tie, the lower number is first."""

from typing import NamedTuple

from ..support.arrays import Floats, Ints
from ..support.compiled import inlined


class EventQueue(NamedTuple):
    vehicles: Ints  # the heap. The first is due first.
    due_s: Floats  # by vehicle; inf once it has arrived


@inlined
def _is_before(event_queue: EventQueue, one: int, other: int) -> bool:
    if event_queue.due_s[one] == event_queue.due_s[other]:
        return one < other
    return bool(event_queue.due_s[one] < event_queue.due_s[other])


@inlined
def put_off_first(event_queue: EventQueue, due_s: float) -> None:
    """Give the first vehicle a later event, and let it sink to its place."""
    heap = event_queue.vehicles
    vehicle = heap[0]
    event_queue.due_s[vehicle] = due_s
    place = 0
    while 2 * place + 1 < len(heap):
        child = 2 * place + 1
        if child + 1 < len(heap) and _is_before(event_queue, heap[child + 1], heap[child]):
            child += 1
        if _is_before(event_queue, vehicle, heap[child]):
            break
        heap[place] = heap[child]
        place = child
    heap[place] = vehicle
