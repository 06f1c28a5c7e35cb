"""Regret: the expected time that a leg loses against the best way on."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..network.charging import StationCosts, charge_work_j
from ..network.position import Position
from ..network.router import Router
from ..network.stops import StopGraph
from ..stations.day import between, period_at
from ..stations.demand.busy_model import BusyWorld
from ..stations.model import World
from ..support.arrays import Floats, Ints, Record, Records
from ..support.compiled import inlined, kernel
from . import faults, timed_values
from .look_ahead import best_next_stop, look_ahead
from .moves import Moves, find_leg, toward
from .timed_solver import table_of_means, table_of_queues
from .timed_values import TimedValueTable
from .worlds import checked_means

_ROUNDING_S = 1e-6
_ROUNDING_SHARE = 1e-12  # of the time to go


class RegretModel(ABC):
    """Scores legs from tables that it makes for each world and destination."""

    #: A kernel that fills in the regret of many legs, from the stacked tables.
    score: Callable[[Moves, Ints, Any, Records, Records], None]

    @abstractmethod
    def tables(self, world: World, graph: StopGraph, moves: Moves) -> Any:
        """Return a named tuple of arrays."""

    @abstractmethod
    def best(
        self, tables: Any, graph: StopGraph, moves: Moves, place: Position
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
def _set_regret(leg: Record, taken_s: float, best_s: float) -> None:
    """Write how much longer the trip takes by way of this leg, or flag an impossible number."""
    regret_s = taken_s - best_s
    if leg.failed and -np.inf < regret_s < 0:
        # No outage may pay. Where a failure or a tow would be a shortcut, it lasts so much longer.
        leg.overhead_time_s -= regret_s
    elif regret_s > _ROUNDING_S and regret_s < np.inf:
        leg.regret_s = regret_s
    elif not abs(regret_s) <= _ROUNDING_S + _ROUNDING_SHARE * min(best_s, taken_s):  # NaN too
        leg.regret_s = regret_s
        leg.fault = faults.NEGATIVE_REGRET


@inlined
def _to_go_s(moves: Moves, tables: SteadyTables, index: int, where: Record) -> float:
    """Return the time to go from a vehicle's state, or from the end of a leg."""
    if where.stop >= 0:
        return float(tables.to_go_s[index, where.stop])
    costs = StationCosts(tables.queue_s[index], tables.s_per_j[index])
    _, to_go_s = look_ahead(moves, costs, tables.to_go_s[index], where.station, where.charge_j)
    return to_go_s


@inlined
def score_steady_leg(moves: Moves, tables: SteadyTables, state: Record, leg: Record) -> None:
    """Write the regret of a leg that has been driven, but has not yet moved its vehicle on."""
    index = state.table_index
    expected_s = leg.drive_time_s + leg.overhead_time_s
    if leg.stopped:
        charge_s = leg.work_j * tables.s_per_j[index, leg.station]
        expected_s += tables.queue_s[index, leg.station] + charge_s
    taken_s = expected_s + _to_go_s(moves, tables, index, leg)
    _set_regret(leg, taken_s, _to_go_s(moves, tables, index, state))


@kernel
def _score_steady(
    any_moves: Moves, lowest_levels: Ints, tables: SteadyTables, states: Records, legs: Records
) -> None:
    for index in range(len(legs)):
        leg = legs[index]
        if leg.driven and not leg.fault:
            state = states[index]
            moves = toward(any_moves, state.destination, lowest_levels[state.table_index])
            score_steady_leg(moves, tables, state, leg)


