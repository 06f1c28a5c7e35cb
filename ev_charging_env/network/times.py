"""Dijkstra's search over all stops: back from the destination, and forward from a start."""

import numpy as np

from ..support.arrays import Floats
from ..support.compiled import inlined, kernel
from .charging import (
    Legs,
    Rules,
    StationCosts,
    arrival_level,
    can_drive,
    charge_work_j,
    charged_j,
    full_stop,
    later_wait_s,
    next_level_s,
    stop_s,
)
from .heap import Heap, pop, push


@inlined
def _improve(times_s: Floats, heap: Heap, size: int, stop: int, time_s: float) -> int:
    """Give a stop this time, if it is better. Return the heap's new size."""
    if time_s < times_s[stop]:
        times_s[stop] = time_s
        return push(heap, size, stop, time_s)
    return size


@kernel
def search_back(
    rules: Rules,
    legs_in: Legs,
    costs: StationCosts,
    heap: Heap,
    leaving_s: Floats,
    charging_s: Floats,
) -> None:
    """Fill in each stop's time to go: leaving it at once, and if the vehicle may charge on."""
    n_levels = len(rules.levels_j)
    goal = full_stop(n_levels, rules.destination)
    always_full = n_levels == 1 and rules.curve is None and rules.reserve_j == 0
    leaving_s[goal] = 0.0
    size = _improve(charging_s, heap, 0, goal, 0.0)
    while size:
        stop, size = pop(heap, size)
        station, level = divmod(stop, n_levels)
        onward_s = charging_s[stop]
        has_level_below = level > 0 and stop != goal
        if has_level_below:
            total_s = onward_s + next_level_s(rules, costs, station, level - 1)
            size = _improve(charging_s, heap, size, stop - 1, total_s)

        if costs.queue_s[station] == np.inf and stop != goal:
            continue  # It is shut, so no leg to it can win.

        # Unsigned indices spare Numba a check for negative ones.
        first = np.uint64(legs_in.first[station])
        end = np.uint64(legs_in.first[station + 1])
        if always_full and stop != goal:  # The loop further down, without the work on levels.
            queue_s = costs.queue_s[station] + rules.overhead_s
            s_per_j = costs.s_per_j[station]
            for leg in range(first, end):
                wait_s = queue_s + legs_in.energy_j[leg] * s_per_j
                total_s = legs_in.time_s[leg] + wait_s + onward_s
                tail = np.uint32(legs_in.other[leg])
                if total_s < charging_s[tail]:
                    leaving_s[tail] = total_s
                    size = _improve(charging_s, heap, size, int(np.int64(tail)), total_s)
            continue

        for leg in range(first, end):
            if legs_in.other[leg] == rules.destination:
                continue  # A trip ends there.
            energy_j = legs_in.energy_j[leg]
            for held_level in range(n_levels - 1, -1, -1):
                held_j = rules.levels_j[held_level]
                if not can_drive(rules, held_j, energy_j, station):
                    break
                if charged_j(rules, held_j, energy_j, level) < 0:
                    continue
                if has_level_below and charged_j(rules, held_j, energy_j, level - 1) >= 0:
                    break  # From here down, the vehicle passes a lower level first.
                work_j = charge_work_j(rules, station, held_j, energy_j, level)
                total_s = legs_in.time_s[leg] + stop_s(rules, costs, station, work_j) + onward_s
                before = legs_in.other[leg] * n_levels + held_level
                if total_s < leaving_s[before]:
                    leaving_s[before] = total_s
                    size = _improve(charging_s, heap, size, before, total_s)


@kernel
def search_forward(
    rules: Rules,
    legs: Legs,
    costs: StationCosts,
    later_s: Floats,
    clock_s: float,
    heap: Heap,
    station: int,
    held_j: float,
    reached_s: Floats,
) -> None:
    """Fill in the earliest that each stop can be left, counted from leaving `station`."""
    n_levels = len(rules.levels_j)
    so_far_s = 0.0  # The start has no time of its own, since a route may come back to charge.
    size = 0
    while True:
        if station != rules.destination:
            for leg in range(legs.first[station], legs.first[station + 1]):
                head = legs.other[leg]
                drive_s = legs.time_s[leg]
                energy_j = legs.energy_j[leg]
                if not can_drive(rules, held_j, energy_j, head):
                    continue
                level = arrival_level(rules, held_j, energy_j, head)
                work_j = charge_work_j(rules, head, held_j, energy_j, level)
                wait_s = stop_s(rules, costs, head, work_j)
                wait_s += later_wait_s(rules, later_s, head, clock_s + so_far_s + drive_s)
                after = head * n_levels + level
                size = _improve(reached_s, heap, size, after, so_far_s + drive_s + wait_s)

        if size == 0:
            return
        stop, size = pop(heap, size)
        so_far_s = reached_s[stop]
        station, level = divmod(stop, n_levels)
        held_j = rules.levels_j[level]
        if level + 1 < n_levels:
            total_s = so_far_s + next_level_s(rules, costs, station, level)
            size = _improve(reached_s, heap, size, stop + 1, total_s)
