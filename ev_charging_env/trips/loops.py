"""The compiled loops that take every vehicle of a batch through one stage of a leg."""

from typing import NamedTuple

from ..stations.day import DAY_S
from ..stations.draws import subkey, uniform
from ..support.arrays import Bools, Ints, Records
from ..support.compiled import inlined, kernel
from .failures import Rescue, fail_if_down
from .leg import ChargingParameters, charge, check, drive, move_on, set_out
from .moves import Moves, mark_allowed, toward
from .task import DRAWN

STAY = -1  # in place of an action


class BatchArrays(NamedTuple):
    """Each array but the last has an entry for each vehicle."""

    states: Records
    visits: Ints  # by station first: its stops there so far
    legs: Records  # its last
    drafts: Records  # the leg that is being made
    actions: Ints
    starting: Bools  # whether it is to start a trip
    journeys: Ints  # that it is to start on, or `DRAWN`
    blank: Records  # one leg of zeros


class Starts(NamedTuple):
    origins: Ints  # by journey
    destinations: Ints  # by journey
    departure_s: float  # or `DRAWN`


@inlined
def _draw_start(starts: Starts, noise_key: int, trip: int) -> tuple[int, float]:
    """Return a trip's journey and its time of departure."""
    key, draw = uniform(subkey(noise_key, -1, trip))
    journey = int(draw * len(starts.origins))
    if starts.departure_s != DRAWN:
        return journey, starts.departure_s
    _, share_of_day = uniform(key)
    return journey, share_of_day * DAY_S


@kernel
def start_all(starts: Starts, parameters: ChargingParameters, vehicles: BatchArrays) -> bool:
    """Start trips. Say whether any vehicle must wait for its tables."""
    any_waits = False
    for index in range(len(vehicles.states)):
        if not vehicles.starting[index]:
            continue
        state = vehicles.states[index]
        if state.steps:
            state.trip += 1
        state.journey, state.departure_s = _draw_start(starts, state.noise_key, state.trip)
        if vehicles.journeys[index] != DRAWN:
            state.journey = vehicles.journeys[index]
        if state.destination != starts.destinations[state.journey]:
            state.needs_tables = True
        state.origin = starts.origins[state.journey]
        state.destination = starts.destinations[state.journey]
        state.steps = 0
        state.under_way = not state.needs_tables
        if state.needs_tables:
            any_waits = True
        vehicles.legs[index] = vehicles.blank[0]
        set_out(parameters, state, vehicles.legs[index])
    return any_waits


@kernel
def drive_all(any_moves: Moves, lowest_levels: Ints, vehicles: BatchArrays) -> int:
    """Draft each vehicle's drive. Return the first that is redirected, or -1."""
    first_redirected = -1
    for index in range(len(vehicles.states)):
        state = vehicles.states[index]
        vehicles.drafts[index] = vehicles.blank[0]
        if not state.under_way or vehicles.actions[index] == STAY:
            continue
        leg = vehicles.drafts[index]
        moves = toward(any_moves, state.destination, lowest_levels[state.table_index])
        drive(moves, state, vehicles.actions[index], leg)
        # So the n-th stop at a station meets the same noise, whatever the agent did before.
        leg.seed = subkey(state.noise_key, leg.station, vehicles.visits[leg.station, index])
        if leg.redirected and first_redirected < 0:
            first_redirected = index
    return first_redirected


@kernel
def fail_all(any_moves: Moves, rescue: Rescue, down: Ints, vehicles: BatchArrays) -> None:
    """Let the drafts fail that end at a station which is out. `down` has a row for each vehicle."""
    for index in range(len(vehicles.states)):
        leg = vehicles.drafts[index]
        if leg.stopped and down[index, leg.station]:
            state = vehicles.states[index]
            moves = toward(any_moves, state.destination, any_moves.lowest_level)
            fail_if_down(moves, rescue, down[index], leg)
            leg.seed = subkey(state.noise_key, leg.station, vehicles.visits[leg.station, index])


@kernel
def show_failures(drafts: Records, shown: Ints) -> None:
    for index in range(len(drafts)):
        if drafts[index].failed:
            shown[index, drafts[index].failed_station] = 1


@kernel
def finish_all(any_moves: Moves, parameters: ChargingParameters, vehicles: BatchArrays) -> int:
    """Charge, and make each draft its vehicle's last leg.

    If a draft breaks an invariant, move no vehicle and return its index. Otherwise return -1.
    """
    for index in range(len(vehicles.states)):
        state = vehicles.states[index]
        leg = vehicles.drafts[index]
        if leg.driven:
            charge(parameters, leg)
            check(toward(any_moves, state.destination, any_moves.lowest_level), state, leg)
            if leg.fault:
                return index

    for index in range(len(vehicles.states)):
        leg = vehicles.drafts[index]
        if leg.driven:
            move_on(vehicles.states[index], leg)
            if leg.stopped:
                vehicles.visits[leg.station, index] += 1
            vehicles.legs[index] = leg
    return -1


@kernel
def mask_all(any_moves: Moves, lowest_levels: Ints, states: Records, masks: Ints) -> None:
    for index in range(len(states)):
        state = states[index]
        moves = toward(any_moves, state.destination, lowest_levels[state.table_index])
        mark_allowed(moves, state.station, state.charge_j, masks[index])
