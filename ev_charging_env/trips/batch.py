"""Vehicles that each drive trip after trip in a world. A single environment is a batch of one."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..network.journeys import Journey
from ..network.position import Position
from ..stations.draws import root_key
from ..stations.model import HiddenWorld, World, draw_hidden_world
from ..stations.outages import OutageDays
from ..stations.watch import note_use
from ..support.arrays import Ints, record_reader
from ..support.compiled import bind_kernel
from ..support.errors import InputError
from .failures import new_rescue
from .faults import broken_invariant
from .fields import LEG, Leg
from .loops import (
    BatchArrays,
    Starts,
    drive_all,
    fail_all,
    finish_all,
    mask_all,
    show_failures,
    start_all,
)
from .state import STATE, State
from .table_cache import TableCache
from .task import DRAWN, Task
from .visits import VisitsInPython


class _Stages(NamedTuple):
    """The loops, bound to a batch's arrays."""

    start: Callable[[], bool]
    drive: Callable[[], int]
    fail: Callable[[], None] | None  # These two are None without outages.
    show_failures: Callable[[], None] | None
    score: Callable[[], None]
    visit: Callable[[], None]
    finish: Callable[[], int]
    mask: Callable[[Ints], None]


def _new_vehicles(task: Task, size: int) -> BatchArrays:
    """Return vehicles that stand at the start of the first journey."""
    start = task.start_of(task.journeys[0])
    states = np.zeros(size, STATE)
    states["origin"] = start.station
    states["destination"] = start.destination
    states["station"] = start.station
    states["charge_j"] = start.charge_j
    states["stop"] = start.stop
    states["departure_s"] = max(task.departure_s, 0.0)
    states["clock_s"] = states["departure_s"]
    return BatchArrays(
        states=states,
        visits=np.zeros((task.network.n_stations, size), np.int64),
        legs=np.zeros(size, LEG),
        drafts=np.zeros(size, LEG),
        actions=np.zeros(size, np.int64),
        starting=np.zeros(size, bool),
        journeys=np.zeros(size, np.int64),
        blank=np.zeros(1, LEG),
    )


