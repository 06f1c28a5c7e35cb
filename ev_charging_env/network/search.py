"""Exact A* over the graph of stops.

The heuristic is the exact time to go at rated power with no queues. Each station's legs are
tried in order of the least time that they can lose against that bound, and only while they
could still beat the last route found. The search pauses when it needs a station that has
`unknowns`, so a caller can leave most stations at a lower bound on their costs.

That heuristic ignores queues, so a tighter bound from `bounds` rules stops out. It never
orders them: many routes tie, and the order decides which of them an agent drives.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, Records, record_type
from ..support.compiled import inlined, kernel
from .charging import (
    Legs,
    Rules,
    StationCosts,
    arrival_level,
    can_drive,
    charge_work_j,
    later_wait_s,
    levels_below,
    next_level_s,
    stop_s,
)
from .heap import Heap, clear, pop, push
from .risk import risk_s

#: Where a search stands.
CURSOR = record_type(
    station=np.int64,  # of the start
    charge_j=float,  # at the start
    goal=np.int64,
    stop=np.int64,  # whose legs are being tried; -1 for the start
    leg=np.int64,  # the next to try
    heap_size=np.int64,
    route_length=np.int64,
    legs_met=np.int64,  # a measure of the work done
    clock_s=float,  # at the start
    stranding_s=float,  # what a vehicle with no way out is taken to lose
)
_ROUNDING_S = 1e-6
_NO_BOUND_S = 1e300


class Search(NamedTuple):
    rules: Rules
    legs: Legs
    least_loss_s: Floats  # by leg
    lower_bound_s: Floats  # by stop
    tight_bound_s: Floats  # by stop; it holds only for the costs that it was made for
    costs: StationCosts
    later_s: Floats  # by station and hour of arrival, the wait above that in `costs`; or empty
    ways_out: Records  # by station, from `risk`; or empty
    unknowns: Ints  # by station
    elapsed_s: Floats  # by stop, the time to beat: the best so far, or the most that could pay
    parent: Ints  # by stop; -1 after the start
    heap: Heap
    route: Ints  # the last route found, from its end to its first stop
    cursor: Records  # one


@inlined
def _after_leg_s(
    search: Search, so_far_s: float, leg: int, held_j: float, level: int
) -> tuple[float, float]:
    """Return the time to drive a leg, and then to queue and charge to `level`."""
    rules = search.rules
    head = search.legs.other[leg]
    drive_s = search.legs.time_s[leg]
    work_j = charge_work_j(rules, head, held_j, search.legs.energy_j[leg], level)
    wait_s = stop_s(rules, search.costs, head, work_j)
    if len(search.ways_out) and head != rules.destination:
        arrival_j = held_j - search.legs.energy_j[leg]
        stranding_s = search.cursor[0].stranding_s
        wait_s += risk_s(search.ways_out, head, arrival_j, rules.overhead_s, stranding_s)
    arrival_s = search.cursor[0].clock_s + so_far_s + drive_s
    return drive_s, wait_s + later_wait_s(rules, search.later_s, head, arrival_s)


@inlined
def _last_route_s(search: Search) -> float:
    """Return the time of the last route at the present costs."""
    cursor = search.cursor[0]
    n_levels = len(search.rules.levels_j)
    total_s = 0.0
    tail = cursor.station
    held_j = cursor.charge_j
    for index in range(cursor.route_length - 1, -1, -1):
        head, level = divmod(search.route[index], n_levels)
        leg = search.legs.first[tail]
        while search.legs.other[leg] != head:
            leg += 1
        drive_s, wait_s = _after_leg_s(search, total_s, leg, held_j, level)
        total_s += drive_s + wait_s
        tail = head
        held_j = search.rules.levels_j[level]
    return total_s


@inlined
def begin(search: Search, station: int, charge_j: float, goal: int) -> None:
    """Start a search. The stations of the last route must be known."""
    cursor = search.cursor[0]
    bound_s = _NO_BOUND_S
    has_same_start = cursor.station == station and cursor.charge_j == charge_j
    if cursor.route_length and has_same_start and cursor.goal == goal:
        last_s = _last_route_s(search) + search.lower_bound_s[goal]
        bound_s = min(last_s * (1 + 1e-12) + _ROUNDING_S, bound_s)
    for stop in range(len(search.elapsed_s)):
        search.elapsed_s[stop] = bound_s - search.lower_bound_s[stop]

    clear(search.heap, cursor.heap_size)
    cursor.station = station
    cursor.charge_j = charge_j
    cursor.goal = goal
    cursor.stop = -1
    cursor.leg = search.legs.first[station]
    cursor.heap_size = 0
    cursor.route_length = 0
    cursor.legs_met = 0


@inlined
def _trace_route(search: Search, stop: int) -> None:
    n_levels = len(search.rules.levels_j)
    length = 0
    while stop >= 0:
        # Charging on through several levels is one stop, at the last of them.
        if length == 0 or search.route[length - 1] // n_levels != stop // n_levels:
            search.route[length] = stop
            length += 1
        stop = search.parent[stop]
    search.cursor[0].route_length = length


@inlined
def _next_promising(
    search: Search, first: int, end: int, held_j: float, so_far_s: float, room_s: float
) -> int:
    """Return the first of these legs that may improve on a stop, or else `end`.

    Nearly all of a search's time is spent here. Unsigned indices spare Numba a check for negative
    ones. `|`, `&` and the sum of comparisons leave no branch that is hard to predict.
    """
    legs = search.legs
    queue_s, s_per_j = search.costs
    levels_j = search.rules.levels_j
    n_levels = np.uint64(len(levels_j))
    so_far_s += search.rules.overhead_s  # Every leg but the last ends in a stop.

    if n_levels == 1:  # The loop further down, without the work on levels.
        for leg in range(np.uint64(first), np.uint64(end)):
            if search.least_loss_s[leg] > room_s:
                break
            head = np.uint32(legs.other[leg])
            wait_s = queue_s[head] + legs.energy_j[leg] * s_per_j[head]
            better = so_far_s + legs.time_s[leg] + wait_s < search.elapsed_s[head]
            if better | (head == search.rules.destination):
                return int(np.int64(leg))
        return end

    n_below = np.uint64(levels_below(search.rules, held_j))
    for leg in range(np.uint64(first), np.uint64(end)):
        if search.least_loss_s[leg] > room_s:
            break
        head = np.uint32(legs.other[leg])
        energy_j = legs.energy_j[leg]
        level = np.uint64(0)
        for lower in range(n_below):
            level += np.uint64(energy_j + (levels_j[lower] - held_j) < 0)
        charge_s = (energy_j + (levels_j[level] - held_j)) * s_per_j[head]
        total_s = so_far_s + legs.time_s[leg] + (queue_s[head] + charge_s)
        better = total_s < search.elapsed_s[head * n_levels + level]
        if (better | (head == search.rules.destination)) & (energy_j <= held_j):
            return int(np.int64(leg))
    return end


@inlined
def _reach(search: Search, stop: int, total_s: float) -> None:
    """Note a way to `stop` from the cursor's, if it is the best so far."""
    cursor = search.cursor[0]
    if total_s < search.elapsed_s[stop]:
        search.elapsed_s[stop] = total_s
        search.parent[stop] = cursor.stop
        estimate_s = total_s + search.lower_bound_s[stop]
        cursor.heap_size = push(search.heap, cursor.heap_size, stop, estimate_s)


