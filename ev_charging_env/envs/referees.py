"""Regret: the expected time that a leg loses against the best way on, in one world."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..network.search import Router
from ..network.stops import Legs, Rules, StopGraph, stop_s
from ..stations.demand.busy_model import BusyWorld
from ..stations.model import World
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from ..support.errors import InputError, check_array
from . import timetable
from .dynamics import Moves, toward
from .timetable import Timetable

_ROUNDING_S = 1e-6


class Referee(ABC):
    """Knows a world and a destination. `tables` is what its kernel for many environments reads."""

    tables: tuple[Any, ...]

    @abstractmethod
    def regret_s(
        self, stop: int, after: int, clock_s: float, drive_s: float, effort_j: float
    ) -> float: ...

    @abstractmethod
    def best(self, stop: int, clock_s: float) -> tuple[int, float]:
        """Return the best action, and the expected time to the destination."""

    @staticmethod
    @abstractmethod
    def score_all(*arguments: Any) -> None:
        """Fill in the regret of many legs, from stacked `tables`."""


@kernel
def _score_steady(
    tables: Floats,
    moves: Moves,
    lowest: Ints,
    trips: Ints,
    stops: Ints,
    afters: Ints,
    legs: Floats,
    out: Floats,
) -> None:
    size, n_levels = len(moves.places), len(moves.rules.levels_j)
    for env, after in enumerate(afters):
        slot, destination, row, moving = trips[0, env], trips[1, env], trips[2, env], trips[3, env]
        if moving:
            rules, table = toward(moves, destination, lowest[row]).rules, tables[slot]
            expected_s = legs[1, env] + stop_s(
                rules, after // n_levels, legs[2, env], table, table[size:]
            )
            regret_s = expected_s + table[2 * size + after] - table[2 * size + stops[env]]
            out[env] = regret_s if regret_s > _ROUNDING_S else 0.0


class SteadyReferee(Referee):
    """For stations that are the same at all hours."""

    score_all = staticmethod(_score_steady)

    def __init__(self, world: World, graph: StopGraph) -> None:
        size, name = graph.network.n_stations, type(world).__name__
        queue_s, s_per_j = np.array(world.mean_queue_s, float), np.array(world.mean_s_per_j, float)
        check_array(f"{name}.mean_queue_s", queue_s, size, 0)
        check_array(f"{name}.mean_s_per_j", s_per_j, size, 0)
        if (too_fast := np.flatnonzero(s_per_j * graph.network.power_w < 1 - 1e-9)).size:
            raise InputError(f"{name} charges faster than rated at station {too_fast[0]}.")
        self._graph, self._size = graph, size
        self._free = -1 if graph.rules.charge_at_destination else graph.goal
        self.tables = (np.concatenate([queue_s, s_per_j, graph.time_to_go_s(queue_s, s_per_j)]),)

    def regret_s(
        self, stop: int, after: int, clock_s: float, drive_s: float, effort_j: float
    ) -> float:
        value, size, station = self.tables[0].item, self._size, after // self._graph.n_levels
        wait_s = 0.0 if after == self._free else value(station) + effort_j * value(size + station)
        regret_s: float = drive_s + wait_s + value(2 * size + after) - value(2 * size + stop)
        return regret_s if regret_s > _ROUNDING_S else 0.0

    def best(self, stop: int, clock_s: float) -> tuple[int, float]:
        costs, to_go_s = np.split(self.tables[0], [2 * self._size])
        return Router(self._graph, costs.reshape(2, -1)).route(stop, self._graph.goal)[0], to_go_s[
            stop
        ]


@kernel
def _timed_regret_s(
    moves: Moves,
    table: Timetable,
    stop: int,
    after: int,
    clock_s: float,
    drive_s: float,
    effort_j: float,
) -> float:
    taken_s = timetable.action_s(moves, table, after, clock_s, drive_s, effort_j)
    regret_s = taken_s - timetable.best_action(moves, table, stop, clock_s, taken_s)[1]
    return regret_s if regret_s > _ROUNDING_S else 0.0


@kernel
def _timed_regret_in_parts_s(
    stop: int, after: int, clock_s: float, drive_s: float, effort_j: float, *parts: Any
) -> float:
    """From Python, passing nested tuples takes longer than all the work."""
    moves = Moves(Rules(*parts[:6]), Legs(*parts[6:10]), parts[10], parts[11])
    return _timed_regret_s(moves, Timetable(*parts[12:]), stop, after, clock_s, drive_s, effort_j)


@kernel
def _score_timed(
    chances: Floats,
    s_per_j: Floats,
    ahead: Floats,
    least: Floats,
    floor_s: Floats,
    moves: Moves,
    lowest: Ints,
    trips: Ints,
    stops: Ints,
    afters: Ints,
    legs: Floats,
    out: Floats,
) -> None:
    for env, after in enumerate(afters):
        slot, destination, row, moving = trips[0, env], trips[1, env], trips[2, env], trips[3, env]
        if moving:
            table = Timetable(chances[slot], s_per_j[slot], ahead[slot], least[slot], floor_s[slot])
            out[env] = _timed_regret_s(
                toward(moves, destination, lowest[row]),
                table,
                stops[env],
                after,
                legs[0, env],
                legs[1, env],
                legs[2, env],
            )


class TimedReferee(Referee):
    """For a world with a clock. The best policy there chooses each stop by the time of day."""

    score_all = staticmethod(_score_timed)

    def __init__(self, world: BusyWorld, graph: StopGraph, moves: Moves) -> None:
        table = timetable.empty_timetable(world.chances, world.mean_s_per_j, graph.n_stops)
        worst_s = graph.time_to_go_s(world.slot_queue_s.max(axis=1) + 1, world.mean_s_per_j)
        usual_s = graph.time_to_go_s(world.mean_queue_s, world.mean_s_per_j)
        order = np.argsort(usual_s, kind="stable")[: np.isfinite(usual_s).sum()]
        to_go_s = np.repeat(worst_s[:, None], world.chances.shape[1], axis=1)
        timetable.solve(
            moves, table, world.stage_s, order, to_go_s, np.zeros((2, graph.n_stops), np.int64)
        )
        self._moves, self.tables = moves, table
        self._parts = (*moves.rules, *moves.legs, *moves[2:], *table)

    def regret_s(
        self, stop: int, after: int, clock_s: float, drive_s: float, effort_j: float
    ) -> float:
        return _timed_regret_in_parts_s(stop, after, clock_s, drive_s, effort_j, *self._parts)

    def best(self, stop: int, clock_s: float) -> tuple[int, float]:
        return timetable.best_action(self._moves, Timetable(*self.tables), stop, clock_s, np.inf)
