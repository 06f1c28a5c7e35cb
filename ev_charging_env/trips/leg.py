"""A leg: drive, queue, charge. Every environment moves its vehicles with these functions.

They fill in a record of `fields.LEG`, which starts as zeros. Between `drive` and `charge`, a
regret model writes its regret, and the world its queue time and power. Only `move_on` changes the
vehicle's state, so a leg that is refused halfway leaves no trace.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..network.charging import can_drive, charge_work_j, charged_j, stops_at
from ..network.position import BETWEEN_LEVELS
from ..stations.day import hour_of_day
from ..support.arrays import Floats, Record
from ..support.compiled import inlined
from . import faults
from .fields import TIME_FIELDS
from .moves import NO_LEG, Moves, choose_leg, least_allowed_level


class ChargingParameters(NamedTuple):
    """What charging needs to know of a task."""

    rated_w: Floats  # by station
    charge_shares: Floats  # by level
    battery_j: float
    start_share: float
    start_level: int  # or `BETWEEN_LEVELS`


def _adder(names: Sequence[str]) -> Callable[[Record], float]:
    """Return a function that adds up these fields of a leg. Kernels cannot loop over names."""
    if not names:
        return inlined(lambda leg: 0.0)
    earlier = _adder(names[:-1])
    last = names[-1]
    return inlined(lambda leg: earlier(leg) + leg[last])


_FIRST_TIMES = ("drive_time_s", "queue_time_s", "charge_time_s")
#: The times of a leg that pass after its drive, its queue and its charge.
later_time_s = _adder([field.name for field in TIME_FIELDS if field.name not in _FIRST_TIMES])


@inlined
def set_out(parameters: ChargingParameters, state: Record, leg: Record) -> None:
    """Put a vehicle at its origin, and describe that as a leg that took no time."""
    state.station = state.origin
    state.charge_j = parameters.start_share * parameters.battery_j
    state.stop = BETWEEN_LEVELS
    if parameters.start_level != BETWEEN_LEVELS:
        state.stop = state.origin * len(parameters.charge_shares) + parameters.start_level
    state.clock_s = state.departure_s

    leg.stop = state.stop
    leg.station = state.origin
    leg.destination = state.destination
    leg.charge_j = state.charge_j
    leg.charge_share = parameters.start_share
    leg.hour = hour_of_day(state.clock_s)
    leg.arrival_hour = leg.hour


@inlined
def drive(moves: Moves, state: Record, action: int, leg: Record) -> None:
    """Drive to the stop that an action asks for, or to the nearest that is allowed."""
    rules = moves.rules
    n_levels = len(rules.levels_j)
    asked_station, asked_level = divmod(action, n_levels)

    leg.driven = True
    leg.edge = choose_leg(moves, state.station, state.charge_j, asked_station)
    if leg.edge == NO_LEG:
        leg.fault = faults.NO_ALLOWED_LEG
        return
    leg.station = moves.legs.other[leg.edge]
    leg.drive_time_s = moves.legs.time_s[leg.edge]
    leg.energy_j = moves.legs.energy_j[leg.edge]
    leg.arrival_s = state.clock_s + leg.drive_time_s
    leg.arrival_j = state.charge_j - leg.energy_j
    leg.destination = rules.destination
    leg.arrived = leg.station == rules.destination
    leg.stopped = stops_at(rules, leg.station)

    level = max(asked_level, least_allowed_level(moves, state.charge_j, leg.edge))
    leg.redirected = leg.station != asked_station or level != asked_level
    if leg.arrived:
        level = n_levels - 1  # The destination is one stop, whatever level is asked for.
    leg.stop = leg.station * n_levels + level
    leg.needed_j = charged_j(rules, state.charge_j, leg.energy_j, level)
    leg.work_j = charge_work_j(rules, leg.station, state.charge_j, leg.energy_j, level)
    leg.charge_j = leg.arrival_j
    if leg.stopped:
        leg.charge_j = rules.levels_j[level]
        leg.overhead_time_s = rules.overhead_s


@inlined
def charge(parameters: ChargingParameters, leg: Record) -> None:
    """Charge at the power that the world gave."""
    if leg.failed and not leg.stopped:
        leg.charge_share = leg.charge_j / parameters.battery_j
        return
    if not leg.stopped:
        # `check` has the last word on the charge. This only takes off a rounding error.
        leg.charge_share = max(1 - leg.needed_j / parameters.battery_j, 0.0)
        return
    leg.charge_time_s = leg.work_j / leg.power_w
    leg.charge_share = parameters.charge_shares[leg.stop % len(parameters.charge_shares)]
    if leg.needed_j <= 0:
        leg.power_w = 0.0  # Nothing was charged, so nothing was learned about the power.
    leg.power_share = leg.power_w / parameters.rated_w[leg.station]


@inlined
def check(moves: Moves, state: Record, leg: Record) -> None:
    """Flag a leg that breaks an invariant, before it moves its vehicle on."""
    if leg.fault == faults.NO_ALLOWED_LEG:
        return
    legs = moves.legs
    later_s = later_time_s(leg)
    total_s = leg.queue_time_s + leg.charge_time_s + later_s
    driven_s = legs.time_s[leg.edge] + leg.tow_time_s
    if not can_drive(moves.rules, state.charge_j, leg.energy_j, legs.other[leg.edge]):
        leg.fault = faults.TOO_LITTLE_CHARGE
    elif leg.energy_j != legs.energy_j[leg.edge] or leg.drive_time_s != driven_s:
        leg.fault = faults.NOT_THE_NETWORKS_LEG
    elif min(leg.queue_time_s, leg.charge_time_s, later_s) < 0 or not total_s < np.inf:
        leg.fault = faults.IMPOSSIBLE_TIME


@inlined
def move_on(state: Record, leg: Record) -> None:
    """Let the leg's time pass, and leave the vehicle at its end."""
    later_s = later_time_s(leg)
    leg.time_s = leg.drive_time_s + leg.queue_time_s + leg.charge_time_s + later_s
    state.clock_s += leg.time_s
    state.station = leg.station
    state.charge_j = leg.charge_j
    state.stop = leg.stop
    state.steps += 1
    state.under_way = not leg.arrived
    leg.hour = hour_of_day(state.clock_s)
    leg.arrival_hour = hour_of_day(state.clock_s - leg.queue_time_s - leg.charge_time_s - later_s)