class SteadyRegret(RegretModel):
    """For stations that are the same at all hours."""

    score = staticmethod(_score_steady)

    def tables(self, world: World, graph: StopGraph, moves: Moves) -> SteadyTables:
        means = checked_means(world, graph.network, timed=False)
        return SteadyTables(means.queue_s, means.s_per_j, graph.time_to_go_s(means))

    def best(
        self, tables: SteadyTables, graph: StopGraph, moves: Moves, place: Position
    ) -> tuple[int, float]:
        costs = StationCosts(tables.queue_s, tables.s_per_j)
        action = Router(graph, costs).route(place, graph.goal)[0]
        if place.stop >= 0:
            return action, tables.to_go_s[place.stop]
        _, to_go_s = best_next_stop(moves, costs, tables.to_go_s, place.station, place.charge_j)
        return action, to_go_s

    def best_route(
        self, world: World, tables: SteadyTables, graph: StopGraph, moves: Moves, place: Position
    ) -> list[int]:
        # Under drift this is asked for every trip, and the table is ten times as fast as a search.
        costs = StationCosts(tables.queue_s, tables.s_per_j)
        route: list[int] = []
        here = place
        while here.stop != graph.goal:
            stop, _ = best_next_stop(moves, costs, tables.to_go_s, here.station, here.charge_j)
            if stop in (place.stop, *route):  # Stops that take no time can tie in a circle.
                return Router(graph, costs).route(place, graph.goal)
            route.append(stop)
            here = graph.at_stop(stop)
        return route


@inlined
def _failed_leg_s(moves: Moves, table: TimedValueTable, state: Record, leg: Record) -> float:
    """Return the expected time of a leg whose stop failed, and of the best way on from it."""
    if leg.stranded:
        towed_s = timed_values.action_s(
            moves, table, leg.stop, state.clock_s, leg.drive_time_s, leg.work_j
        )
        return towed_s + moves.rules.overhead_s
    spent_s = leg.drive_time_s + leg.overhead_time_s
    _, onward_s = timed_values.best_action(
        moves, table, leg.station, leg.charge_j, state.clock_s + spent_s, np.inf
    )
    return float(spent_s + onward_s)


@kernel
def _score_timed(
    any_moves: Moves, lowest_levels: Ints, tables: TimedValueTable, states: Records, legs: Records
) -> None:
    for index in range(len(legs)):
        leg = legs[index]
        if not leg.driven or leg.fault:
            continue
        state = states[index]
        moves = toward(any_moves, state.destination, lowest_levels[state.table_index])
        table = timed_values.at_index(tables, state.table_index)
        if leg.failed:
            taken_s = _failed_leg_s(moves, table, state, leg)
            to_beat_s = np.inf
        else:
            taken_s = timed_values.action_s(
                moves, table, leg.stop, state.clock_s, leg.drive_time_s, leg.work_j
            )
            to_beat_s = taken_s
        _, best_s = timed_values.best_action(
            moves, table, state.station, state.charge_j, state.clock_s, to_beat_s
        )
        _set_regret(leg, taken_s, best_s)


class TimedRegret(RegretModel):
    """For a world with a clock. The best policy there chooses each stop by the time of day.

    A world tells only its mean waits, so this plans as if each later wait were its mean.
    """

    score = staticmethod(_score_timed)

    def tables(self, world: World, graph: StopGraph, moves: Moves) -> TimedValueTable:
        return table_of_means(graph, moves, checked_means(world, graph.network, timed=True))

    def best(
        self, tables: TimedValueTable, graph: StopGraph, moves: Moves, place: Position
    ) -> tuple[int, float]:
        return timed_values.best_action(
            moves, tables, place.station, place.charge_j, place.clock_s, np.inf
        )

    def _mean_wait_s(
        self, world: World, tables: TimedValueTable, station: int, clock_s: float
    ) -> float:
        part, _, _ = period_at(clock_s, tables.mean_wait_s.shape[1])
        return float(tables.mean_wait_s[station, part])

    def best_route(
        self, world: World, tables: TimedValueTable, graph: StopGraph, moves: Moves, place: Position
    ) -> list[int]:
        legs = graph.legs
        route: list[int] = []
        while place.stop != graph.goal and len(route) < graph.n_stops:
            stop, _ = self.best(tables, graph, moves, place)
            route.append(stop)

            head, level = divmod(stop, graph.n_levels)
            leg = find_leg(legs, place.station, head)
            work_j = charge_work_j(graph.rules, head, place.charge_j, legs.energy_j[leg], level)
            clock_s = place.clock_s + legs.time_s.item(leg)
            clock_s += self._mean_wait_s(world, tables, head, clock_s)
            clock_s += float(work_j * tables.s_per_j[head]) + graph.rules.overhead_s
            place = graph.at_stop(stop, clock_s)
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
