"""The worlds, the noise and the journeys of a vector environment."""

import math
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..stations.draws import root_key, subkey
from ..stations.model import World
from ..stations.paper_model import PaperModel
from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel
from .task import Task, draw_start

# Rows of `TripBatch.rows`. The kernels of referees read the first four.
SLOT, DESTINATION, LOWEST_ROW, MOVING, ORIGIN, JOURNEY = range(6)


def later_world_seed(seed: int, trips: int) -> int:
    """Return the world that `NewWorldEvery` moves to after so many trips."""
    return root_key("worlds", seed, trips) | 2**32


@kernel
def _count_visits(visiting: Bools, stations: Ints, keys: Ints, visits: Ints, seeds: Ints) -> None:
    for env, station in enumerate(stations):
        if visiting[env]:
            seeds[env] = subkey(keys[env], station, visits[station, env])
            visits[station, env] += 1


@kernel
def _draw_starts(
    envs: Ints,
    keys: Ints,
    trips: Ints,
    n_journeys: int,
    departure_s: float,
    journeys: Ints,
    clocks_s: Floats,
) -> None:
    for env in envs:
        journeys[env], clocks_s[env] = draw_start(keys[env], trips[env], n_journeys, departure_s)


class _Tables:
    """What kernels read of each world and destination, stacked in slots that environments share."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._slots: dict[tuple[int, int], int] = {}
        self._held: list[tuple[World, int]] = []
        self._users = Counter[int]()
        self._idle: dict[int, None] = {}  # the longest idle first
        self.stacks: list[NDArray[Any]] = []

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)  # The copied worlds have other ids.
        self._slots = {(id(world), end): slot for slot, (world, end) in enumerate(self._held)}

    def release(self, slot: int) -> None:
        self._users[slot] -= 1
        if slot >= 0 and not self._users[slot]:
            self._idle[slot] = None

    def acquire(self, world: World, destination: int) -> int:
        if (slot := self._slots.get((id(world), destination))) is None:
            slot = self._slots[id(world), destination] = self._fill(world, destination)
        self._users[slot] += 1
        self._idle.pop(slot, None)
        return slot

    def _fill(self, world: World, destination: int) -> int:
        referee = self._task.referee(world, destination)
        self.draw_all, *own = (
            world._compiled()
            if isinstance(self._task.model, PaperModel) or self._task.timed
            else (None,)
        )
        self.score_all, self.n_own, tables = referee.score_all, len(own), [*own, *referee.tables]
        if len(self._idle) > self._task.most_referees * self._task.roaming:
            slot = next(iter(self._idle))
            del self._slots[id(self._held[slot][0]), self._held[slot][1]]
            self._held[slot] = world, destination
        else:
            slot = len(self._held)
            self._held.append((world, destination))
        if not self.stacks or slot == len(self.stacks[0]):
            grown = [np.empty((2 * slot + 1, *table.shape), table.dtype) for table in tables]
            for new, old in zip(grown, self.stacks, strict=False):
                new[:slot] = old
            self.stacks = grown
        for stack, table in zip(self.stacks, tables, strict=True):
            stack[slot] = table
        return slot


class TripBatch:
    """A world and a trip for each environment.

    The built-in models' stops are drawn in compiled code. Any other world is asked in Python.
    """

    def __init__(self, task: Task, world_seeds: list[int]) -> None:
        self._task, self.world_seeds, size = task, world_seeds, len(world_seeds)
        self._changing = not (
            task.timed or (isinstance(task.model, PaperModel) and not task.model.drift)
        )
        self._noise_seeds: list[int | None] = [None] * size
        self._keys, self._trips = np.zeros((2, size), np.int64)
        self._visits = np.zeros((task.network.n_stations, size), np.int64)
        self._first: dict[int, World] = {}
        self.worlds = [self._first_world(seed) for seed in world_seeds]
        self.tables, self._entered = _Tables(task), np.zeros(size, bool)
        self.restarts = np.zeros(size, np.int64)  # how often each has begun anew
        self.new_world_every: int | None = None
        self._driven = np.zeros(size, np.int64)  # trips since the last seed

        origins, destinations = np.array(task.journeys).T
        distinct, lowest_rows = np.unique(destinations, return_inverse=True)
        self._journey_rows = np.array([destinations, lowest_rows, origins])
        self.lowest = np.array([task.graphs.to(int(end)).lowest_level for end in distinct])
        self.rows, self.clocks_s = np.zeros((6, size), np.int64), np.zeros(size)
        self.rows[SLOT], self.rows[[DESTINATION, LOWEST_ROW, ORIGIN]] = (
            -1,
            self._journey_rows[:, :1],
        )

    def _first_world(self, seed: int) -> World:
        if seed not in self._first:
            if len(self._first) >= 2 * len(self.world_seeds):
                self._first = {s: self._first[s] for s in self.world_seeds if s in self._first}
            self._first[seed] = self._task.model.draw_world(self._task.network, seed)
        return self._first[seed]

    def _restart(self, env: int, world_seed: int, noise_seed: int) -> None:
        self.world_seeds[env], self._noise_seeds[env] = world_seed, noise_seed
        self.worlds[env], self._entered[env] = self._first_world(world_seed), False
        self._keys[env] = root_key("noise", world_seed, noise_seed)
        self._visits[:, env] = self._trips[env] = 0

    def count_trips(self, driven: Bools) -> Bools:
        """Count a trip in these environments. Mark those that are due for a new world."""
        self._driven += driven
        every = self.new_world_every
        return driven & (self._driven % every == 0 if every else False)

    def reseed(
        self,
        chosen: Bools,
        world_seeds: list[int | None],
        seeds: list[int | None],
        entropy: np.random.Generator,
    ) -> Bools:
        """Apply a reset's seeds as `EVChargingEnv` does. Mark the environments that restarted."""
        restarted, every = np.zeros(len(seeds), bool), self.new_world_every
        for env in np.flatnonzero(chosen).tolist():
            world_seed, seed, noise_seed = world_seeds[env], seeds[env], self._noise_seeds[env]
            seeded = seed is not None or noise_seed is None
            if seed is not None or noise_seed is None:
                self._driven[env] = 0
                noise_seed = int(entropy.integers(2**63)) if seed is None else seed
            if world_seed is None and every and self._driven[env] % every == 0:
                world_seed = later_world_seed(noise_seed, self._driven.item(env))
            world_seed = self.world_seeds[env] if world_seed is None else world_seed
            if seeded or world_seed != self.world_seeds[env]:
                self._restart(env, world_seed, noise_seed)
                restarted[env] = True
        self.restarts += restarted
        return restarted

    def start_trips(
        self, chosen: Bools, moved_on: Bools, journeys: list[int | None] | None = None
    ) -> None:
        """Begin a trip in the chosen environments. Those that `moved_on` have driven the last."""
        task, envs = self._task, np.flatnonzero(chosen)
        self._trips += moved_on
        for env in np.flatnonzero(moved_on).tolist() if self._changing else ():
            self.worlds[env], self._entered[env] = self.worlds[env].next_trip(), False
        numbers = self.rows[JOURNEY]
        _draw_starts(
            envs,
            self._keys,
            self._trips,
            len(task.journeys),
            task.departure_s,
            numbers,
            self.clocks_s,
        )
        if task.roaming:
            for env in envs.tolist() if journeys else ():
                numbers[env] = numbers[env] if journeys[env] is None else journeys[env]  # type: ignore[index]
            self.rows[[DESTINATION, LOWEST_ROW, ORIGIN]] = self._journey_rows[:, numbers]
            self._entered[envs] = False
        for env in np.flatnonzero(~self._entered).tolist():
            slot = self.tables.acquire(self.worlds[env], self.rows.item(DESTINATION, env))
            self.tables.release(self.rows.item(SLOT, env))
            self.rows[SLOT, env], self._entered[env] = slot, True

    def visit(self, visiting: Bools, stations: Ints, out: Floats) -> None:
        """Fill in two rows: the queue time and the power that each visiting environment meets."""
        seeds, tables = np.empty_like(self._keys), self.tables
        _count_visits(visiting, stations, self._keys, self._visits, seeds)
        if tables.draw_all:
            own = tables.stacks[: tables.n_own]
            tables.draw_all(*own, self.rows[SLOT], visiting, stations, seeds, self.clocks_s, out)
            return
        for env in np.flatnonzero(visiting):
            station = int(stations[env])
            out[:, env] = stop = self.worlds[env].stop(station, int(seeds[env]))
            if not (0 <= stop[0] < math.inf and 0 < stop[1] <= self._task.network.power_w[station]):
                raise self._task.impossible_stop(station, *stop)
