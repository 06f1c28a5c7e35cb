"""Regret: the expected time that a leg loses against the best way on."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..network.charging import StationCosts
from ..network.router import Router
from ..network.stops import StopGraph
from ..stations.demand.busy_model import BusyWorld
from ..stations.model import World
from ..support.arrays import Floats, Ints, Records
from ..support.compiled import kernel
from . import timetable
from .moves import Moves, toward
from .timetable import Timetable
from .timetable_solver import timetable_of_means, timetable_of_queues
from .worlds import checked_means

_ROUNDING_S = 1e-6


class Referee(ABC):
    """Scores legs from tables that it makes for each world and destination."""

    #: A kernel that fills in the regret of many legs, from the tables as the shelf stacks them.
    score: Callable[[Moves, Ints, Any, Records, Records], None]

    @abstractmethod
    def tables(self, world: World, graph: StopGraph, moves: Moves) -> Any:
        """Return a named tuple of arrays."""

    @abstractmethod
    def best(
        self, tables: Any, graph: StopGraph, moves: Moves, stop: int, clock_s: float
    ) -> tuple[int, float]:
        """Return the best action, and the expected time to the destination."""


class SteadyTables(NamedTuple):
    queue_s: Floats  # by station
    s_per_j: Floats  # by station
    to_go_s: Floats  # by stop


@kernel
def _score_steady(
    moves: Moves, lowest_levels: Ints, tables: SteadyTables, states: Records, legs: Records
) -> None:
    for index in range(len(legs)):
        leg = legs[index]
        if not leg.driven:
            continue
        state = states[index]
        slot = state.slot
        expected_s = leg.drive_time_s
        if leg.stopped:
            charge_s = leg.work_j * tables.s_per_j[slot, leg.station]
            expected_s += tables.queue_s[slot, leg.station] + charge_s
        regret_s = expected_s + tables.to_go_s[slot, leg.stop] - tables.to_go_s[slot, state.stop]
        if regret_s > _ROUNDING_S:
            leg.regret_s = regret_s


class SteadyReferee(Referee):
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


@kernel
def _score_timed(
    any_moves: Moves, lowest_levels: Ints, tables: Timetable, states: Records, legs: Records
) -> None:
    for index in range(len(legs)):
        leg = legs[index]
        if not leg.driven:
            continue
        state = states[index]
        moves = toward(any_moves, state.destination, lowest_levels[state.slot])
        table = timetable.in_slot(tables, state.slot)
        taken_s = timetable.action_s(
            moves, table, leg.stop, state.clock_s, leg.drive_time_s, leg.work_j
        )
        _, best_s = timetable.best_action(moves, table, state.stop, state.clock_s, taken_s)
        if taken_s - best_s > _ROUNDING_S:
            leg.regret_s = taken_s - best_s


class TimedReferee(Referee):
    """For a world with a clock. The best policy there chooses each stop by the time of day.

    A world tells only its mean waits, so this plans as if each later wait were its mean.
    """

    score = staticmethod(_score_timed)

    def tables(self, world: World, graph: StopGraph, moves: Moves) -> Timetable:
        return timetable_of_means(graph, moves, checked_means(world, graph.network, timed=True))

    def best(
        self, tables: Timetable, graph: StopGraph, moves: Moves, stop: int, clock_s: float
    ) -> tuple[int, float]:
        return timetable.best_action(moves, tables, stop, clock_s, np.inf)


class BusyReferee(TimedReferee):
    """For the built-in busy worlds, where the whole distribution of each wait is known."""

    def tables(self, world: World, graph: StopGraph, moves: Moves) -> Timetable:
        assert isinstance(world, BusyWorld)
        return timetable_of_queues(graph, moves, world)
