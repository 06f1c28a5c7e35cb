"""A stop at a station that is out, and the tow of a vehicle that this strands."""

from typing import NamedTuple

import numpy as np

from ..network.charging import can_drive, charge_work_j, charged_j, full_stop
from ..network.heap import Heap, clear, new_heap, pop, push
from ..network.position import BETWEEN_LEVELS
from ..support.arrays import Floats, Ints, Record
from ..support.compiled import inlined
from . import faults
from .moves import Moves


class Rescue(NamedTuple):
    """The cost of a tow, and room for the searches after a failure. Arrays are by station."""

    tow_s: float
    searches: Ints  # one number: how many there have been
    seen_in: Ints  # the last search that reached it
    stack: Ints
    towed_s: Floats
    heap: Heap


def new_rescue(tow_s: float, n_stations: int) -> Rescue:
    return Rescue(
        tow_s=tow_s,
        searches=np.zeros(1, np.int64),
        seen_in=np.zeros(n_stations, np.int64),
        stack=np.zeros(n_stations, np.int64),
        towed_s=np.zeros(n_stations),
        heap=new_heap(n_stations),
    )


@inlined
def _nearness(places: Floats, one: int, other: int) -> float:
    return float(
        places[one, 0] * places[other, 0]
        + places[one, 1] * places[other, 1]
        + places[one, 2] * places[other, 2]
    )


@inlined
def has_way(moves: Moves, rescue: Rescue, down: Ints, station: int, held_j: float) -> bool:
    """Say whether working stations lead to the destination.

    The search goes on from the station that is nearest to it, and so is mostly over in a few legs.
    """
    rules = moves.rules
    legs = moves.legs
    stack = rescue.stack
    rescue.searches[0] += 1
    search = rescue.searches[0]
    size = 0
    while True:
        best_place = size
        best_nearness = -np.inf
        for leg in range(legs.first[station], legs.first[station + 1]):
            head = legs.other[leg]
            if not can_drive(rules, held_j, legs.energy_j[leg], head):
                continue
            if head == rules.destination:
                return True
            if down[head] or rescue.seen_in[head] == search:
                continue
            rescue.seen_in[head] = search
            stack[size] = head
            nearness = _nearness(moves.places, head, rules.destination)
            if nearness > best_nearness:
                best_place = size
                best_nearness = nearness
            size += 1
        if size == 0:
            return False
        size -= 1
        best_place = min(best_place, size)
        station = stack[best_place]
        stack[best_place] = stack[size]
        held_j = rules.levels_j[-1]


@inlined
def _tow_target(moves: Moves, rescue: Rescue, down: Ints, start: int) -> int:
    """Return the place with a way on that is nearest by driving time, or -1 if there is none.

    The destination is such a place. The time is left in `rescue.towed_s`.
    """
    legs = moves.legs
    for each in range(len(rescue.towed_s)):
        rescue.towed_s[each] = np.inf
    rescue.towed_s[start] = 0.0
    size = push(rescue.heap, 0, start, 0.0)
    while size:
        station, size = pop(rescue.heap, size)
        is_target = station == moves.rules.destination
        if not is_target and not down[station]:
            is_target = has_way(moves, rescue, down, station, moves.rules.levels_j[-1])
        if is_target:
            clear(rescue.heap, size)
            return station
        for leg in range(legs.first[station], legs.first[station + 1]):
            head = legs.other[leg]
            time_s = rescue.towed_s[station] + legs.time_s[leg]
            if time_s < rescue.towed_s[head]:
                rescue.towed_s[head] = time_s
                size = push(rescue.heap, size, head, time_s)
    return -1


@inlined
def _tow(moves: Moves, rescue: Rescue, down: Ints, leg: Record) -> None:
    """Let the leg go on to where the vehicle is towed. There it charges to full."""
    rules = moves.rules
    target = _tow_target(moves, rescue, down, leg.station)
    if target < 0:
        leg.fault = faults.NO_ALLOWED_LEG
        return
    n_levels = len(rules.levels_j)
    leg.stranded = True
    leg.tow_time_s = rescue.tow_s + rescue.towed_s[target]
    leg.drive_time_s += leg.tow_time_s
    leg.arrival_s += leg.tow_time_s
    leg.station = target
    leg.stop = full_stop(n_levels, target)
    leg.arrived = target == rules.destination
    leg.stopped = not leg.arrived
    if leg.stopped:
        leg.overhead_time_s += rules.overhead_s
        leg.needed_j = charged_j(rules, leg.arrival_j, 0.0, n_levels - 1)
        leg.work_j = charge_work_j(rules, target, leg.arrival_j, 0.0, n_levels - 1)
        leg.charge_j = rules.levels_j[-1]


@inlined
def fail_if_down(moves: Moves, rescue: Rescue, down: Ints, leg: Record) -> None:
    """Turn a leg's stop into a failure if its station is out. That comes before its regret."""
    if not leg.stopped or not down[leg.station]:
        return
    leg.failed = True
    leg.failed_station = leg.station
    leg.stopped = False
    leg.stop = BETWEEN_LEVELS
    leg.charge_j = leg.arrival_j
    leg.needed_j = 0.0
    leg.work_j = 0.0
    if not has_way(moves, rescue, down, leg.station, leg.charge_j):
        _tow(moves, rescue, down, leg)