@inlined
def _least_to_go_s(search: Search, station: int, held_j: float) -> float:
    """Return the heuristic at a charge. It has none between levels, and then rules nothing out."""
    level = levels_below(search.rules, held_j)
    if search.rules.levels_j[level] != held_j:
        return -np.inf
    return float(search.lower_bound_s[station * len(search.rules.levels_j) + level])


@inlined
def resume(search: Search) -> int:
    """Search on. Return a station whose costs are needed, or -1 when the search is over."""
    rules = search.rules
    legs = search.legs
    cursor = search.cursor[0]
    goal = cursor.goal
    n_levels = len(rules.levels_j)
    while True:
        # The start has no time of its own, since a route may come back to charge there.
        stop = cursor.stop
        station, held_level = divmod(stop, n_levels)
        if stop >= 0:
            held_j = rules.levels_j[held_level]
            so_far_s = search.elapsed_s[stop]
            to_go_s = search.lower_bound_s[stop]
        else:
            station = cursor.station
            held_j = cursor.charge_j
            so_far_s = 0.0
            to_go_s = _least_to_go_s(search, station, held_j)

        # Try the legs that may lose no more than the best route so far has to spare.
        to_beat_s = search.elapsed_s[goal] + search.lower_bound_s[goal] + _ROUNDING_S
        room_s = to_beat_s - so_far_s - to_go_s
        leg = cursor.leg
        end = legs.first[station + 1]
        while True:
            leg = _next_promising(search, leg, end, held_j, so_far_s, room_s)
            if leg == end:
                break
            head = legs.other[leg]
            if can_drive(rules, held_j, legs.energy_j[leg], head):
                if search.unknowns[head]:
                    cursor.leg = leg
                    return int(head)
                level = arrival_level(rules, held_j, legs.energy_j[leg], head)
                drive_s, wait_s = _after_leg_s(search, so_far_s, leg, held_j, level)
                _reach(search, head * n_levels + level, so_far_s + drive_s + wait_s)
            leg += 1

        # Try charging on.
        if stop >= 0 and held_level + 1 < n_levels:
            longer_s = next_level_s(rules, search.costs, station, held_level)
            _reach(search, stop + 1, so_far_s + longer_s)

        # Move to the most promising stop.
        if cursor.heap_size == 0:
            return -1
        cursor.stop, cursor.heap_size = pop(search.heap, cursor.heap_size)
        if cursor.stop == goal:
            _trace_route(search, goal)
            return -1
        station = cursor.stop // n_levels
        cursor.leg = legs.first[station]
        cursor.legs_met += legs.first[station + 1] - cursor.leg


