"""The graph of stops that a trip moves through.

The edges between stops are never stored: they follow from the legs and the rules of charging.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, frozen, row_starts
from ..support.recent import Recent
from .charging import NO_CLOCK, Legs, Rules, StationCosts, TripLimits, full_stop
from .curve_points import Curve
from .curves import work_tables
from .graph import Network
from .heap import new_heap
from .position import Position
from .times import search_back, search_forward

# Of stops or of legs. So many take some tens of megabytes.
_MOST_CACHED = 3_000_000


class TimesToGo(NamedTuple):
    """By stop."""

    leaving_s: Floats  # if the vehicle leaves at once
    charging_s: Floats  # if it may charge on first


class StopGraphs:
    """A network and the rules of charging on it: all that its graphs to any destination share."""

    def __init__(
        self,
        network: Network,
        levels_j: tuple[float, ...],
        charge_at_destination: bool,
        curve: Curve,
        limits: TripLimits,
    ) -> None:
        self._arguments = (network, levels_j, charge_at_destination, curve, limits)
        self.network = network
        levels = np.array(levels_j, float)
        tables = work_tables(curve, network.power_w, levels)
        self.rules = Rules(
            levels_j=levels,
            destination=-1,
            charge_at_destination=charge_at_destination,
            reserve_j=limits.reserve_j,
            arrival_j=limits.arrival_j,
            overhead_s=limits.overhead_s,
            curve=tables,
        )

        # Copies, as Numba would compile everything again for read-only arrays.
        self.legs = Legs(
            first=network.first.copy(),
            other=network.head.copy(),
            time_s=network.time_s.copy(),
            energy_j=network.energy_j.copy(),
        )
        by_head = np.argsort(network.head, kind="stable")
        self.legs_in = Legs(
            first=row_starts(network.head, network.n_stations),
            other=network.tail[by_head],
            time_s=network.time_s[by_head],
            energy_j=network.energy_j[by_head],
        )

        #: No queue, and the rated power.
        self.least_costs = StationCosts(np.zeros(network.n_stations), 1 / network.power_w)
        #: By station, the most work that a stop can take.
        self.most_work_j = np.full(network.n_stations, levels[-1])
        if tables is not None:
            self.most_work_j = tables.level_work_j[tables.kinds, -1]

        self._graphs = Recent[int, StopGraph](_MOST_CACHED // (network.n_stations * len(levels)))
        #: For so many destinations, there is room for a copy of the legs.
        self.most_copies = max(_MOST_CACHED // max(network.n_legs, network.n_stations * 8), 2)
        #: For the route search to keep each graph's legs in, once it has sorted them.
        self.sorted_legs = Recent["StopGraph", tuple[Legs, Floats]](self.most_copies)

    def __reduce__(self) -> tuple[object, ...]:
        return stop_graphs, self._arguments

    def to(self, destination: int) -> "StopGraph":
        return self._graphs.get(destination, self._build)

    def _build(self, destination: int) -> "StopGraph":
        return StopGraph(self, destination)


class StopGraph:
    """The stops of a network, on the way to one destination."""

    def __init__(self, shared: StopGraphs, destination: int) -> None:
        self.shared = shared
        self.network = shared.network
        self.legs = shared.legs
        self.rules = shared.rules._replace(destination=destination)
        self.n_levels = len(self.rules.levels_j)
        self.n_stops = self.network.n_stations * self.n_levels
        self.goal = full_stop(self.n_levels, destination)
        self._on_the_way = Recent[Position, Ints](16)

        least = self.times_to_go(shared.least_costs)
        #: By stop, the time to go at the least costs.
        self.lower_bound_s = least.charging_s
        #: By station, the lowest level from which the destination can be reached, or `n_levels`.
        stranded = np.isinf(least.leaving_s).reshape(-1, self.n_levels)
        self.lowest_level = stranded.sum(axis=1, dtype=np.int8)

    def __reduce__(self) -> tuple[object, ...]:
        return StopGraphs.to, (self.shared, self.rules.destination)

    def at_stop(self, stop: int, clock_s: float = 0.0) -> Position:
        """Return the position of a vehicle that has charged as this stop says."""
        station, level = divmod(stop, self.n_levels)
        charge_j = self.rules.levels_j.item(level)
        return Position(station, charge_j, stop, self.rules.destination, clock_s)

    def times_to_go(self, costs: StationCosts) -> TimesToGo:
        """Return the best times from each stop to the destination."""
        leaving_s = np.full(self.n_stops, np.inf)
        charging_s = np.full(self.n_stops, np.inf)
        heap = new_heap(self.n_stops)
        costs = StationCosts(np.array(costs.queue_s, float), np.array(costs.s_per_j, float))
        search_back(self.rules, self.shared.legs_in, costs, heap, leaving_s, charging_s)
        at_destination = slice(self.goal + 1 - self.n_levels, self.goal + 1)
        leaving_s[at_destination] = 0.0
        charging_s[at_destination] = 0.0
        return TimesToGo(leaving_s, charging_s)

    def time_to_go_s(self, costs: StationCosts) -> Floats:
        """Return the best time from leaving each stop to the destination."""
        return self.times_to_go(costs).leaving_s

    def time_from_s(self, start: Position, costs: StationCosts, later_s: Floats) -> Floats:
        """Return the earliest that each stop can be left, counted from leaving `start`."""
        reached_s = np.full(self.n_stops, np.inf)
        search_forward(
            self.rules,
            self.legs,
            costs,
            later_s,
            start.clock_s,
            new_heap(self.n_stops),
            start.station,
            start.charge_j,
            reached_s,
        )
        if start.stop >= 0:
            reached_s[start.stop] = 0.0
        return reached_s

    def on_the_way(self, start: Position) -> Ints:
        """Return the stations, other than its ends, that a trip from `start` can stop at."""
        return self._on_the_way.get(start._replace(clock_s=0.0), self._find_on_the_way)

    def _find_on_the_way(self, start: Position) -> Ints:
        reached_s = self.time_from_s(start, self.shared.least_costs, NO_CLOCK)
        found = reached_s.reshape(-1, self.n_levels).min(axis=1) < np.inf
        found[[start.station, self.rules.destination]] = False
        return frozen(np.flatnonzero(found & (self.lowest_level < self.n_levels)), np.int32)


@functools.lru_cache(maxsize=4)
def stop_graphs(
    network: Network,
    levels_j: tuple[float, ...],
    charge_at_destination: bool,
    curve: Curve,
    limits: TripLimits,
) -> StopGraphs:
    """Return the graphs that all environments and agents with these rules share."""
    return StopGraphs(network, levels_j, charge_at_destination, curve, limits)
