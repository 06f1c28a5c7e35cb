"""The graph of stops that a trip moves through.

A stop is a station and the level that the battery is charged to there, numbered
`station * n_levels + level`. With full charging there is one level, and a stop is a station.
The edges between stops are never stored: they follow from the legs and the levels.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, frozen, row_starts
from ..support.compiled import kernel
from ..support.recent import Recent
from .curves import Curve, work_from_empty_j, work_tables
from .graph import Network
from .heap import Heap, new_heap, pop, push

NO_CLOCK = np.empty((0, 24))


class Rules(NamedTuple):
    levels_j: Floats  # ascending; the last is a full battery
    destination: int
    charge_at_destination: bool
    # The charging curve, as in `WorkTables`.
    kinds: Ints
    pieces: Floats
    level_work_j: Floats


class Legs(NamedTuple):
    """Legs in CSR form. `other` is the station at the far end."""

    first: Ints
    other: Ints
    time_s: Floats
    energy_j: Floats


@kernel
def charged_j(rules: Rules, left_level: int, energy_j: float, level: int) -> float:
    """Return the energy to charge to `level`, after a leg that began at `left_level`."""
    return energy_j + float(rules.levels_j[level] - rules.levels_j[left_level])


@kernel
def work_j(rules: Rules, station: int, left_level: int, energy_j: float, level: int) -> float:
    """Return the work of that charge at `station`: its energy, or more under a charging curve."""
    needed_j = charged_j(rules, left_level, energy_j, level)
    if len(rules.kinds) == 0 or needed_j == 0:
        return needed_j
    kind, held_j = rules.kinds[station], rules.levels_j[left_level] - energy_j
    done_j = (
        rules.level_work_j[kind, left_level]
        if energy_j == 0
        else work_from_empty_j(rules.pieces, kind, held_j)
    )
    return max(float(rules.level_work_j[kind, level] - done_j), needed_j)


@kernel
def arrival_level(rules: Rules, left_level: int, energy_j: float, station: int) -> int:
    """Return the lowest level that the vehicle can charge to at the end of a leg."""
    level = len(rules.levels_j) - 1
    if station != rules.destination:
        while level > 0 and charged_j(rules, left_level, energy_j, level - 1) >= 0:
            level -= 1
    return level


@kernel
def stop_s(rules: Rules, station: int, effort_j: float, queue_s: Floats, s_per_j: Floats) -> float:
    """Return the time to queue at `station` and do this work of charging."""
    if station == rules.destination and not rules.charge_at_destination:
        return 0.0
    return float(queue_s[station] + effort_j * s_per_j[station])


@kernel
def later_wait_s(rules: Rules, station: int, later_s: Floats, arrival_s: float) -> float:
    """Return what the hour of arrival adds to a wait. Without a clock, `later_s` is empty."""
    if len(later_s) == 0 or (station == rules.destination and not rules.charge_at_destination):
        return 0.0
    return float(later_s[station, int(arrival_s / 3600) % 24])


@kernel
def _search_back(
    rules: Rules,
    legs_in: Legs,
    queue_s: Floats,
    s_per_j: Floats,
    heap: Heap,
    leaving_s: Floats,
    charging_s: Floats,
) -> None:
    levels_j = rules.levels_j
    n_levels = len(levels_j)
    goal = (rules.destination + 1) * n_levels - 1
    leaving_s[goal] = charging_s[goal] = 0.0
    size = push(heap, 0, goal, 0.0)
    while size:
        stop, size = pop(heap, size)
        station, level = divmod(stop, n_levels)
        if level > 0 and stop != goal:
            total_s = (
                charging_s[stop] + work_j(rules, station, level - 1, 0.0, level) * s_per_j[station]
            )
            if total_s < charging_s[stop - 1]:
                charging_s[stop - 1] = total_s
                size = push(heap, size, stop - 1, total_s)
        first, end = np.uint64(legs_in.first[station]), np.uint64(legs_in.first[station + 1])
        if n_levels == 1 and stop != goal and len(rules.kinds) == 0:  # As below, but faster.
            station_queue_s, station_s_per_j, on_s = (
                queue_s[station],
                s_per_j[station],
                charging_s[stop],
            )
            for leg in range(first, end):
                wait_s = station_queue_s + legs_in.energy_j[leg] * station_s_per_j
                total_s, tail = legs_in.time_s[leg] + wait_s + on_s, np.uint32(legs_in.other[leg])
                if total_s < charging_s[tail]:
                    leaving_s[tail] = charging_s[tail] = total_s
                    size = push(heap, size, int(np.int64(tail)), total_s)
            continue
        for leg in range(first, end):
            energy_j = legs_in.energy_j[leg]
            if legs_in.other[leg] == rules.destination:
                continue  # A trip ends there.
            for left in range(n_levels - 1, -1, -1):
                if levels_j[left] < energy_j:
                    break
                needed_j = charged_j(rules, left, energy_j, level)
                if needed_j < 0:
                    continue
                if stop != goal and level > 0 and charged_j(rules, left, energy_j, level - 1) >= 0:
                    break  # From here down, the vehicle passes a lower level first.
                before = legs_in.other[leg] * n_levels + left
                wait_s = stop_s(
                    rules, station, work_j(rules, station, left, energy_j, level), queue_s, s_per_j
                )
                total_s = legs_in.time_s[leg] + wait_s + charging_s[stop]
                if total_s < leaving_s[before]:
                    leaving_s[before] = total_s
                    if total_s < charging_s[before]:
                        charging_s[before] = total_s
                        size = push(heap, size, before, total_s)


@kernel
def _search_forward(
    rules: Rules,
    legs: Legs,
    costs: Floats,
    later_s: Floats,
    clock_s: float,
    heap: Heap,
    start: int,
    out: Floats,
) -> None:
    queue_s, s_per_j = costs[0], costs[1]
    levels_j, n_levels = rules.levels_j, len(rules.levels_j)
    stop, so_far_s, size = start, 0.0, 0  # The start has no label: a route may return to charge.
    while True:
        station, left = divmod(stop, n_levels)
        for leg in range(
            legs.first[station], legs.first[station + 1] * (station != rules.destination)
        ):
            head, energy_j = legs.other[leg], legs.energy_j[leg]
            if energy_j <= levels_j[left]:
                level = arrival_level(rules, left, energy_j, head)
                wait_s = stop_s(
                    rules, head, work_j(rules, head, left, energy_j, level), queue_s, s_per_j
                )
                wait_s += later_wait_s(rules, head, later_s, clock_s + so_far_s + legs.time_s[leg])
                total_s, after = so_far_s + legs.time_s[leg] + wait_s, head * n_levels + level
                if total_s < out[after]:
                    out[after], size = total_s, push(heap, size, after, total_s)
        if left + 1 < n_levels and so_far_s == out[stop]:
            total_s = so_far_s + work_j(rules, station, left, 0.0, left + 1) * s_per_j[station]
            if total_s < out[stop + 1]:
                out[stop + 1], size = total_s, push(heap, size, stop + 1, total_s)
        if size == 0:
            return
        stop, size = pop(heap, size)
        so_far_s = out[stop]


class StopGraphs:
    """A network and the rules of charging on it: all that its graphs to any destination share."""

    def __init__(
        self,
        network: Network,
        levels_j: tuple[float, ...],
        charge_at_destination: bool,
        curve: Curve,
    ) -> None:
        self._arguments, self.network = (network, levels_j, charge_at_destination, curve), network
        tables = work_tables(curve, network.power_w, levels := np.array(levels_j, float))
        self.rules = Rules(levels, -1, charge_at_destination, *tables)
        columns: Any = (network.first, network.head, network.time_s, network.energy_j)
        self.legs = Legs(*(np.array(column) for column in columns))
        order = np.argsort(network.head, kind="stable")
        first = row_starts(network.head, network.n_stations)
        self.legs_in = Legs(
            first, network.tail[order], network.time_s[order], network.energy_j[order]
        )
        self.rated_s_per_j = 1 / network.power_w
        #: By station, the most work that a stop can take.
        self.most_j = (
            tables.level_work_j[tables.kinds, -1]
            if curve
            else np.full(network.n_stations, levels[-1])
        )
        # Each of these holds some tens of megabytes.
        self._graphs = Recent[int, StopGraph](3_000_000 // (network.n_stations * len(levels)))
        self.searchable = Recent["StopGraph", tuple[Legs, Floats]](
            max(3_000_000 // max(network.n_legs, 1), 2)
        )

    def __reduce__(self) -> tuple[object, ...]:
        return stop_graphs, self._arguments

    def to(self, destination: int) -> "StopGraph":
        return self._graphs.get(destination, self._build)

    def _build(self, destination: int) -> "StopGraph":
        return StopGraph(self, destination)


class StopGraph:
    """The stops of a network, on the way to one destination."""

    def __init__(self, shared: StopGraphs, destination: int) -> None:
        self.shared, self.network, self.legs = shared, shared.network, shared.legs
        self.rules = shared.rules._replace(destination=destination)
        self.n_levels = len(self.rules.levels_j)
        self.n_stops = self.network.n_stations * self.n_levels
        self.goal = self.full_at(destination)
        self._on_the_way = Recent[int, Ints](16)
        no_queues = np.zeros(self.network.n_stations)
        leaving_s, self.lower_bound_s = self.times_to_go(no_queues, shared.rated_s_per_j)
        #: Per station, the lowest level from which the destination can be reached, or `n_levels`.
        self.lowest_level = (
            np.isinf(leaving_s).reshape(-1, self.n_levels).sum(axis=1, dtype=np.int8)
        )

    def __reduce__(self) -> tuple[object, ...]:
        return StopGraphs.to, (self.shared, self.rules.destination)

    def full_at(self, station: int) -> int:
        """Return the stop at `station` with a full battery."""
        return (station + 1) * self.n_levels - 1

    def times_to_go(self, queue_s: Floats, s_per_j: Floats) -> tuple[Floats, Floats]:
        """Return the best times from each stop: leaving at once, and if it may charge on."""
        leaving_s, charging_s = np.full((2, self.n_stops), np.inf)
        heap = new_heap(self.n_stops)
        costs = np.array([queue_s, s_per_j], float)
        _search_back(
            self.rules, self.shared.legs_in, costs[0], costs[1], heap, leaving_s, charging_s
        )
        at_destination = slice(self.goal + 1 - self.n_levels, self.goal + 1)
        leaving_s[at_destination] = charging_s[at_destination] = 0.0
        return leaving_s, charging_s

    def time_to_go_s(self, queue_s: Floats, s_per_j: Floats) -> Floats:
        """Return the best time from each stop to the destination, at these station costs."""
        return self.times_to_go(queue_s, s_per_j)[0]

    def time_from_s(self, start: int, costs: Floats, later_s: Floats, clock_s: float) -> Floats:
        """Return the earliest that each stop can be left, counted from leaving `start`."""
        reached_s, heap = np.full(self.n_stops, np.inf), new_heap(self.n_stops)
        _search_forward(self.rules, self.legs, costs, later_s, clock_s, heap, start, reached_s)
        reached_s[start] = 0.0
        return reached_s

    def on_the_way(self, origin: int) -> Ints:
        """Return the stations, other than its ends, that a trip from `origin` can stop at."""
        return self._on_the_way.get(origin, self._find_on_the_way)

    def _find_on_the_way(self, origin: int) -> Ints:
        network, destination = self.network, self.rules.destination
        found = network.reachable(origin, network.tail != destination)
        found[[origin, destination]] = False
        return frozen(np.flatnonzero(found & (self.lowest_level < self.n_levels)), np.int32)


@functools.lru_cache(maxsize=4)
def stop_graphs(
    network: Network, levels_j: tuple[float, ...], charge_at_destination: bool, curve: Curve
) -> StopGraphs:
    """Return the graphs that all environments and agents with these rules share."""
    return StopGraphs(network, levels_j, charge_at_destination, curve)