class Batch:
    """A vehicle is named by its index. Others may read `states`, and `legs`: each one's last."""

    def __init__(self, task: Task, world_seeds: Sequence[int]) -> None:
        self._task = task
        self.size = len(world_seeds)
        self._vehicles = _new_vehicles(task, self.size)
        self.states = self._vehicles.states
        self.legs = self._vehicles.legs

        self.world_seeds = list(world_seeds)
        self.noise_seeds: list[int | None] = [None] * self.size
        self._first_worlds: dict[int, HiddenWorld] = {}  # by seed, as they are before any trip
        self.worlds = [self._first_world(seed).world for seed in world_seeds]
        self.world_ids = [self._first_world(seed).world_id for seed in world_seeds]

        self.outages: OutageDays | None = None
        if task.outages:
            self.outages = OutageDays(task.outages, task.network, self.world_seeds)
        self._table_cache = TableCache(task)
        _, destination = task.journeys[0]
        self.states["table_index"] = [
            self._table_cache.acquire(world, destination) for world in self.worlds
        ]

    def __getstate__(self) -> dict[str, Any]:
        bound_to_arrays = ("_stages", "state", "last_leg")
        return {name: value for name, value in vars(self).items() if name not in bound_to_arrays}

    @functools.cached_property
    def _stages(self) -> _Stages:
        task = self._task
        vehicles = self._vehicles
        states = vehicles.states
        drafts = vehicles.drafts
        tables = self._table_cache.stacked
        moves = task.moves(task.graphs.to(task.journeys[0].destination))
        origins, destinations = np.array(task.journeys, np.int64).T.copy()
        starts = Starts(origins, destinations, task.departure_s)

        visit: Callable[[], None]
        if task.stations.fast_path:
            visit = bind_kernel(task.stations.fast_path.visit, tables.stations, states, drafts)
        else:
            visit = VisitsInPython(self.worlds, drafts, task.network.power_w, task.timed)
        score = task.stations.regret.score
        masks = np.zeros((1, 1), np.int8)
        fail = None
        show = None
        if task.outages and self.outages:
            rescue = new_rescue(task.outages.tow_s, task.network.n_stations)
            fail = bind_kernel(fail_all, moves, rescue, self.outages.arrays.down, vehicles)
            show = bind_kernel(show_failures, drafts, self.outages.arrays.shown)
        return _Stages(
            fail=fail,
            show_failures=show,
            start=bind_kernel(start_all, starts, task.parameters, vehicles),
            drive=bind_kernel(drive_all, moves, tables.lowest_level, vehicles),
            score=bind_kernel(score, moves, tables.lowest_level, tables.regret, states, drafts),
            visit=visit,
            finish=bind_kernel(finish_all, moves, task.parameters, vehicles),
            mask=bind_kernel(mask_all, moves, tables.lowest_level, states, later=[masks]),
        )

    # A leg

    def drive(self, actions: ArrayLike) -> None:
        """Take each vehicle that is under way along a leg. Its action is a stop, or `STAY`."""
        note_use(self.world_ids, "drove in the world without being scored")
        stages = self._stages
        self._vehicles.actions[:] = actions
        redirected = stages.drive()
        if redirected >= 0 and self._task.raise_on_masked:
            action = self._vehicles.actions.item(redirected)
            raise self._task.masked_action(action, self.state(redirected).station)
        if stages.fail:
            stages.fail()
        stages.score()
        stages.visit()
        faulty = stages.finish()
        if faulty >= 0:
            raise broken_invariant(Leg(*self._vehicles.drafts.item(faulty)))
        if stages.show_failures:
            stages.show_failures()

    def masks(self) -> Ints:
        """Mark each vehicle's allowed actions, in a row of int8."""
        masks = np.zeros((self.size, self._task.n_stops), np.int8)
        self._stages.mask(masks)
        return masks

    @contextlib.contextmanager
    def legs_undone(self) -> Iterator[None]:
        """Put the vehicles back after the legs that are driven in the block."""
        changing: list[Any] = list(self._vehicles)
        if self.outages:
            changing.append(self.outages.arrays.shown)
        before = [array.copy() for array in changing]
        try:
            yield
        finally:
            for array, values in zip(changing, before, strict=True):
                array[:] = values

    # Between trips

    def _first_world(self, seed: int) -> HiddenWorld:
        if seed not in self._first_worlds:
            if len(self._first_worlds) >= 2 * self.size:
                for unused in self._first_worlds.keys() - set(self.world_seeds):
                    del self._first_worlds[unused]
            model = self._task.stations.model
            self._first_worlds[seed] = draw_hidden_world(model, self._task.network, seed)
        return self._first_worlds[seed]

    def _enter(self, index: int, world: World) -> None:
        if world is not self.worlds[index]:
            self.worlds[index] = world
            self.states["needs_tables"][index] = True
            self.states["under_way"][index] = False

    def reseed(self, index: int, noise_seed: int | None, world_seed: int | None) -> None:
        """Begin a vehicle's world and noise anew, if it is given a noise seed or another world."""
        if world_seed is None:
            world_seed = self.world_seeds[index]
        if noise_seed is None:
            if world_seed == self.world_seeds[index]:
                return
            noise_seed = self.noise_seeds[index]
        assert noise_seed is not None
        first = self._first_world(world_seed)
        self._enter(index, first.world)
        self.world_ids[index] = first.world_id
        self.world_seeds[index] = world_seed
        self.noise_seeds[index] = noise_seed
        if self.outages:
            self.outages.enter_world(index, world_seed)
        self._vehicles.visits[:, index] = 0
        states = self.states
        states["noise_key"][index] = root_key("noise", world_seed, noise_seed)
        states["trip"][index] = 0
        states["steps"][index] = 0
        states["restarts"][index] += 1

    def _next_world(self, index: int) -> World:
        world = self.worlds[index]
        following = world.next_trip()
        if self._task.stations.by_a_user and not self._table_cache.is_as_it_was(
            self.state(index).table_index
        ):
            raise InputError(
                f"{type(world).__name__} changed the world itself, in next_trip or in a stop. "
                "Other environments and later resets share it, and regret is computed from its "
                "first means. Return a new world from next_trip instead."
            )
        return following

    def _acquire(self, index: int, destination: int) -> int:
        stacked = self._table_cache.stacked
        table_index = self._table_cache.acquire(self.worlds[index], destination)
        if self._table_cache.stacked is not stacked:
            vars(self).pop("_stages", None)  # They are bound to the old arrays.
        return table_index

    def _change_tables(self, index: int) -> None:
        state = self.state(index)
        self.states["table_index"][index] = self._acquire(index, state.destination)
        self.states["needs_tables"][index] = False
        self.states["under_way"][index] = True
        self._table_cache.release(state.table_index)

    def start_trips(self, chosen: ArrayLike, journeys: ArrayLike = DRAWN) -> None:
        """Start a trip for the vehicles that `chosen` marks. A trip with no leg does not count."""
        vehicles = self._vehicles
        vehicles.starting[:] = chosen
        vehicles.journeys[:] = journeys
        if self._task.stations.may_change:
            for index in vehicles.starting.nonzero()[0].tolist():
                if self.states["steps"].item(index):
                    self._enter(index, self._next_world(index))
        if self._stages.start():
            for index in (vehicles.starting & self.states["needs_tables"]).nonzero()[0].tolist():
                self._change_tables(index)
        if self.outages:
            self.outages.turn_to(vehicles.starting, self.states["trip"])

    # One vehicle

    @functools.cached_property
    def state(self) -> Callable[[int], Any]:
        """Call it with an index, for a `State`."""
        return record_reader(self.states, State)

    @functools.cached_property
    def last_leg(self) -> Callable[[int], Any]:
        """Call it with an index, for a `Leg`."""
        return record_reader(self.legs, Leg)

    def journey(self, index: int) -> Journey:
        number: int = self.states["journey"].item(index)
        return self._task.journeys[number]

    def start_position(self, index: int) -> Position:
        """Return where and when a vehicle's trip began."""
        state = self.state(index)
        return self._task.start_of(Journey(state.origin, state.destination), state.departure_s)

    def position(self, index: int) -> Position:
        """Return where a vehicle is, or between trips, where its last one began."""
        state = self.state(index)
        if not state.under_way:
            return self.start_position(index)
        return Position(state.station, state.charge_j, state.stop, state.destination, state.clock_s)

    @contextlib.contextmanager
    def _regret_tables(self, index: int, place: Position) -> Iterator[tuple[Any, ...]]:
        """Yield the tables, the graph and the moves for a vehicle's world, seen from a place."""
        self._task.check_way_on(place)
        graph = self._task.graphs.to(place.destination)
        table_index = self._acquire(index, place.destination)
        try:
            yield self._table_cache.at_index(table_index).regret, graph, self._task.moves(graph)
        finally:
            self._table_cache.release(table_index)

    def best_action(self, index: int, place: Position) -> tuple[int, float]:
        """Return the action with no regret in a vehicle's world, and the time to go."""
        note_use([self.world_ids[index]], "called best_action")
        if place.station == place.destination:
            return place.stop, 0.0
        regret = self._task.stations.regret
        with self._regret_tables(index, place) as (tables, graph, moves):
            action, to_go_s = regret.best(tables, graph, moves, place)
        return int(action), float(to_go_s)

    def best_stations(self, index: int, place: Position) -> list[int]:
        """Return the stations at which the best route's legs end, if every wait is its mean."""
        regret = self._task.stations.regret
        with self._regret_tables(index, place) as (tables, graph, moves):
            route = regret.best_route(self.worlds[index], tables, graph, moves, place)
        return [stop // self._task.n_levels for stop in route]
