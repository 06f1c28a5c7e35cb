"""Filling in a timed value table, by dynamic programming."""

import math
from typing import NamedTuple

import numpy as np

from ..network.charging import StationCosts, charge_work_j, charged_j
from ..network.stops import StopGraph
from ..stations.day import DAY_S, between, period_at
from ..stations.demand.busy_model import BusyWorld
from ..stations.demand.queues import STAGES
from ..support.arrays import Floats, Ints
from ..support.compiled import inlined, kernel
from .moves import Moves, first_level
from .timed_values import TimedValueTable, action_s, unavoidable_s

_SETTLED_S = 0.02
# Mean waits jump from one part of the day to the next, so they need finer periods than queues do.
MEAN_WAIT_PERIODS = 720


class _Workspace(NamedTuple):
    stage_s: Floats  # by station; empty with mean waits
    order: Ints  # of the stops that lead to the destination, the nearest first
    to_go_s: Floats  # by stop and period. It starts as an upper bound, and falls.
    changed_at: Ints  # by stop, the turn in which its rows of the table last changed
    looked_at: Ints  # by stop, the turn in which it last looked at the others


@inlined
def _add_stages(table: TimedValueTable, stop: int, stage_s: float) -> None:
    """Fill in the time ahead of one exponential stage of waiting after another."""
    ahead = table.ahead[stop]
    bounds_s = table.period_bound_s[stop]
    n_periods = len(ahead)
    stages_a_period = DAY_S / n_periods / stage_s
    carried = math.exp(-stages_a_period)  # the chance that a stage outlasts a period
    next_weight = (1 - carried) / stages_a_period - carried
    own_weight = 1 - carried - next_weight
    for j in range(1, STAGES):
        value_s = 0.0
        for lap in range(2):  # The first lap finds the value that the day wraps round to.
            for period in range(n_periods - 1, -1, -1):
                here_s = float(ahead[period, j - 1])
                next_s = float(ahead[(period + 1) % n_periods, j - 1])
                value_s = own_weight * here_s + next_weight * next_s + carried * value_s
                if lap == 1:
                    ahead[period, j] = value_s + stage_s
                    bounds_s[period] = min(bounds_s[period], ahead[period, j])
            value_s /= 1 - carried**n_periods


@inlined
def _least(values: Floats) -> float:
    least = np.inf
    for index in range(len(values)):
        least = min(least, float(values[index]))
    return least


@inlined
def _most(values: Floats) -> float:
    most = 0.0
    for index in range(len(values)):
        most = max(most, float(values[index]))
    return most


@inlined
def _publish(moves: Moves, table: TimedValueTable, space: _Workspace, stop: int) -> None:
    """Fill a stop's rows of the table from its time to go."""
    station = stop // len(moves.rules.levels_j)
    to_go_s = space.to_go_s[stop]
    bounds_s = table.period_bound_s[stop]
    n_periods = len(to_go_s)
    for period in range(n_periods):
        table.ahead[stop, period, 0] = to_go_s[period]
        bounds_s[period] = to_go_s[period]

    if len(table.mean_wait_s) == 0:
        _add_stages(table, stop, space.stage_s[station])
    elif station != moves.rules.destination:
        bound_s = _least(table.mean_wait_s[station]) + _least(to_go_s)
        for period in range(n_periods):
            bounds_s[period] = bound_s

    bounds_s[n_periods] = bounds_s[0]
    table.day_bound_s[stop] = _least(bounds_s)


@inlined
def _try_action(
    moves: Moves, table: TimedValueTable, stop: int, leg: int, level: int, to_go_s: Floats
) -> float:
    """Lower a stop's time to go wherever one action is better. Return the most that it fell."""
    n_levels = len(moves.rules.levels_j)
    n_periods = len(to_go_s)
    head = moves.legs.other[leg]
    drive_s = moves.legs.time_s[leg]
    after = head * n_levels + level
    held_j = moves.rules.levels_j[stop % n_levels]
    work_j = charge_work_j(moves.rules, head, held_j, moves.legs.energy_j[leg], level)
    busy_s = unavoidable_s(moves, table, leg, work_j)

    bounds_s = table.period_bound_s[after]
    later, _, share = period_at(busy_s, n_periods)
    fall_s = 0.0
    for period in range(n_periods):
        if busy_s + between(bounds_s[later], bounds_s[later + 1], share) < to_go_s[period]:
            total_s = action_s(moves, table, after, period * DAY_S / n_periods, drive_s, work_j)
            fall_s = max(fall_s, to_go_s[period] - total_s)
            to_go_s[period] = min(to_go_s[period], total_s)
        later += 1
        if later == n_periods:
            later = 0
    return fall_s