@kernel
def search_all_known(search: Search, station: int, charge_j: float, goal: int) -> None:
    """Search at the costs as they stand."""
    for each in range(len(search.unknowns)):
        search.unknowns[each] = 0
    begin(search, station, charge_j, goal)
    resume(search)


@inlined
def _greedy_route_s(search: Search, station: int, held_j: float, goal: int) -> float:
    """Return the time of the route that always leads on as the tight bound likes best."""
    rules = search.rules
    legs = search.legs
    n_levels = len(rules.levels_j)
    stop = -1
    total_s = 0.0
    # Only stops with less time to go are taken, so the route cannot loop.
    to_go_s = abs(_least_to_go_s(search, station, held_j))
    while stop != goal and total_s < np.inf:
        best_s = np.inf
        taken_s = np.inf
        for leg in range(legs.first[station], legs.first[station + 1]):
            head = legs.other[leg]
            energy_j = legs.energy_j[leg]
            if not can_drive(rules, held_j, energy_j, head):
                continue
            for level in range(arrival_level(rules, held_j, energy_j, head), n_levels):
                after = head * n_levels + level
                work_j = charge_work_j(rules, head, held_j, energy_j, level)
                leg_s = legs.time_s[leg] + stop_s(rules, search.costs, head, work_j)
                through_s = leg_s + search.tight_bound_s[after]
                if through_s < best_s and search.lower_bound_s[after] < to_go_s:
                    stop = after
                    taken_s = leg_s
                    best_s = through_s
        total_s += taken_s
        station, level = divmod(stop, n_levels)
        held_j = rules.levels_j[level]
        to_go_s = search.lower_bound_s[stop]
    return total_s


@kernel
def search_within_tight_bound(search: Search, station: int, charge_j: float, goal: int) -> None:
    """Like `search_all_known`, without the stops that `tight_bound_s` rules out."""
    for each in range(len(search.unknowns)):
        search.unknowns[each] = 0
    begin(search, station, charge_j, goal)
    bound_s = min(search.elapsed_s[goal], _greedy_route_s(search, station, charge_j, goal))
    bound_s = bound_s * (1 + 1e-9) + _ROUNDING_S
    for stop in range(len(search.elapsed_s)):
        search.elapsed_s[stop] = min(search.elapsed_s[stop], bound_s - search.tight_bound_s[stop])
    resume(search)
