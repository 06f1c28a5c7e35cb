"""A fleet's day as events: a vehicle sets out, reaches a station, or has finished charging.

The legs are the engine's own. Only the wait is found otherwise, from the station's plugs.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, Record, Records, record_type
from ..support.compiled import inlined, kernel
from ..trips.failures import Rescue, fail_if_down
from ..trips.leg import ChargingParameters, charge, check, drive, later_time_s, move_on, set_out
from ..trips.moves import Moves, mark_allowed, toward
from ..trips.regret import SteadyTables, score_steady_leg
from .event_queue import EventQueue, put_off_first
from .plugs import Plugs, play_others, take_plug

#: What a vehicle is doing.
AT_HOME, DECIDING, DRIVING, AT_A_STATION, ARRIVED = range(5)
PROGRESS = record_type(
    phase=int,
    entry=int,  # of its latest leg, in the log
)
#: What the log holds beside each leg. It starts with the leg of no time that opens each trip.
ENTRY = record_type(vehicle=int, tail=int, departed_s=float, start_s=float, end_s=float)
DAY = record_type(
    key=int,
    now_s=float,
    n_on_their_way=int,
    n_entries=int,
    vehicle=int,  # that is to decide, or else the last to arrive
    entry=int,  # of that vehicle's latest leg
    steps=int,  # of that vehicle
    is_over=bool,
    faulty_entry=int,  # of a leg that broke an invariant, or 0
    # Of the last step
    spent_s=float,  # by all vehicles together
    regret_s=float,
    redirected=bool,
)


class FleetTables(NamedTuple):
    """What stays the same in one world. A vehicle's `table_index` numbers its destination."""

    moves: Moves
    parameters: ChargingParameters
    lowest_levels: Ints  # by table index and station
    bound: SteadyTables  # by table index, with no waits
    power_w: Floats  # by station
    rescue: Rescue
    down: Ints  # by station, today; all 0 without outages
    shown: Ints  # by station: the live status, and where the fleet has failed today


class FleetArrays(NamedTuple):
    day: Records  # one record
    states: Records
    progress: Records
    event_queue: EventQueue
    heading: Floats  # by station, the vehicles that are there or on their way
    legs: Records  # the log
    entries: Records


@inlined
def _moves_of(tables: FleetTables, state: Record) -> Moves:
    return toward(tables.moves, state.destination, tables.lowest_levels[state.table_index])


@inlined
def _arrive(tables: FleetTables, plugs: Plugs, vehicles: FleetArrays, vehicle: int) -> None:
    day = vehicles.day[0]
    state = vehicles.states[vehicle]
    progress = vehicles.progress[vehicle]
    leg = vehicles.legs[progress.entry]
    entry = vehicles.entries[progress.entry]

    if leg.failed:
        tables.shown[leg.failed_station] = 1
    if leg.arrived:
        entry.start_s = leg.arrival_s
        entry.end_s = leg.arrival_s
        progress.phase = ARRIVED
        vehicles.heading[leg.station] -= 1
        day.n_on_their_way -= 1
        put_off_first(vehicles.event_queue, np.inf)
        return

    if leg.stopped:
        leg.power_w = tables.power_w[leg.station]
    charge(tables.parameters, leg)
    entry.start_s = leg.arrival_s
    if leg.stopped:
        play_others(plugs, leg.station, day.key, leg.arrival_s)
        entry.start_s = take_plug(plugs, leg.station, leg.arrival_s, leg.charge_time_s)
    entry.end_s = entry.start_s + leg.charge_time_s
    leg.queue_time_s = entry.start_s - leg.arrival_s
    leg.regret_s += leg.queue_time_s
    day.regret_s += leg.queue_time_s
    check(_moves_of(tables, state), state, leg)
    if leg.fault:
        day.faulty_entry = progress.entry
    move_on(state, leg)
    state.clock_s = entry.end_s + later_time_s(leg)  # to the last bit, as the plug has it
    progress.phase = AT_A_STATION
    put_off_first(vehicles.event_queue, state.clock_s)


@inlined
def _run_to_a_decision(tables: FleetTables, plugs: Plugs, vehicles: FleetArrays) -> None:
    day = vehicles.day[0]
    event_queue = vehicles.event_queue
    while event_queue.due_s[event_queue.vehicles[0]] < np.inf:
        vehicle = event_queue.vehicles[0]
        progress = vehicles.progress[vehicle]
        day.spent_s += day.n_on_their_way * (event_queue.due_s[vehicle] - day.now_s)
        day.now_s = event_queue.due_s[vehicle]
        day.vehicle = vehicle
        day.entry = progress.entry
        if progress.phase == DRIVING:
            _arrive(tables, plugs, vehicles, vehicle)
            continue

        if progress.phase == AT_HOME:
            day.n_on_their_way += 1
        else:
            vehicles.heading[vehicles.legs[progress.entry].station] -= 1
        progress.phase = DECIDING
        day.steps = vehicles.states[vehicle].steps
        return
    day.is_over = True


@kernel
def open_day(tables: FleetTables, plugs: Plugs, vehicles: FleetArrays) -> None:
    """The vehicles stand at their origins, in the order of departure. The log is blank."""
    for vehicle in range(len(vehicles.states)):
        state = vehicles.states[vehicle]
        set_out(tables.parameters, state, vehicles.legs[vehicle])
        vehicles.progress[vehicle].phase = AT_HOME
        vehicles.progress[vehicle].entry = vehicle
        vehicles.event_queue.vehicles[vehicle] = vehicle
        vehicles.event_queue.due_s[vehicle] = state.departure_s
    vehicles.day[0].n_entries = len(vehicles.states)
    _run_to_a_decision(tables, plugs, vehicles)


@kernel
def dispatch(tables: FleetTables, plugs: Plugs, vehicles: FleetArrays, action: int) -> None:
    """Send the vehicle that is to decide on its way. The log must have room for its leg."""
    day = vehicles.day[0]
    state = vehicles.states[day.vehicle]
    progress = vehicles.progress[day.vehicle]
    progress.phase = DRIVING
    progress.entry = day.n_entries
    day.n_entries += 1

    entry = vehicles.entries[progress.entry]
    entry.vehicle = day.vehicle
    entry.tail = state.station
    entry.departed_s = day.now_s
    entry.start_s = np.inf
    entry.end_s = np.inf
    leg = vehicles.legs[progress.entry]
    moves = _moves_of(tables, state)
    drive(moves, state, action, leg)
    fail_if_down(moves, tables.rescue, tables.down, leg)
    if not leg.fault:
        score_steady_leg(moves, tables.bound, state, leg)
    check(moves, state, leg)
    if leg.fault:
        day.faulty_entry = progress.entry
        return
    vehicles.heading[leg.station] += 1
    if leg.arrived:  # It will meet no queue, so the whole leg is known already.
        charge(tables.parameters, leg)
        move_on(state, leg)
        leg.arrival_s += later_time_s(leg)

    day.spent_s = 0.0
    day.regret_s = leg.regret_s
    day.redirected = leg.redirected
    put_off_first(vehicles.event_queue, leg.arrival_s)
    _run_to_a_decision(tables, plugs, vehicles)


@kernel
def fill_mask(tables: FleetTables, vehicles: FleetArrays, mask: Ints) -> None:
    state = vehicles.states[vehicles.day[0].vehicle]
    mark_allowed(_moves_of(tables, state), state.station, state.charge_j, mask)