@inlined
def _try_actions(moves: Moves, table: TimedValueTable, space: _Workspace, stop: int) -> float:
    """Try each action that may have become better. Return the most that the time to go fell."""
    legs = moves.legs
    n_levels = len(moves.rules.levels_j)
    station, held_level = divmod(stop, n_levels)
    held_j = moves.rules.levels_j[held_level]
    if station == moves.rules.destination:
        return 0.0
    to_go_s = space.to_go_s[stop]
    worst_s = _most(to_go_s)
    fall_s = 0.0
    for leg in range(legs.first[station], legs.first[station + 1]):
        for level in range(first_level(moves, held_j, leg), n_levels):
            after = legs.other[leg] * n_levels + level
            if space.changed_at[after] < space.looked_at[stop]:
                continue
            least_work_j = charged_j(moves.rules, held_j, legs.energy_j[leg], level)
            if unavoidable_s(moves, table, leg, least_work_j) + table.day_bound_s[after] < worst_s:
                gain_s = _try_action(moves, table, stop, leg, level, to_go_s)
                if gain_s > 0:
                    fall_s = max(fall_s, gain_s)
                    worst_s = _most(to_go_s)
    return fall_s


@kernel
def _solve(moves: Moves, table: TimedValueTable, space: _Workspace) -> None:
    """Sweep the stops until their times to go have settled."""
    for stop in space.order:
        _publish(moves, table, space, stop)
    turn = 1
    settled = False
    while not settled:
        settled = True
        for stop in space.order:
            fall_s = _try_actions(moves, table, space, stop)
            turn += 1
            space.looked_at[stop] = turn
            if fall_s > _SETTLED_S:
                _publish(moves, table, space, stop)
                space.changed_at[stop] = turn
                settled = False


def _solved(
    graph: StopGraph,
    moves: Moves,
    table: TimedValueTable,
    waits_s: Floats,
    usual_s: Floats,
    stage_s: Floats,
) -> TimedValueTable:
    """`waits_s` holds each station's mean waits through the day, and `usual_s` their mean."""
    worst_to_go_s = graph.time_to_go_s(StationCosts(waits_s.max(axis=1) + 1, table.s_per_j))
    usual_to_go_s = graph.time_to_go_s(StationCosts(usual_s, table.s_per_j))
    space = _Workspace(
        stage_s=stage_s,
        order=np.argsort(usual_to_go_s, kind="stable")[: np.isfinite(usual_to_go_s).sum()],
        to_go_s=np.repeat(worst_to_go_s[:, None], table.ahead.shape[1], axis=1),
        changed_at=np.zeros(graph.n_stops, np.int64),
        looked_at=np.zeros(graph.n_stops, np.int64),
    )
    _solve(moves, table, space)
    return table


def table_of_queues(graph: StopGraph, moves: Moves, world: BusyWorld) -> TimedValueTable:
    n_periods = world.chances.shape[1]
    table = TimedValueTable(
        chances=world.chances,
        mean_wait_s=np.zeros((0, 0)),
        s_per_j=world.mean_s_per_j,
        ahead=np.zeros((graph.n_stops, n_periods, STAGES), np.float32),
        period_bound_s=np.zeros((graph.n_stops, n_periods + 1), np.float32),
        day_bound_s=np.full(graph.n_stops, np.inf),
    )
    return _solved(graph, moves, table, world.period_queue_s, world.mean_queue_s, world.stage_s)


def table_of_means(graph: StopGraph, moves: Moves, means: StationCosts) -> TimedValueTable:
    """`means.queue_s` has a column for each part of the day."""
    table = TimedValueTable(
        chances=np.zeros((0, 0, 0), np.float32),
        mean_wait_s=means.queue_s,
        s_per_j=means.s_per_j,
        ahead=np.zeros((graph.n_stops, MEAN_WAIT_PERIODS, 1)),
        period_bound_s=np.zeros((graph.n_stops, MEAN_WAIT_PERIODS + 1)),
        day_bound_s=np.full(graph.n_stops, np.inf),
    )
    return _solved(graph, moves, table, means.queue_s, means.queue_s.mean(axis=1), np.zeros(0))
