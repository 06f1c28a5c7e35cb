"""The worlds and the noise of a vector environment."""

import math

import numpy as np

from ..stations.draws import root_key, subkey
from ..stations.model import World
from ..stations.paper_model import PaperModel, PaperWorld, draw_stop
from ..support.arrays import Bools, Floats, Ints
from ..support.compiled import kernel
from .task import Task


@kernel
def _count_visits(visiting: Bools, stations: Ints, keys: Ints, visits: Ints, seeds: Ints) -> None:
    for env, station in enumerate(stations):
        if visiting[env]:
            seeds[env] = subkey(keys[env], station, visits[station, env])
            visits[station, env] += 1


@kernel
def _draw_stops(
    tables: Floats,
    slots: Ints,
    visiting: Bools,
    stations: Ints,
    seeds: Ints,
    queue_s: Floats,
    power_w: Floats,
) -> None:
    for env, station in enumerate(stations):
        if visiting[env]:
            queue_s[env], power_w[env] = draw_stop(tables[slots[env]], station, seeds[env])


class WorldBatch:
    """A world for each environment. `slots` gives its row in `expectations`.

    The paper's fixed worlds are stored once however many environments share them, and are drawn
    from in compiled code. Any other world has a slot for each environment, and is asked in Python.
    """

    def __init__(self, task: Task, world_seeds: list[int]) -> None:
        self._task, self._world_seeds = task, world_seeds
        self._fixed = isinstance(task.model, PaperModel) and not task.model.drift
        self._noise_seeds: list[int | None] = [None] * len(world_seeds)
        self._keys = np.zeros(len(world_seeds), np.int64)
        self._visits = np.zeros((task.network.n_stations, len(world_seeds)), np.int64)
        self._first: dict[int, tuple[World, Floats]] = {}
        self._worlds: list[World] = []
        self._start_worlds(np.ones(len(world_seeds), bool))

    def _start_worlds(self, chosen: Bools) -> None:
        """Put the chosen environments into the first world of their seed."""
        task = self._task
        for seed in set(self._world_seeds) - self._first.keys():
            world = task.model.draw_world(task.network, seed)
            self._first[seed] = world, task.expectations(world)
        self._first = {seed: self._first[seed] for seed in self._world_seeds}
        if self._fixed or not self._worlds:
            seeds = list(self._first) if self._fixed else self._world_seeds
            slot_of = {seed: slot for slot, seed in enumerate(seeds)}
            shared = [slot_of[seed] for seed in self._world_seeds]
            self.slots = np.array(shared if self._fixed else range(len(seeds)))
            self._worlds = [self._first[seed][0] for seed in seeds]
            self.expectations = np.array([self._first[seed][1] for seed in seeds])
            paper = [world for world in self._worlds if isinstance(world, PaperWorld)]
            self._tables = np.array([world.table for world in paper if self._fixed])
        else:
            for env in np.flatnonzero(chosen):
                self._worlds[env], self.expectations[env] = self._first[self._world_seeds[env]]

    def reseed(
        self,
        chosen: Bools,
        world_seeds: list[int | None],
        seeds: list[int | None],
        entropy: np.random.Generator,
    ) -> Bools:
        """Apply a reset's seeds as `EVChargingEnv` does. Mark the environments that restarted."""
        restarted = np.zeros(len(seeds), bool)
        for env in np.flatnonzero(chosen).tolist():
            world_seed, seed, noise_seed = world_seeds[env], seeds[env], self._noise_seeds[env]
            if world_seed in (None, self._world_seeds[env]) and seed is None:
                if noise_seed is not None:
                    continue
            elif world_seed is not None:
                self._world_seeds[env] = world_seed
            if seed is None:
                seed = int(entropy.integers(2**63)) if noise_seed is None else noise_seed
            self._noise_seeds[env], restarted[env] = seed, True
            self._keys[env] = root_key("noise", self._world_seeds[env], seed)
        if restarted.any():
            self._visits[:, restarted] = 0
            self._start_worlds(restarted)
        return restarted

    def next_trip(self, chosen: Bools) -> None:
        for env in () if self._fixed else np.flatnonzero(chosen):
            if (world := self._worlds[env].next_trip()) is not self._worlds[env]:
                self._worlds[env], self.expectations[env] = world, self._task.expectations(world)

    def visit(self, visiting: Bools, stations: Ints, queue_s: Floats, power_w: Floats) -> None:
        """Fill in the queue time and power that each visiting environment meets."""
        seeds = np.empty_like(self._keys)
        _count_visits(visiting, stations, self._keys, self._visits, seeds)
        if self._fixed:
            _draw_stops(self._tables, self.slots, visiting, stations, seeds, queue_s, power_w)
            return
        for env in np.flatnonzero(visiting):
            station = int(stations[env])
            stop = self._worlds[env].stop(station, int(seeds[env]))
            if not (0 <= stop[0] < math.inf and 0 < stop[1] <= self._task.network.power_w[station]):
                raise self._task.impossible_stop(station, *stop)
            queue_s[env], power_w[env] = stop

    def hidden(self, env: int) -> dict[str, object]:
        return {"world": self._worlds[self.slots[env]], "world_seed": self._world_seeds[env]}
