"""The best expected time to go by stop and time of day, and the best action by it.

A wait is either a random number of stages, as at the built-in busy stations, or else it is taken
to be its mean. `ahead[stop, period, j]` is the expected time of j stages of waiting and of the best
way on, for a vehicle that could otherwise leave `stop` at that period. Waiting comes before
charging, but their order does not change when the vehicle leaves. Between periods, all is linear.
"""

from typing import NamedTuple

from ..network.charging import charge_work_j, stops_at
from ..stations.day import between, period_at
from ..stations.demand.queues import STAGES
from ..support.arrays import Floats
from ..support.compiled import inlined, kernel
from .moves import Moves, first_level


class TimedValueTable(NamedTuple):
    # Of the stations. Either `chances` or `mean_wait_s` is empty.
    chances: Floats  # by station, period and stages
    mean_wait_s: Floats  # by station and part of the day
    s_per_j: Floats  # by station
    # Of the stops.
    ahead: Floats  # by stop, period and stages
    period_bound_s: (
        Floats  # by stop and period, on waiting and the way on; period 0 comes again last
    )
    day_bound_s: Floats  # by stop, the least of those


@inlined
def at_index(stacked: TimedValueTable, index: int) -> TimedValueTable:
    """Return one table from the table cache."""
    return TimedValueTable(
        chances=stacked.chances[index],
        mean_wait_s=stacked.mean_wait_s[index],
        s_per_j=stacked.s_per_j[index],
        ahead=stacked.ahead[index],
        period_bound_s=stacked.period_bound_s[index],
        day_bound_s=stacked.day_bound_s[index],
    )


@inlined
def _onward_s(
    table: TimedValueTable, station: int, stop: int, arrival_s: float, charge_s: float
) -> float:
    """Return the expected time of the wait at a stop, and of the best way on after charging."""
    n_periods = table.ahead.shape[1]
    if len(table.mean_wait_s):
        part, _, _ = period_at(arrival_s, table.mean_wait_s.shape[1])
        wait_s = float(table.mean_wait_s[station, part])
        go, next_go, go_share = period_at(arrival_s + wait_s + charge_s, n_periods)
        return wait_s + between(table.ahead[stop, go, 0], table.ahead[stop, next_go, 0], go_share)

    come, next_come, come_share = period_at(arrival_s, n_periods)
    go, next_go, go_share = period_at(arrival_s + charge_s, n_periods)
    chances = table.chances
    total_s = 0.0
    mass = 0.0
    for j in range(STAGES):
        chance = between(chances[station, come, j], chances[station, next_come, j], come_share)
        ahead_s = between(table.ahead[stop, go, j], table.ahead[stop, next_go, j], go_share)
        total_s += chance * ahead_s
        mass += chance
    return total_s / mass


@inlined
def action_s(
    moves: Moves, table: TimedValueTable, after: int, clock_s: float, drive_s: float, work_j: float
) -> float:
    """Return the expected time of a leg to the stop `after`, and of the best way on from it."""
    head = after // len(moves.rules.levels_j)
    if not stops_at(moves.rules, head):
        return drive_s
    charge_s = work_j * table.s_per_j[head] + moves.rules.overhead_s
    return float(drive_s + (charge_s + _onward_s(table, head, after, clock_s + drive_s, charge_s)))


@inlined
def unavoidable_s(moves: Moves, table: TimedValueTable, leg: int, work_j: float) -> float:
    """Return a lower bound on a leg's time: the drive, and the stop if the trip goes on."""
    head = moves.legs.other[leg]
    if head == moves.rules.destination:
        return float(moves.legs.time_s[leg])
    return float(moves.legs.time_s[leg] + (work_j * table.s_per_j[head] + moves.rules.overhead_s))


@kernel
def best_action(
    moves: Moves, table: TimedValueTable, station: int, held_j: float, clock_s: float, best_s: float
) -> tuple[int, float]:
    """Return the best next stop and its expected time to the end, or -1 if none beats `best_s`."""
    legs = moves.legs
    n_levels = len(moves.rules.levels_j)
    best = -1
    for leg in range(legs.first[station], legs.first[station + 1]):
        head = legs.other[leg]
        drive_s = legs.time_s[leg]
        for level in range(first_level(moves, held_j, leg), n_levels):
            # Three bounds, each tighter and dearer than the last, rule out most actions.
            after = head * n_levels + level
            if drive_s + table.day_bound_s[after] >= best_s:
                continue
            work_j = charge_work_j(moves.rules, head, held_j, legs.energy_j[leg], level)
            busy_s = unavoidable_s(moves, table, leg, work_j)
            if busy_s + table.day_bound_s[after] >= best_s:
                continue
            period, _, share = period_at(clock_s + busy_s, table.ahead.shape[1])
            bounds_s = table.period_bound_s[after]
            if busy_s + between(bounds_s[period], bounds_s[period + 1], share) >= best_s:
                continue

            total_s = action_s(moves, table, after, clock_s, drive_s, work_j)
            if total_s < best_s:
                best = after
                best_s = total_s
    return best, best_s
