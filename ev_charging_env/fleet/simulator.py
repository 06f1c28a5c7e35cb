"""A fleet that drives day after day in one world. All three faces stand on it."""

import functools
from collections import namedtuple
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..network.journeys import Journey
from ..network.position import Position
from ..network.router import Router
from ..stations.demand.busy_model import BusyModel, BusyWorld
from ..stations.draws import root_key, subkey
from ..stations.model import draw_hidden_world
from ..stations.outages import OutageDays
from ..stations.watch import note_use
from ..support.arrays import Floats, Ints, Records, record_reader
from ..support.compiled import bind_kernel
from ..trips.failures import new_rescue
from ..trips.faults import broken_invariant
from ..trips.fields import LEG, CompletedLeg, Leg
from ..trips.state import STATE
from ..trips.task import Task
from . import events
from .bound import Bound
from .event_queue import EventQueue
from .plugs import OthersLoss, new_plugs, others_loss
from .settings import FleetSettings

#: After so many legs a vehicle is led to its destination, so that every day ends.
MAX_LEGS = 200
_FIRST_LEGS_A_VEHICLE = 8
#: A copy of the day's record in plain numbers.
Day: Any = namedtuple("Day", events.DAY.names or ())  # type: ignore[misc]


class _Calls(NamedTuple):
    """What is bound to the fleet's arrays."""

    open_day: Callable[[], None]
    dispatch: Callable[[int], None]
    fill_mask: Callable[[Ints], None]
    read_day: Callable[[int], Any]
    read_leg: Callable[[int], Any]


class Log(NamedTuple):
    """The legs that were begun today, in that order. What lies ahead is at infinity."""

    legs: Records
    entries: Records


def _new_vehicles(size: int, n_stations: int) -> events.FleetArrays:
    return events.FleetArrays(
        day=np.zeros(1, events.DAY),
        states=np.zeros(size, STATE),
        progress=np.zeros(size, events.PROGRESS),
        event_queue=EventQueue(np.zeros(size, np.int64), np.zeros(size)),
        heading=np.zeros(n_stations),
        legs=np.zeros(_FIRST_LEGS_A_VEHICLE * size, LEG),
        entries=np.zeros(_FIRST_LEGS_A_VEHICLE * size, events.ENTRY),
    )


def _blank(records: Records) -> None:
    records.view(np.uint8)[:] = 0


