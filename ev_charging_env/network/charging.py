"""The rules of charging, and what a stop costs under them.

A stop is a station and the level that the battery is charged to there, numbered
`station * n_levels + level`. With full charging there is one level, and a stop is a station.
`held_j` is always the charge with which the vehicle sets out on a leg. It need not be a level.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.compiled import inlined
from .curves import WorkTables, work_from_empty_j

NO_CLOCK = np.empty((0, 24))


class Rules(NamedTuple):
    levels_j: Floats  # ascending; the last is a full battery
    destination: int
    charge_at_destination: bool
    reserve_j: float  # the least charge on reaching a station
    arrival_j: float  # the least charge on reaching the destination
    overhead_s: float  # of each stop
    curve: WorkTables | None  # With None, Numba compiles none of the code for curves.


class TripLimits(NamedTuple):
    """The fields of `Rules` that a careful driver adds."""

    reserve_j: float = 0.0
    arrival_j: float = 0.0
    overhead_s: float = 0.0


class Legs(NamedTuple):
    """The legs at station `i` are `first[i]:first[i + 1]`."""

    first: Ints
    other: Ints  # the station at the far end
    time_s: Floats
    energy_j: Floats


class StationCosts(NamedTuple):
    queue_s: Floats
    s_per_j: Floats


@inlined
def with_destination(rules: Rules, destination: int) -> Rules:
    return Rules(
        levels_j=rules.levels_j,
        destination=destination,
        charge_at_destination=rules.charge_at_destination,
        reserve_j=rules.reserve_j,
        arrival_j=rules.arrival_j,
        overhead_s=rules.overhead_s,
        curve=rules.curve,
    )


@inlined
def full_stop(n_levels: int, station: int) -> int:
    """Return the stop at `station` with a full battery."""
    return (station + 1) * n_levels - 1


@inlined
def can_drive(rules: Rules, held_j: float, energy_j: float, head: int) -> bool:
    """Say whether a leg to `head` leaves as much charge as the rules ask for."""
    if head == rules.destination:
        return bool(energy_j + rules.arrival_j <= held_j)
    return bool(energy_j + rules.reserve_j <= held_j)


@inlined
def levels_below(rules: Rules, held_j: float) -> int:
    """Count the levels under a charge. If the charge is a level, that is its number."""
    count = len(rules.levels_j) - 1
    while count > 0 and rules.levels_j[count - 1] >= held_j:
        count -= 1
    return count


@inlined
def stops_at(rules: Rules, station: int) -> bool:
    """Say whether a vehicle that reaches this station queues and charges there."""
    return station != rules.destination or rules.charge_at_destination


@inlined
def charged_j(rules: Rules, held_j: float, energy_j: float, level: int) -> float:
    """Return the energy to charge to `level`, after a leg that took `energy_j`."""
    return energy_j + float(rules.levels_j[level] - held_j)


@inlined
def _work_j(
    curve: WorkTables | None,
    levels_j: Floats,
    station: int,
    held_j: float,
    energy_j: float,
    level: int,
) -> float:
    needed_j = energy_j + float(levels_j[level] - held_j)
    if curve is None:
        return needed_j
    if needed_j == 0:
        return 0.0
    kind = curve.kinds[station]
    if energy_j == 0 and level > 0 and held_j == levels_j[level - 1]:
        done_j = curve.level_work_j[kind, level - 1]  # The same number, without a logarithm.
    else:
        done_j = work_from_empty_j(curve.pieces, kind, held_j - energy_j)
    return max(float(curve.level_work_j[kind, level] - done_j), needed_j)


@inlined
def charge_work_j(rules: Rules, station: int, held_j: float, energy_j: float, level: int) -> float:
    """Return the work of that charge at `station`: its energy, or more under a charging curve."""
    return _work_j(rules.curve, rules.levels_j, station, held_j, energy_j, level)


@inlined
def next_level_s(rules: Rules, costs: StationCosts, station: int, level: int) -> float:
    """Return the time to charge on from `level` to the one above it."""
    work_j = charge_work_j(rules, station, rules.levels_j[level], 0.0, level + 1)
    return float(work_j * costs.s_per_j[station])


@inlined
def arrival_level(rules: Rules, held_j: float, energy_j: float, station: int) -> int:
    """Return the lowest level that the vehicle can charge to at the end of a leg."""
    level = len(rules.levels_j) - 1
    if station != rules.destination:
        while level > 0 and charged_j(rules, held_j, energy_j, level - 1) >= 0:
            level -= 1
    return level


@inlined
def stop_s(rules: Rules, costs: StationCosts, station: int, work_j: float) -> float:
    """Return the time of a stop at `station`: the queue, the overhead and this work of charging."""
    if not stops_at(rules, station):
        return 0.0
    return float(costs.queue_s[station] + rules.overhead_s + work_j * costs.s_per_j[station])


@inlined
def later_wait_s(rules: Rules, later_s: Floats, station: int, arrival_s: float) -> float:
    """Return what the hour of arrival adds to a wait. Without a clock, `later_s` is `NO_CLOCK`."""
    if len(later_s) == 0 or not stops_at(rules, station):
        return 0.0
    n_parts = later_s.shape[1]
    parts = arrival_s / (86_400 / n_parts)
    if not parts < 2.0**62:  # No integer holds it, and no float tells its hour.
        return 0.0
    return float(later_s[station, int(parts) % n_parts])
