"""Regret: the expected time that a leg loses against the best way on."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..network.charging import StationCosts, charge_work_j, stop_s
from ..network.router import Router
from ..network.stops import StopGraph
from ..stations.day import between, period_at
from ..stations.demand.busy_model import BusyWorld
from ..stations.model import World
from ..support.arrays import Floats, Ints, Record, Records
from ..support.compiled import inlined, kernel
from . import timed_values
from .moves import Moves, toward
from .state import Position
from .timed_solver import table_of_means, table_of_queues
from .timed_values import TimedValueTable
from .worlds import checked_means

_ROUNDING_S = 1e-6


class RegretModel(ABC):
    """Scores legs from tables that it makes for each world and destination."""

    #: A kernel that fills in the regret of many legs, from the stacked tables.
    score: Callable[[Moves, Ints, Any, Records, Records], None]

    @abstractmethod
    def tables(self, world: World, graph: StopGraph, moves: Moves) -> Any:
        """Return a named tuple of arrays."""

    @abstractmethod
    def best(
        self, tables: Any, graph: StopGraph, moves: Moves, stop: int, clock_s: float
    ) -> tuple[int, float]:
        """Return the best action, and the expected time to the destination."""

    @abstractmethod
    def best_route(
        self, world: World, tables: Any, graph: StopGraph, moves: Moves, place: Position
    ) -> list[int]:
        """Return the best actions to the destination, if every wait is its mean."""


class SteadyTables(NamedTuple):
    queue_s: Floats  # by station
    s_per_j: Floats  # by station
    to_go_s: Floats  # by stop


@inlined
def steady_regret_s(stacked: SteadyTables, state: Record, leg: Record) -> float:
    """Return the regret of a leg that has been driven, but not yet moved its vehicle on."""
    index = state.table_index
    expected_s = leg.drive_time_s
    if leg.stopped:
        charge_s = leg.work_j * stacked.s_per_j[index, leg.station]
        expected_s += stacked.queue_s[index, leg.station] + charge_s
    regret_s = expected_s + stacked.to_go_s[index, leg.stop] - stacked.to_go_s[index, state.stop]
    if regret_s > _ROUNDING_S:
        return float(regret_s)
    return 0.0


@kernel
def _score_steady(
    moves: Moves, lowest_levels: Ints, tables: SteadyTables, states: Records, legs: Records
) -> None:
    for index in range(len(legs)):
        leg = legs[index]
        if leg.driven:
            leg.regret_s = steady_regret_s(tables, states[index], leg)


@kernel
def _best_next_stop(moves: Moves, tables: SteadyTables, stop: int) -> int:
    legs = moves.legs
    costs = StationCosts(tables.queue_s, tables.s_per_j)
    n_levels = len(moves.rules.levels_j)
    station, left = divmod(stop, n_levels)
    best = stop
    best_s = np.inf
    for leg in range(legs.first[station], legs.first[station + 1]):
        head = legs.other[leg]
        for level in range(timed_values.first_level(moves, left, leg), n_levels):
            work_j = charge_work_j(moves.rules, head, left, legs.energy_j[leg], level)
            total_s = legs.time_s[leg] + stop_s(moves.rules, costs, head, work_j)
            total_s += tables.to_go_s[head * n_levels + level]
            if total_s < best_s:
                best = head * n_levels + level
                best_s = total_s
    return best


class SteadyRegret(RegretModel):
    """For stations that are the same at all hours."""

    score = staticmethod(_score_steady)

    def tables(self, world: World, graph: StopGraph, moves: Moves) -> SteadyTables:
        means = checked_means(world, graph.network, timed=False)
        return SteadyTables(means.queue_s, means.s_per_j, graph.time_to_go_s(means))

    def best(
        self, tables: SteadyTables, graph: StopGraph, moves: Moves, stop: int, clock_s: float
    ) -> tuple[int, float]:
        router = Router(graph, StationCosts(tables.queue_s, tables.s_per_j))
        return router.route(stop, graph.goal)[0], tables.to_go_s[stop]

    def best_route(
        self, world: World, tables: SteadyTables, graph: StopGraph, moves: Moves, place: Position
    ) -> list[int]:
        # Under drift this is asked for every trip, and the table is ten times as fast as a search.
        route = [place.stop]
        while route[-1] != graph.goal:
            following = _best_next_stop(moves, tables, route[-1])
            if following in route:  # Stops that take no time can tie in a circle.
                router = Router(graph, StationCosts(tables.queue_s, tables.s_per_j))
                return router.route(place.stop, graph.goal)
            route.append(following)
        return route[1:]


@kernel
def _score_timed(
    any_moves: Moves, lowest_levels: Ints, tables: TimedValueTable, states: Records, legs: Records
) -> None:
    for index in range(len(legs)):
        leg = legs[index]
        if not leg.driven:
            continue
        state = states[index]
        moves = toward(any_moves, state.destination, lowest_levels[state.table_index])
        table = timed_values.at_index(tables, state.table_index)
        taken_s = timed_values.action_s(
            moves, table, leg.stop, state.clock_s, leg.drive_time_s, leg.work_j
        )
        _, best_s = timed_values.best_action(moves, table, state.stop, state.clock_s, taken_s)
        if taken_s - best_s > _ROUNDING_S:
            leg.regret_s = taken_s - best_s


class TimedRegret(RegretModel):
    """For a world with a clock. The best policy there chooses each stop by the time of day.

    A world tells only its mean waits, so this plans as if each later wait were its mean.
    """

    score = staticmethod(_score_timed)

    def tables(self, world: World, graph: StopGraph, moves: Moves) -> TimedValueTable:
        return table_of_means(graph, moves, checked_means(world, graph.network, timed=True))

    def best(
        self, tables: TimedValueTable, graph: StopGraph, moves: Moves, stop: int, clock_s: float
    ) -> tuple[int, float]:
        return timed_values.best_action(moves, tables, stop, clock_s, np.inf)

    def _mean_wait_s(
        self, world: World, tables: TimedValueTable, station: int, clock_s: float
    ) -> float:
        part, _, _ = period_at(clock_s, tables.mean_wait_s.shape[1])
        return float(tables.mean_wait_s[station, part])

    def best_route(
        self, world: World, tables: TimedValueTable, graph: StopGraph, moves: Moves, place: Position
    ) -> list[int]:
        legs = graph.legs
        stop, _, clock_s = place
        route: list[int] = []
        while stop != graph.goal and len(route) < graph.n_stops:
            tail, left = divmod(stop, graph.n_levels)
            stop, _ = self.best(tables, graph, moves, stop, clock_s)
            route.append(stop)

            head, level = divmod(stop, graph.n_levels)
            first = legs.first[tail]
            leg = first + legs.other[first : legs.first[tail + 1]].searchsorted(head)
            work_j = charge_work_j(graph.rules, head, left, legs.energy_j[leg], level)
            clock_s += legs.time_s.item(leg)
            clock_s += self._mean_wait_s(world, tables, head, clock_s)
            clock_s += float(work_j * tables.s_per_j[head])
        return route


class BusyRegret(TimedRegret):
    """For the built-in busy worlds, where the whole distribution of each wait is known."""

    def tables(self, world: World, graph: StopGraph, moves: Moves) -> TimedValueTable:
        assert isinstance(world, BusyWorld)
        return table_of_queues(graph, moves, world)

    def _mean_wait_s(
        self, world: World, tables: TimedValueTable, station: int, clock_s: float
    ) -> float:
        assert isinstance(world, BusyWorld)
        waits_s = world.period_queue_s[station]
        before, after, share = period_at(clock_s, len(waits_s))
        return between(waits_s[before], waits_s[after], share)
