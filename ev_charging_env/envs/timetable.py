"""The best expected time to go by stop and time of day, by dynamic programming.

`ahead[stop, slot, j]` is the expected time of j stages of waiting and of the best way on, for a
vehicle that could otherwise leave `stop` at that slot. Waiting comes before charging, but their
order does not change when the vehicle leaves. Between slots, all is linear.
"""

import math
from typing import NamedTuple

import numpy as np

from ..network.stops import work_j
from ..stations.demand.queues import DAY_S, STAGES, slot_at
from ..support.arrays import Floats, Ints
from ..support.compiled import kernel
from .dynamics import Moves, least_allowed_level

_SETTLED_S = 0.02


class Timetable(NamedTuple):
    chances: Floats  # by station, slot and stages
    s_per_j: Floats  # by station
    ahead: Floats  # by stop, slot and stages
    least: Floats  # by stop and slot, the least of `ahead`, with the first slot again at the end
    floor_s: Floats  # by stop, the least of all


@kernel
def expected_s(
    table: Timetable, station: int, stop: int, arrival_s: float, charge_s: float
) -> float:
    """Return the expected time from arriving at a stop to the end of the trip."""
    n_slots = table.chances.shape[1]
    come, next_come, come_share = slot_at(arrival_s, n_slots)
    go, next_go, go_share = slot_at(arrival_s + charge_s, n_slots)
    total_s = mass = 0.0
    for j in range(STAGES):
        chance = (
            table.chances[station, come, j] * (1 - come_share)
            + table.chances[station, next_come, j] * come_share
        )
        total_s += chance * (
            table.ahead[stop, go, j] * (1 - go_share) + table.ahead[stop, next_go, j] * go_share
        )
        mass += chance
    return charge_s + total_s / mass


@kernel
def action_s(
    moves: Moves, table: Timetable, after: int, clock_s: float, drive_s: float, effort_j: float
) -> float:
    """Return the expected time of a leg, and of the best way on from it."""
    head = after // len(moves.rules.levels_j)
    if head == moves.rules.destination and not moves.rules.charge_at_destination:
        return drive_s
    return drive_s + expected_s(
        table, head, after, clock_s + drive_s, effort_j * table.s_per_j[head]
    )


@kernel
def best_action(
    moves: Moves, table: Timetable, stop: int, clock_s: float, best_s: float
) -> tuple[int, float]:
    """Return the best next stop and its expected time to the end, or -1 if none beats `best_s`."""
    rules, legs, n_levels, best = moves.rules, moves.legs, len(moves.rules.levels_j), -1
    station, left = divmod(stop, n_levels)
    for leg in range(legs.first[station], legs.first[station + 1]):
        head, drive_s, energy_j = legs.other[leg], legs.time_s[leg], legs.energy_j[leg]
        for level in range(_first_level(moves, left, leg), n_levels):
            after = head * n_levels + level
            if drive_s + table.floor_s[after] >= best_s:
                continue
            effort_j = work_j(rules, head, left, energy_j, level)
            busy_s = drive_s + effort_j * table.s_per_j[head] * (head != rules.destination)
            if busy_s + table.floor_s[after] >= best_s:
                continue
            slot, _, share = slot_at(clock_s + busy_s, table.chances.shape[1])
            if (
                busy_s
                + table.least[after, slot] * (1 - share)
                + table.least[after, slot + 1] * share
                < best_s
            ):
                total_s = action_s(moves, table, after, clock_s, drive_s, effort_j)
                if total_s < best_s:
                    best, best_s = after, total_s
    return best, best_s


@kernel
def _first_level(moves: Moves, left: int, leg: int) -> int:
    """Like `least_allowed_level`, but the destination is one stop, at the last level."""
    level, last = least_allowed_level(moves, left, leg), len(moves.rules.levels_j) - 1
    return max(level, last) if moves.legs.other[leg] == moves.rules.destination else level


