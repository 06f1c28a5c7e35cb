"""Exact A* over the graph of stops.

The heuristic is the exact time to go at rated power with no queues. Each station's legs are
tried in order of the least time that they can lose against that bound, and only while they
could still beat the last route found. The search pauses when it needs a station that has
`unknowns`, so a caller can leave most stations at a lower bound on their costs.

That heuristic ignores queues, so a tighter bound from `bounds` rules stops out. It never
orders them: many routes tie, and the order decides which of them an agent drives.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, row_starts
from ..support.compiled import kernel
from .bounds import EarlierTimes
from .heap import Heap, clear, new_heap, pop, push
from .stops import NO_CLOCK, Legs, Rules, StopGraph, arrival_level, later_wait_s, stop_s, work_j

# Slots of Search.cursor.
_START, _GOAL, _STOP, _LEG, _HEAP_SIZE, ROUTE_LENGTH, _WORK = range(7)
_ROUNDING_S, _NO_BOUND_S = 1e-6, 1e300
_LARGE_NETWORK = 250_000  # legs; on a smaller one, a search skips most of the legs that it counts


class Search(NamedTuple):
    rules: Rules
    legs: Legs
    least_loss_s: Floats  # per leg
    lower_bound_s: Floats  # per stop
    tight_bound_s: Floats  # per stop; it holds only for the costs that it was made for
    queue_s: Floats  # per station
    s_per_j: Floats  # per station
    later_s: Floats  # per station and hour of arrival, the wait above `queue_s`; or empty
    clock_s: Floats  # at the start
    unknowns: Ints  # per station
    elapsed_s: Floats  # per stop, the time to beat: the best so far, or the most that could pay
    parent: Ints  # per stop; -1 after the start
    heap: Heap
    route: Ints  # the last route found, from its end to its first stop
    cursor: Ints


@kernel
def _fill_least_losses(
    rules: Rules, legs: Legs, lower_s: Floats, no_queue_s: Floats, s_per_j: Floats, out: Floats
) -> None:
    n_levels = len(rules.levels_j)
    for tail in range(len(s_per_j)):
        for leg in range(legs.first[tail], legs.first[tail + 1]):
            head, energy_j = legs.other[leg], legs.energy_j[leg]
            for left in range(n_levels):
                if energy_j <= rules.levels_j[left]:
                    level = arrival_level(rules, left, energy_j, head)
                    effort_j = work_j(rules, head, left, energy_j, level)
                    leg_s = legs.time_s[leg] + stop_s(rules, head, effort_j, no_queue_s, s_per_j)
                    gain_s = lower_s[tail * n_levels + left] - lower_s[head * n_levels + level]
                    out[leg] = min(out[leg], leg_s - gain_s)


def _legs_by_least_loss(graph: StopGraph) -> tuple[Legs, Floats]:
    network, size = graph.network, graph.network.n_stations
    used = (network.tail != graph.rules.destination) & (graph.lowest_level < graph.n_levels)[
        network.head
    ]
    loss_s, floors = np.full(network.n_legs, np.inf), (np.zeros(size), graph.shared.rated_s_per_j)
    _fill_least_losses(graph.rules, graph.legs, graph.lower_bound_s, *floors, loss_s)
    order = np.flatnonzero(used)[np.lexsort((loss_s[used], network.tail[used]))]
    first = row_starts(network.tail[used], size)
    _, other, time_s, energy_j = graph.legs
    return Legs(first, other[order], time_s[order], energy_j[order]), loss_s[order]


@kernel
def _after_leg_s(
    search: Search, so_far_s: float, leg: int, left: int, level: int
) -> tuple[float, float]:
    """Return the time to drive a leg, and then to queue and charge to `level`."""
    rules, head, drive_s = search.rules, search.legs.other[leg], search.legs.time_s[leg]
    effort_j = work_j(rules, head, left, search.legs.energy_j[leg], level)
    wait_s = stop_s(rules, head, effort_j, search.queue_s, search.s_per_j)
    arrival_s = search.clock_s[0] + so_far_s + drive_s
    return drive_s, wait_s + later_wait_s(rules, head, search.later_s, arrival_s)


@kernel
def _last_route_s(search: Search) -> float:
    """Return the time of the last route at the present costs."""
    legs, n_levels, total_s = search.legs, len(search.rules.levels_j), 0.0
    tail, left = divmod(search.cursor[_START], n_levels)
    for index in range(search.cursor[ROUTE_LENGTH] - 1, -1, -1):
        head, level = divmod(search.route[index], n_levels)
        leg = legs.first[tail]
        while legs.other[leg] != head:
            leg += 1
        drive_s, wait_s = _after_leg_s(search, total_s, leg, left, level)
        total_s += drive_s + wait_s
        tail, left = head, level
    return total_s


@kernel
def begin(search: Search, start: int, goal: int) -> None:
    """Start a search. The stations of the last route must be known."""
    cursor = search.cursor
    bound_s = _NO_BOUND_S
    if cursor[ROUTE_LENGTH] and cursor[_START] == start and cursor[_GOAL] == goal:
        last_s = _last_route_s(search) + search.lower_bound_s[goal]
        bound_s = min(last_s * (1 + 1e-12) + _ROUNDING_S, bound_s)
    clear(search.heap, cursor[_HEAP_SIZE])
    for stop in range(len(search.elapsed_s)):
        search.elapsed_s[stop] = bound_s - search.lower_bound_s[stop]
    cursor[_START], cursor[_GOAL], cursor[_STOP] = start, goal, -1
    cursor[_LEG] = search.legs.first[start // len(search.rules.levels_j)]
    cursor[_HEAP_SIZE] = cursor[ROUTE_LENGTH] = cursor[_WORK] = 0


@kernel
def _trace_route(search: Search, stop: int) -> None:
    n_levels, length = len(search.rules.levels_j), 0
    while stop >= 0:
        # Charging on through several levels is one stop, at the last of them.
        if length == 0 or search.route[length - 1] // n_levels != stop // n_levels:
            search.route[length] = stop
            length += 1
        stop = search.parent[stop]
    search.cursor[ROUTE_LENGTH] = length


@kernel
def _next_promising(
    search: Search, start: int, end: int, left: int, so_far_s: float, room_s: float
) -> int:
    """Return the first leg from `start` that may improve on a stop, or else `end`.

    Nearly all of a search's time is spent here. Unsigned indices spare Numba a check for negative
    ones, and the loop has no branch that is hard to predict.
    """
    legs, levels_j = search.legs, search.rules.levels_j
    n_levels, held_j = np.uint64(len(levels_j)), levels_j[left]
    if n_levels == 1:  # The same test, without the work on levels.
        for leg in range(np.uint64(start), np.uint64(end)):
            if search.least_loss_s[leg] > room_s:
                break
            head = np.uint32(legs.other[leg])
            wait_s = search.queue_s[head] + legs.energy_j[leg] * search.s_per_j[head]
            better = so_far_s + legs.time_s[leg] + wait_s < search.elapsed_s[head]
            if better | (head == search.rules.destination):
                return int(np.int64(leg))
        return end
    for leg in range(np.uint64(start), np.uint64(end)):
        if search.least_loss_s[leg] > room_s:
            break
        head, energy_j, level = np.uint32(legs.other[leg]), legs.energy_j[leg], np.uint64(0)
        for lower in range(np.uint64(left)):
            level += np.uint64(energy_j + (levels_j[lower] - held_j) < 0)
        charge_s = (energy_j + (levels_j[level] - held_j)) * search.s_per_j[head]
        total_s = so_far_s + legs.time_s[leg] + (search.queue_s[head] + charge_s)
        better = total_s < search.elapsed_s[head * n_levels + level]
        if (better | (head == search.rules.destination)) & (energy_j <= held_j):
            return int(np.int64(leg))
    return end


@kernel
def resume(search: Search) -> int:
    """Search on. Return a station whose costs are needed, or -1 when the search is over."""
    rules, legs, cursor, heap = search.rules, search.legs, search.cursor, search.heap
    elapsed_s, lower_s, levels_j = search.elapsed_s, search.lower_bound_s, rules.levels_j
    n_levels = len(levels_j)
    via, leg, size, goal = cursor[_STOP], cursor[_LEG], cursor[_HEAP_SIZE], cursor[_GOAL]
    while True:
        # The start has no label of its own, since a route may come back to charge there.
        stop, so_far_s = (cursor[_START], 0.0) if via < 0 else (via, elapsed_s[via])
        station, left = divmod(stop, n_levels)
        room_s = elapsed_s[goal] + lower_s[goal] + _ROUNDING_S - so_far_s - lower_s[stop]
        end = legs.first[station + 1]
        while True:
            leg = _next_promising(search, leg, end, left, so_far_s, room_s)
            if leg == end:
                break
            head, energy_j = legs.other[leg], legs.energy_j[leg]
            if search.unknowns[head]:
                cursor[_STOP], cursor[_LEG], cursor[_HEAP_SIZE] = via, leg, size
                return int(head)
            level = arrival_level(rules, left, energy_j, head)
            drive_s, wait_s = _after_leg_s(search, so_far_s, leg, left, level)
            total_s, after = so_far_s + drive_s + wait_s, head * n_levels + level
            if total_s < elapsed_s[after]:
                elapsed_s[after], search.parent[after] = total_s, via
                size = push(heap, size, after, total_s + lower_s[after])
            leg += 1
        if via >= 0 and left + 1 < n_levels:
            total_s = (
                so_far_s + work_j(rules, station, left, 0.0, left + 1) * search.s_per_j[station]
            )
            if total_s < elapsed_s[via + 1]:
                elapsed_s[via + 1], search.parent[via + 1] = total_s, via
                size = push(heap, size, via + 1, total_s + lower_s[via + 1])
        if size == 0:
            break
        via, size = pop(heap, size)
        if via == goal:
            _trace_route(search, goal)
            break
        leg = legs.first[via // n_levels]
        cursor[_WORK] += legs.first[via // n_levels + 1] - leg
    cursor[_HEAP_SIZE] = size
    return -1


@kernel
def _greedy_route_s(search: Search, start: int, goal: int) -> float:
    """Return the time of the route that always leads on as the tight bound likes best."""
    rules, legs, n_levels = search.rules, search.legs, len(search.rules.levels_j)
    stop, total_s = start, 0.0
    while stop != goal and total_s < np.inf:
        station, left = divmod(stop, n_levels)
        best_s, taken_s, least_s = np.inf, np.inf, search.lower_bound_s[stop]
        for leg in range(legs.first[station], legs.first[station + 1]):
            head, energy_j = legs.other[leg], legs.energy_j[leg]
            if energy_j <= rules.levels_j[left]:
                for level in range(arrival_level(rules, left, energy_j, head), n_levels):
                    after, effort_j = (
                        head * n_levels + level,
                        work_j(rules, head, left, energy_j, level),
                    )
                    leg_s = legs.time_s[leg] + stop_s(
                        rules, head, effort_j, search.queue_s, search.s_per_j
                    )
                    through_s = leg_s + search.tight_bound_s[after]
                    if through_s < best_s and search.lower_bound_s[after] < least_s:
                        stop, taken_s, best_s = after, leg_s, through_s
        total_s += taken_s
    return total_s


@kernel
def _search_all_known(search: Search, start: int, goal: int, tight: bool) -> None:
    search.unknowns[:] = 0
    begin(search, start, goal)
    if tight:
        bound_s = min(search.elapsed_s[goal], _greedy_route_s(search, start, goal))
        bound_s = bound_s * (1 + 1e-9) + _ROUNDING_S
        for stop in range(len(search.elapsed_s)):
            search.elapsed_s[stop] = min(
                search.elapsed_s[stop], bound_s - search.tight_bound_s[stop]
            )
    resume(search)


class Router:
    """Finds fastest routes at the `costs` of the moment: rows of queue times and of s/J.

    Queue times must not be negative, and no station may charge faster than its rated power.
    """

    def __init__(self, graph: StopGraph, costs: Floats) -> None:
        self.graph, self._costs = graph, costs
        self._earlier: EarlierTimes | None = None
        self._wasted = 0  # legs tried since `_earlier` was exact
        # Once searches have cost as much as an exact time to go would, get a new one.
        n_legs = graph.network.n_legs
        self._patience = n_legs * graph.n_levels * (0.5 if n_legs > _LARGE_NETWORK else 5)

    def __reduce__(self) -> tuple[object, ...]:
        return Router, (self.graph, self._costs)  # A copy of `search` would not view its costs.

    @functools.cached_property
    def search(self) -> Search:
        graph, n_stops = self.graph, self.graph.n_stops
        return Search(
            graph.rules,
            *graph.shared.searchable.get(graph, _legs_by_least_loss),
            lower_bound_s=graph.lower_bound_s,
            tight_bound_s=np.empty(n_stops),
            queue_s=self._costs[0],
            s_per_j=self._costs[1],
            later_s=NO_CLOCK,
            clock_s=np.zeros(1),
            unknowns=np.zeros(graph.network.n_stations, np.int8),
            elapsed_s=np.empty(n_stops),
            parent=np.empty(n_stops, np.int64),
            heap=new_heap(n_stops),
            route=np.empty(n_stops, np.int64),
            cursor=np.zeros(7, np.int64),
        )

    def route(self, start: int, goal: int) -> list[int]:
        """Return the stops after `start` on the way to `goal`, or none if there is no way."""
        search, graph = self.search, self.graph
        if whole_trip := goal == graph.goal:
            if self._wasted > self._patience:
                self._earlier, self._wasted = EarlierTimes(graph, self._costs), 0
            if self._earlier:
                self._earlier.fill_bound(self._costs, start, search.tight_bound_s)
        _search_all_known(search, start, goal, whole_trip and self._earlier is not None)
        self._wasted += search.cursor.item(_WORK) * whole_trip
        return self.last_route()

    def route_by_the_hour(
        self, start: int, goal: int, later_s: Floats, clock_s: float
    ) -> list[int]:
        """Like `route`, with waits that are longer by `later_s` at each hour of arrival.

        Each stop is left as early as it can be. That is exact unless arriving later somewhere
        gets the vehicle away sooner.
        """
        search, last = (
            self.search._replace(later_s=later_s, clock_s=np.array([clock_s])),
            self.last_route(),
        )
        if start in last[:-1] and last[-1] == goal:  # The rest of the last route bounds this one.
            self.suggest(start, last[last.index(start) + 1 :])
        for _ in range(2):  # If the bound hid every route, the second search has none.
            _search_all_known(search, start, goal, False)
            if search.cursor[ROUTE_LENGTH]:
                break
        return self.last_route()

    def suggest(self, start: int, route: list[int]) -> None:
        """Give the next search from `start` a route to beat."""
        cursor = self.search.cursor
        self.search.route[: len(route)] = route[::-1]
        cursor[_START], cursor[_GOAL], cursor[ROUTE_LENGTH] = start, route[-1], len(route)

    def last_route(self) -> list[int]:
        stops: list[int] = self.search.route[: self.search.cursor[ROUTE_LENGTH]].tolist()
        return stops[::-1]
