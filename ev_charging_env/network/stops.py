"""The graph of stops that a trip moves through.

A stop is a station and the level that the battery is charged to there, numbered
`station * n_levels + level`. With full charging there is one level, and a stop is a station.
The edges between stops are never stored: they follow from the legs and the levels.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, frozen, row_starts
from ..support.compiled import kernel
from .graph import Network
from .heap import Heap, new_heap, pop, push


class Rules(NamedTuple):
    levels_j: Floats  # ascending; the last is a full battery
    destination: int
    charge_at_destination: bool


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
def arrival_level(rules: Rules, left_level: int, energy_j: float, station: int) -> int:
    """Return the lowest level that the vehicle can charge to at the end of a leg."""
    level = len(rules.levels_j) - 1
    if station != rules.destination:
        while level > 0 and charged_j(rules, left_level, energy_j, level - 1) >= 0:
            level -= 1
    return level


@kernel
def stop_s(rules: Rules, station: int, energy_j: float, queue_s: Floats, s_per_j: Floats) -> float:
    """Return the time to queue at `station` and charge `energy_j`."""
    if station == rules.destination and not rules.charge_at_destination:
        return 0.0
    return float(queue_s[station] + energy_j * s_per_j[station])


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
            total_s = charging_s[stop] + (levels_j[level] - levels_j[level - 1]) * s_per_j[station]
            if total_s < charging_s[stop - 1]:
                charging_s[stop - 1] = total_s
                size = push(heap, size, stop - 1, total_s)
        first, end = np.uint64(legs_in.first[station]), np.uint64(legs_in.first[station + 1])
        if n_levels == 1 and stop != goal:  # The same as below, without the work on levels.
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
            for left in range(n_levels - 1, -1, -1):
                if levels_j[left] < energy_j:
                    break
                needed_j = charged_j(rules, left, energy_j, level)
                if needed_j < 0:
                    continue
                if stop != goal and level > 0 and charged_j(rules, left, energy_j, level - 1) >= 0:
                    break  # From here down, the vehicle passes a lower level first.
                before = legs_in.other[leg] * n_levels + left
                wait_s = stop_s(rules, station, needed_j, queue_s, s_per_j)
                total_s = legs_in.time_s[leg] + wait_s + charging_s[stop]
                if total_s < leaving_s[before]:
                    leaving_s[before] = total_s
                    if total_s < charging_s[before]:
                        charging_s[before] = total_s
                        size = push(heap, size, before, total_s)


@kernel
def _search_forward(
    rules: Rules, legs: Legs, queue_s: Floats, s_per_j: Floats, heap: Heap, start: int, out: Floats
) -> None:
    levels_j, n_levels = rules.levels_j, len(rules.levels_j)
    stop, so_far_s, size = start, 0.0, 0  # The start has no label: a route may return to charge.
    while True:
        station, left = divmod(stop, n_levels)
        for leg in range(legs.first[station], legs.first[station + 1]):
            head, energy_j = legs.other[leg], legs.energy_j[leg]
            if energy_j <= levels_j[left]:
                level = arrival_level(rules, left, energy_j, head)
                wait_s = stop_s(
                    rules, head, charged_j(rules, left, energy_j, level), queue_s, s_per_j
                )
                total_s, after = so_far_s + legs.time_s[leg] + wait_s, head * n_levels + level
                if total_s < out[after]:
                    out[after], size = total_s, push(heap, size, after, total_s)
        if left + 1 < n_levels and so_far_s == out[stop]:
            total_s = so_far_s + (levels_j[left + 1] - levels_j[left]) * s_per_j[station]
            if total_s < out[stop + 1]:
                out[stop + 1], size = total_s, push(heap, size, stop + 1, total_s)
        if size == 0:
            return
        stop, size = pop(heap, size)
        so_far_s = out[stop]


class StopGraph:
    """A network, a destination and the levels that the battery may be charged to."""

    def __init__(
        self,
        network: Network,
        destination: int,
        levels_j: tuple[float, ...],
        charge_at_destination: bool,
    ) -> None:
        self._arguments = (network, destination, levels_j, charge_at_destination)
        self.network = network
        self.rules = Rules(np.array(levels_j, float), destination, charge_at_destination)
        self.n_levels = len(levels_j)
        self.n_stops = network.n_stations * self.n_levels
        self.goal = self.full_at(destination)
        # A trip ends at the destination, so no leg leaves it.
        used = np.flatnonzero(network.tail != destination)
        self.legs_in = self._legs(used[np.argsort(network.head[used], kind="stable")], True)
        no_queues = np.zeros(network.n_stations)
        self.rated_s_per_j = 1 / network.power_w
        self.most_j = np.full(network.n_stations, levels_j[-1])  # that a stop can charge
        self._on_the_way: dict[int, Ints] = {}
        leaving_s, self.lower_bound_s = self.times_to_go(no_queues, self.rated_s_per_j)
        #: Per station, the lowest level from which the destination can be reached, or `n_levels`.
        self.lowest_level = np.isinf(leaving_s).reshape(-1, self.n_levels).sum(axis=1)
        self.legs = self._legs(used[self.lowest_level[network.head[used]] < self.n_levels], False)

    def __reduce__(self) -> tuple[object, ...]:
        return stop_graph, self._arguments

    def _legs(self, chosen: Ints, backwards: bool) -> Legs:
        network = self.network
        near, far = (network.head, network.tail) if backwards else (network.tail, network.head)
        first = row_starts(near[chosen], network.n_stations)
        return Legs(first, far[chosen], network.time_s[chosen], network.energy_j[chosen])

    def full_at(self, station: int) -> int:
        """Return the stop at `station` with a full battery."""
        return (station + 1) * self.n_levels - 1

    def times_to_go(self, queue_s: Floats, s_per_j: Floats) -> tuple[Floats, Floats]:
        """Return the best times from each stop: leaving at once, and if it may charge on."""
        leaving_s, charging_s = np.full((2, self.n_stops), np.inf)
        heap = new_heap(self.n_stops)
        costs = np.array([queue_s, s_per_j], float)
        _search_back(self.rules, self.legs_in, costs[0], costs[1], heap, leaving_s, charging_s)
        at_destination = slice(self.goal + 1 - self.n_levels, self.goal + 1)
        leaving_s[at_destination] = charging_s[at_destination] = 0.0
        return leaving_s, charging_s

    def time_to_go_s(self, queue_s: Floats, s_per_j: Floats) -> Floats:
        """Return the best time from each stop to the destination, at these station costs."""
        return self.times_to_go(queue_s, s_per_j)[0]

    def time_through_s(self, queue_s: Floats, s_per_j: Floats, start: int) -> Floats:
        """Return the best time from `start` to the destination by way of each stop."""
        reached_s = np.full(self.n_stops, np.inf)
        _search_forward(
            self.rules, self.legs, queue_s, s_per_j, new_heap(self.n_stops), start, reached_s
        )
        reached_s[start] = 0.0
        reached_s += self.time_to_go_s(queue_s, s_per_j)
        return reached_s

    def on_the_way(self, origin: int) -> Ints:
        """Return the stations, other than its ends, that a trip from `origin` can stop at."""
        if origin not in self._on_the_way:
            network, destination = self.network, self.rules.destination
            found = network.reachable(origin, network.tail != destination)
            found[[origin, destination]] = False
            stations = np.flatnonzero(found & (self.lowest_level < self.n_levels))
            self._on_the_way[origin] = frozen(stations, np.int32)
        return self._on_the_way[origin]


@functools.lru_cache(maxsize=4)
def stop_graph(
    network: Network, destination: int, levels_j: tuple[float, ...], charge_at_destination: bool
) -> StopGraph:
    """Return the stop graph, shared between all environments and agents on the same trip."""
    return StopGraph(network, destination, levels_j, charge_at_destination)