@kernel
def _publish(table: Timetable, stop: int, to_go_s: Floats, stage_s: float) -> None:
    """Fill a stop's rows of the table from its time to go, one exponential stage after another."""
    n_slots, ahead = len(to_go_s), table.ahead[stop]
    rate = DAY_S / n_slots / stage_s  # stages in a slot
    carried = math.exp(-rate)
    next_weight = (1 - carried) / rate - carried
    for slot in range(n_slots):
        ahead[slot, 0] = table.least[stop, slot] = to_go_s[slot]
    for j in range(1, STAGES):
        value = 0.0
        for lap in range(2):  # The first lap finds the value that the day wraps round to.
            for slot in range(n_slots - 1, -1, -1):
                here, following = ahead[slot, j - 1], ahead[(slot + 1) % n_slots, j - 1]
                value = (
                    (1 - carried - next_weight) * here + next_weight * following + carried * value
                )
                if lap:
                    ahead[slot, j] = value + stage_s
                    table.least[stop, slot] = min(table.least[stop, slot], ahead[slot, j])
            value /= 1 - carried**n_slots
    table.least[stop, n_slots] = table.floor_s[stop] = table.least[stop, 0]
    for slot in range(n_slots):
        table.floor_s[stop] = min(table.floor_s[stop], table.least[stop, slot])


@kernel
def _improve(
    moves: Moves, table: Timetable, stop: int, leg: int, level: int, to_go_s: Floats
) -> float:
    """Lower a stop's time to go wherever one action is better. Return the most that it fell."""
    rules, n_levels, n_slots = moves.rules, len(moves.rules.levels_j), len(to_go_s)
    head, drive_s = moves.legs.other[leg], moves.legs.time_s[leg]
    effort_j = work_j(rules, head, stop % n_levels, moves.legs.energy_j[leg], level)
    busy_s = drive_s + effort_j * table.s_per_j[head] * (head != rules.destination)
    after, fall_s = head * n_levels + level, 0.0
    later, _, share = slot_at(busy_s, n_slots)
    least = table.least[after]
    for slot in range(n_slots):
        if busy_s + least[later] * (1 - share) + least[later + 1] * share < to_go_s[slot]:
            total_s = action_s(moves, table, after, slot * DAY_S / n_slots, drive_s, effort_j)
            fall_s, to_go_s[slot] = (
                max(fall_s, to_go_s[slot] - total_s),
                min(to_go_s[slot], total_s),
            )
        later = later + 1 if later + 1 < n_slots else 0
    return fall_s


@kernel
def solve(
    moves: Moves, table: Timetable, stage_s: Floats, order: Ints, to_go_s: Floats, stamps: Ints
) -> None:
    """Sweep the stops in `order` until `to_go_s`, which starts as an upper bound, has settled.

    `stamps` has two rows: when each stop last changed, and when it last looked at the others.
    """
    rules, legs, n_levels = moves.rules, moves.legs, len(moves.rules.levels_j)
    for stop in order:
        _publish(table, stop, to_go_s[stop], stage_s[stop // n_levels])
    now, settled = 1, False
    while not settled:
        settled = True
        for stop in order:
            (station, left), row, fall_s, worst_s = divmod(stop, n_levels), to_go_s[stop], 0.0, 0.0
            for value_s in row:
                worst_s = max(worst_s, value_s)
            for leg in range(
                legs.first[station], legs.first[station + 1] * (station != rules.destination)
            ):
                head, energy_j = legs.other[leg], legs.energy_j[leg]
                for level in range(_first_level(moves, left, leg), n_levels):
                    after = head * n_levels + level
                    charge_s = (
                        energy_j + rules.levels_j[level] - rules.levels_j[left]
                    ) * table.s_per_j[head]
                    least_s = (
                        legs.time_s[leg]
                        + charge_s * (head != rules.destination)
                        + table.floor_s[after]
                    )
                    if stamps[0, after] >= stamps[1, stop] and least_s < worst_s:
                        gain_s = _improve(moves, table, stop, leg, level, row)
                        if gain_s > 0:
                            fall_s, worst_s = max(fall_s, gain_s), 0.0
                            for value_s in row:
                                worst_s = max(worst_s, value_s)
            stamps[1, stop] = now = now + 1
            if fall_s > _SETTLED_S:
                _publish(table, stop, row, stage_s[station])
                stamps[0, stop], settled = now, False


def empty_timetable(chances: Floats, s_per_j: Floats, n_stops: int) -> Timetable:
    n_slots = chances.shape[1]
    ahead, least = (
        np.zeros(shape, np.float32)
        for shape in ((n_stops, n_slots, STAGES), (n_stops, n_slots + 1))
    )
    return Timetable(chances, s_per_j, ahead, least, np.full(n_stops, np.inf))