class Fleet:
    """Others may read `day`, `states`, `progress` and `heading`."""

    def __init__(self, task: Task, fleet_settings: FleetSettings, world_seed: int) -> None:
        self._task = task
        self.settings = fleet_settings
        self._journeys = np.array(task.journeys, np.int64)
        self._vehicles = _new_vehicles(fleet_settings.vehicles, task.network.n_stations)
        self.states = self._vehicles.states
        self.progress = self._vehicles.progress
        self.heading: Floats = self._vehicles.heading
        self.noise_seed: int | None = None
        self._day_number = 0
        self.outages: OutageDays | None = None
        if task.outages:
            self.outages = OutageDays(task.outages, task.network, [world_seed])
        self._enter(world_seed)
        self._open_day(day_key=0)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_calls", "day")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.day = self._calls.read_day(0)

    def _enter(self, world_seed: int) -> None:
        task = self._task
        model = task.stations.model
        assert isinstance(model, BusyModel)
        world, self.world_id = draw_hidden_world(model, task.network, world_seed)
        assert isinstance(world, BusyWorld)
        self.bound = Bound(task, world)
        self.world = world
        self.world_seed = world_seed
        if self.outages:
            self.outages.enter_world(0, world_seed)
        self._plugs = new_plugs(world, task.network.plugs, 60 * model.demand.mean_charge_min)
        vars(self).pop("_calls", None)

    @functools.cached_property
    def _calls(self) -> _Calls:
        task = self._task
        vehicles = self._vehicles
        down = shown = np.zeros(task.network.n_stations, np.int8)
        if self.outages:
            down = self.outages.arrays.down[0]
            shown = self.outages.arrays.shown[0]
        tables = events.FleetTables(
            moves=task.moves(task.graphs.to(task.journeys[0].destination)),
            parameters=task.parameters,
            lowest_levels=self.bound.lowest_levels,
            bound=self.bound.tables,
            power_w=self.world.power_w,
            rescue=new_rescue(task.outages.tow_s if task.outages else 0.0, task.network.n_stations),
            down=down,
            shown=shown,
        )
        return _Calls(
            open_day=bind_kernel(events.open_day, tables, self._plugs, vehicles),
            dispatch=bind_kernel(events.dispatch, tables, self._plugs, vehicles, later=[0]),
            fill_mask=bind_kernel(events.fill_mask, tables, vehicles, later=[np.zeros(1, np.int8)]),
            read_day=record_reader(vehicles.day, Day),
            read_leg=record_reader(vehicles.legs, Leg),
        )

    # Between days

    def _open_day(self, day_key: int) -> None:
        vehicles = self._vehicles
        for records in (vehicles.day, vehicles.states, vehicles.legs, vehicles.entries):
            _blank(records)
        vehicles.heading[:] = 0
        vehicles.day["key"] = day_key
        self._plugs.stations["is_open"] = False
        if self.outages:
            self.outages.turn_to(np.ones(1, bool), np.array([self._day_number]))
        self._led: dict[int, list[int]] = {}  # by vehicle, the stops ahead of it

        departures_s, journeys = self.settings.draw_day(day_key, len(self._journeys))
        origins, destinations = self._journeys[journeys].T
        states = vehicles.states
        states["journey"] = journeys
        states["origin"] = origins
        states["destination"] = destinations
        states["table_index"] = self.bound.destinations.searchsorted(destinations)
        states["departure_s"] = departures_s
        states["under_way"] = True
        self._calls.open_day()
        self.day = self._calls.read_day(0)

    def start_day(self, noise_seed: int | None, world_seed: int | None) -> None:
        """A noise seed or a new world makes it the first day. A day with no leg does not count."""
        if self.day.n_entries > self.settings.vehicles:
            self._day_number += 1
        if world_seed is not None and world_seed != self.world_seed:
            self._enter(world_seed)
            self._day_number = 0
        if noise_seed is not None:
            self.noise_seed = noise_seed
            self._day_number = 0
        assert self.noise_seed is not None
        days_key = root_key("fleet", self.world_seed, self.noise_seed)
        self._open_day(subkey(days_key, self._day_number, 0))

    # A step

    @property
    def is_led(self) -> bool:
        """Whether the vehicle that is to decide has used up its legs."""
        return bool(self.day.steps >= MAX_LEGS and not self.day.is_over)

    def fastest_route(self) -> list[int]:
        """Return the deciding vehicle's best route with no queues, at the rated powers.

        It avoids the stations that are reported down, if it can.
        """
        place = self.position()
        graph = self._task.graphs.to(place.destination)
        least = graph.shared.least_costs
        if self.outages:
            queue_s = np.where(self.outages.arrays.shown[0], np.inf, 0.0)
            route = Router(graph, least._replace(queue_s=queue_s)).route(place, graph.goal)
            if route:
                return route
        return Router(graph, least).route(place, graph.goal)

    def led_route(self) -> list[int]:
        """Return the stops that are left to a vehicle that is led. It keeps to one route."""
        vehicle = self.day.vehicle
        if vehicle not in self._led:
            self._led[vehicle] = self.fastest_route()
        return self._led[vehicle].copy()

    def mask(self) -> Ints:
        """Mark the actions that are allowed to the vehicle that is to decide, in int8."""
        mask = np.zeros(self._task.n_stops, np.int8)
        if self.is_led:
            mask[self.led_route()[0]] = 1
        else:
            self._calls.fill_mask(mask)
        return mask

    def _double_the_log(self) -> None:
        old = self._vehicles
        self._vehicles = old._replace(
            legs=np.zeros(2 * len(old.legs), LEG),
            entries=np.zeros(2 * len(old.legs), events.ENTRY),
        )
        self._vehicles.legs[: len(old.legs)] = old.legs
        self._vehicles.entries[: len(old.legs)] = old.entries
        del self._calls

    def dispatch(self, action: int) -> None:
        """Take a stop for the vehicle that is to decide, and run to the next decision."""
        note_use([self.world_id], "drove in the world without being scored")
        self._check_invariants()  # A day that has broken one cannot go on.
        day = self.day
        assert not day.is_over and 0 <= action < self._task.n_stops
        if self._task.raise_on_masked and not self.mask()[action]:
            raise self._task.masked_action(action, self.position().station)
        if day.n_entries == len(self._vehicles.legs):
            self._double_the_log()
        stop = action
        if self.is_led:
            stop, *self._led[day.vehicle] = self.led_route()
        self._calls.dispatch(stop)
        if day.vehicle in self._led and self._vehicles.legs["failed"][day.n_entries]:
            del self._led[day.vehicle]
        if stop != action:
            self._vehicles.day["redirected"] = True
            self._vehicles.legs["redirected"][day.n_entries] = True
        self.day = self._calls.read_day(0)
        self._check_invariants()

    def _check_invariants(self) -> None:
        if self.day.faulty_entry:
            raise broken_invariant(self.leg(self.day.faulty_entry))

    # What can be told

    def leg(self, entry: int) -> Any:
        """Return a `Leg` from the log."""
        return self._calls.read_leg(entry)

    def opening_legs(self) -> list[Any]:
        """Return the `Leg` of no time that opens each vehicle's trip."""
        return [self.leg(vehicle) for vehicle in range(self.settings.vehicles)]

    def is_counted_in_heading(self, vehicle: int) -> bool:
        return self.progress["phase"].item(vehicle) in (events.DRIVING, events.AT_A_STATION)

    def last_sent(self) -> Any:
        """Return the `Leg` that the last step began. Its queue and charge may not be known yet."""
        return self.leg(self.day.n_entries - 1)

    def completed_legs(self) -> list[CompletedLeg]:
        """Return the legs that the last step made known, of which there are at most two.

        One is the leg that was sent, if it ends a trip. The other is that of the vehicle that is
        now to decide.
        """
        day = self.day
        first_driven = self.settings.vehicles
        sent = day.n_entries - 1
        known = []
        if sent >= first_driven and self._vehicles.legs["arrived"].item(sent):
            known.append(sent)
        if day.entry >= first_driven and not day.is_over:
            known.append(day.entry)
        entries = self._vehicles.entries
        return [
            CompletedLeg(
                entries["vehicle"].item(entry), entries["tail"].item(entry), self.leg(entry)
            )
            for entry in known
        ]

    def journey(self) -> Journey:
        """Return that of the vehicle that is to decide. So do the next two."""
        number: int = self.states["journey"].item(self.day.vehicle)
        return self._task.journeys[number]

    def start_position(self) -> Position:
        departure_s = self.states["departure_s"].item(self.day.vehicle)
        return self._task.start_of(self.journey(), departure_s)

    def position(self) -> Position:
        """Once the day is over, it is where the last vehicle began."""
        if self.day.is_over:
            return self.start_position()
        leg = self.leg(self.day.entry)
        return Position(leg.station, leg.charge_j, leg.stop, leg.destination, self.day.now_s)

    def log(self) -> Log:
        driven = slice(self.settings.vehicles, self.day.n_entries)
        return Log(self._vehicles.legs[driven], self._vehicles.entries[driven])

    def departed_s(self) -> Floats:
        """Return when each vehicle last drove off, or 0 if it has not yet."""
        return np.asarray(self._vehicles.entries["departed_s"][self.progress["entry"]])

    def next_stops(self) -> Ints:
        """Return the stop that each vehicle is at, or on its way to."""
        return np.asarray(self._vehicles.legs["stop"][self.progress["entry"]])

    def others_loss(self) -> OthersLoss:
        note_use([self.world_id], "called others_loss")
        return others_loss(self._plugs, self.day.key, self.day.now_s)
