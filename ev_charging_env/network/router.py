"""Route after route toward one destination, each search helped by the last."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Floats, Records, row_starts
from ..support.compiled import bind_kernel, kernel
from .bounds import EarlierTimes
from .charging import (
    NO_CLOCK,
    Legs,
    Rules,
    StationCosts,
    arrival_level,
    can_drive,
    charge_work_j,
    full_stop,
    stop_s,
)
from .heap import new_heap
from .position import Position
from .risk import NO_RISK
from .search import CURSOR, Search, search_all_known, search_within_tight_bound
from .stops import StopGraph

_LARGE_NETWORK = 250_000  # legs; on a smaller one, a search skips most of the legs that it counts


@kernel
def _fill_least_losses(
    rules: Rules, legs: Legs, least_costs: StationCosts, to_go_s: Floats, loss_s: Floats
) -> None:
    n_levels = len(rules.levels_j)
    for tail in range(len(legs.first) - 1):
        for leg in range(legs.first[tail], legs.first[tail + 1]):
            head = legs.other[leg]
            energy_j = legs.energy_j[leg]
            for held_level in range(n_levels):
                held_j = rules.levels_j[held_level]
                if can_drive(rules, held_j, energy_j, head):
                    level = arrival_level(rules, held_j, energy_j, head)
                    work_j = charge_work_j(rules, head, held_j, energy_j, level)
                    leg_s = legs.time_s[leg] + stop_s(rules, least_costs, head, work_j)
                    before = tail * n_levels + held_level
                    gain_s = to_go_s[before] - to_go_s[head * n_levels + level]
                    loss_s[leg] = min(loss_s[leg], leg_s - gain_s)


def _legs_by_least_loss(graph: StopGraph) -> tuple[Legs, Floats]:
    """Return the legs that a trip can use, and the least that each loses against the bound."""
    network = graph.network
    loss_s = np.full(network.n_legs, np.inf)
    least_costs = graph.shared.least_costs
    _fill_least_losses(graph.rules, graph.legs, least_costs, graph.lower_bound_s, loss_s)

    leads_on = graph.lowest_level < graph.n_levels
    used = np.flatnonzero((network.tail != graph.rules.destination) & leads_on[network.head])
    order = used[np.lexsort((loss_s[used], network.tail[used]))]
    legs = Legs(
        first=row_starts(network.tail[used], network.n_stations),
        other=network.head[order],
        time_s=network.time_s[order],
        energy_j=network.energy_j[order],
    )
    return legs, loss_s[order]


class _Bound(NamedTuple):
    source: Any
    call: Callable[..., None]


class Router:
    """Finds fastest routes at `costs`, whose arrays the caller may change between searches.

    Queue times must not be negative, and no station may charge faster than its rated power.
    """

    def __init__(self, graph: StopGraph, costs: StationCosts) -> None:
        self.graph = graph
        self._costs = costs
        self._earlier: EarlierTimes | None = None
        self._bound: dict[Callable[..., None], _Bound] = {}
        self._legs_met = 0  # since `_earlier` was exact
        # Once searches have cost as much as an exact time to go would, get a new one.
        n_legs = graph.network.n_legs
        self._patience = n_legs * graph.n_levels * (0.5 if n_legs > _LARGE_NETWORK else 5)

    def __reduce__(self) -> tuple[object, ...]:
        return Router, (self.graph, self._costs)  # The rest only saves time, and is large.

    @functools.cached_property
    def search(self) -> Search:
        graph = self.graph
        legs, least_loss_s = graph.shared.sorted_legs.get(graph, _legs_by_least_loss)
        return Search(
            rules=graph.rules,
            legs=legs,
            least_loss_s=least_loss_s,
            lower_bound_s=graph.lower_bound_s,
            tight_bound_s=np.empty(graph.n_stops),
            costs=self._costs,
            later_s=NO_CLOCK,
            ways_out=NO_RISK,
            unknowns=np.zeros(graph.network.n_stations, np.int8),
            elapsed_s=np.empty(graph.n_stops),
            parent=np.empty(graph.n_stops, np.int64),
            heap=new_heap(graph.n_stops),
            route=np.empty(graph.n_stops, np.int64),
            cursor=np.zeros(1, CURSOR),
        )

    def run(self, search_kernel: Callable[..., None], *numbers: float, source: Any = None) -> None:
        """Call a kernel with the search, then `source` if there is one, then the numbers.

        Each number must be of the same type at every call.
        """
        known = self._bound.get(search_kernel)
        if known is None or known.source is not source:
            fixed = [self.search] if source is None else [self.search, source]
            known = _Bound(source, bind_kernel(search_kernel, *fixed, later=numbers))
            self._bound[search_kernel] = known
        known.call(*numbers)

    def route(self, start: Position, goal: int) -> list[int]:
        """Return the stops after `start` on the way to `goal`, or none if there is no way."""
        search = self.search
        if goal != self.graph.goal:  # The tight bound is on the time to the destination.
            self.run(search_all_known, start.station, start.charge_j, goal)
            return self.last_route()

        if self._legs_met > self._patience:
            self._earlier = EarlierTimes(self.graph, self._costs)
            self._legs_met = 0
        if self._earlier is None:
            self.run(search_all_known, start.station, start.charge_j, goal)
        else:
            near = start.stop if start.stop >= 0 else full_stop(self.graph.n_levels, start.station)
            self._earlier.fill_bound(self._costs, near, search.tight_bound_s)
            self.run(search_within_tight_bound, start.station, start.charge_j, goal)
        self._legs_met += search.cursor["legs_met"].item()
        return self.last_route()

    def route_by_the_hour(
        self,
        start: Position,
        goal: int,
        later_s: Floats,
        ways_out: Records = NO_RISK,
        stranding_s: float = 0.0,
    ) -> list[int]:
        """Like `route`, with waits that are longer by `later_s` at each hour of arrival.

        Each stop is left as early as it can be. That is exact unless arriving later somewhere
        gets the vehicle away sooner. With `ways_out`, each stop also costs its risk of failing.
        """
        last = self.last_route()
        if start.stop in last[:-1] and last[-1] == goal:  # The rest of it bounds this route.
            self.suggest(start, last[last.index(start.stop) + 1 :])
        search = self.search._replace(later_s=later_s, ways_out=ways_out)
        search.cursor["stranding_s"] = stranding_s
        search.cursor["clock_s"] = start.clock_s
        search_all_known(search, start.station, start.charge_j, goal)
        route = self.last_route()
        if not route:  # The bound may have hidden every route. The second search has none.
            search_all_known(search, start.station, start.charge_j, goal)
            route = self.last_route()
        return route

    def suggest(self, start: Position, route: list[int]) -> None:
        """Give the next search from `start` a route to beat."""
        search = self.search
        search.route[: len(route)] = route[::-1]
        search.cursor["station"] = start.station
        search.cursor["charge_j"] = start.charge_j
        search.cursor["goal"] = route[-1]
        search.cursor["route_length"] = len(route)

    def last_route(self) -> list[int]:
        search = self.search
        stops: list[int] = search.route[: search.cursor["route_length"].item()].tolist()
        return stops[::-1]

    def last_route_s(self) -> float:
        """Return the time of the route that was just found."""
        search = self.search
        return float(search.elapsed_s[search.route[0]])
