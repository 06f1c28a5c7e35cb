"""A leg: drive, queue, charge. Every environment moves its vehicles with these functions.

They fill in a record of `fields.LEG`, which starts as zeros. Between `drive` and `charge`, a
regret model writes its regret, and the world its queue time and power. Only `move_on` changes the
vehicle's state, so a leg that is refused halfway leaves no trace.
"""

from typing import NamedTuple

from ..network.charging import charge_work_j, charged_j, stops_at
from ..stations.day import hour_of_day
from ..support.arrays import Floats, Record
from ..support.compiled import inlined
from .moves import Moves, choose_leg, least_allowed_level


class ChargingParameters(NamedTuple):
    """What charging needs to know of a task."""

    rated_w: Floats  # by station
    charge_shares: Floats  # by level
    battery_j: float


@inlined
def set_out(state: Record, leg: Record) -> None:
    """Describe the start of a trip as a leg that took no time."""
    leg.stop = state.stop
    leg.station = state.origin
    leg.destination = state.destination
    leg.charge_share = 1.0
    leg.hour = hour_of_day(state.clock_s)
    leg.arrival_hour = leg.hour


@inlined
def drive(moves: Moves, state: Record, action: int, leg: Record) -> None:
    """Drive to the stop that an action asks for, or to the nearest that is allowed."""
    rules = moves.rules
    n_levels = len(rules.levels_j)
    station, left = divmod(state.stop, n_levels)
    asked_station, asked_level = divmod(action, n_levels)

    chosen = choose_leg(moves, station, left, asked_station)
    leg.driven = True
    leg.station = moves.legs.other[chosen]
    leg.drive_time_s = moves.legs.time_s[chosen]
    leg.energy_j = moves.legs.energy_j[chosen]
    leg.arrival_s = state.clock_s + leg.drive_time_s
    leg.destination = rules.destination
    leg.arrived = leg.station == rules.destination
    leg.stopped = stops_at(rules, leg.station)

    level = max(asked_level, least_allowed_level(moves, left, chosen))
    leg.redirected = leg.station != asked_station or level != asked_level
    if leg.arrived:
        level = n_levels - 1  # The destination is one stop, whatever level is asked for.
    leg.stop = leg.station * n_levels + level
    leg.needed_j = charged_j(rules, left, leg.energy_j, level)
    leg.work_j = charge_work_j(rules, leg.station, left, leg.energy_j, level)


@inlined
def charge(parameters: ChargingParameters, leg: Record) -> None:
    """Charge at the power that the world gave."""
    if not leg.stopped:
        leg.charge_share = max(1 - leg.needed_j / parameters.battery_j, 0.0)
        return
    leg.charge_time_s = leg.work_j / leg.power_w
    leg.charge_share = parameters.charge_shares[leg.stop % len(parameters.charge_shares)]
    if leg.needed_j <= 0:
        leg.power_w = 0.0  # Nothing was charged, so nothing was learned about the power.
    leg.power_share = leg.power_w / parameters.rated_w[leg.station]


@inlined
def move_on(state: Record, leg: Record) -> None:
    """Let the leg's time pass, and leave the vehicle at its end."""
    leg.time_s = leg.drive_time_s + leg.queue_time_s + leg.charge_time_s
    state.clock_s += leg.time_s
    state.stop = leg.stop
    state.steps += 1
    state.under_way = not leg.arrived
    leg.hour = hour_of_day(state.clock_s)
    leg.arrival_hour = hour_of_day(state.clock_s - leg.queue_time_s - leg.charge_time_s)
