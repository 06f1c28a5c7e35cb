"""Scoring on the environment's side, the same for every kind of agent."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any, SupportsFloat, TypeVar

import gymnasium as gym
import numpy as np

from ..envs.env import driven_env, trip_env
from ..envs.fleet_env import FleetEnv
from ..envs.reports import Info
from ..results.records import FLEET_DAY, trip_type
from ..stations.beliefs.posterior import Posterior
from ..stations.watch import WorldWatch
from ..support.arrays import Records
from ..support.errors import InputError
from ..toolkit.planner import Planner
from ..trips.fields import TIME_FIELDS
from .isolation.watched_info import WatchedInfo
from .station_tally import BestRoutes, StationTally

R = TypeVar("R")


class OutOfTrips(BaseException):
    """Ends a training loop that drives on past its trips. No `except Exception` catches it."""


class Recorder:
    """Records each episode, and holds the run's world and seeds whatever the agent resets with.

    While `watch` is active, it notes any use of the world that does not go through the recorder.
    If it `seals` the world, it refuses any such use, and `info` has no regret.
    """

    def __init__(self, env: gym.Env[Any, Any], seed: int, seals: bool) -> None:
        self.env = env
        self._seed = seed
        self._driven = driven_env(env)
        self._world_seed = self._driven.world_seed
        self.watch = WorldWatch(self._driven.world_id, seals, self._driven, self._before_reset)
        self.scenario_sha256 = self._driven.task.scenario.digest
        self._summed = [(f.name, f.column) for f in self._driven.task.shown_fields if f.column]
        self._trip_type = trip_type([column for _, column in self._summed])
        self._columns = self._trip_type.names or ()
        self.restart()
        self.allow(0)

    def restart(self) -> None:
        """Go back to the run's first trip, with its noise."""
        self.unwatched(partial(self.env.reset, seed=self._seed))
        self._under_way = False

    def allow(self, trips: int, limit_s: float = math.inf) -> None:
        """Start a new record, of this many trips, or of those that end within `limit_s`."""
        self.trips = np.zeros(trips, self._trip_type)
        self.done = 0
        self.legs: Counter[tuple[int, int]] = Counter()
        self.stations = StationTally(self._driven.network.n_stations)
        self._deadline_s = time.monotonic() + limit_s
        self._trip: dict[str, float] = dict.fromkeys(self._columns, 0)

    def days(self) -> Records | None:
        """Return what a fleet's days leave beside `trips`."""
        return None

    @cached_property
    def _static_route(self) -> Callable[[], list[int]]:
        costs = Posterior(self._driven.prior, self._driven.network.power_w).mean()
        return partial(Planner(self._driven).route, *costs)

    def _note_step(self) -> None:
        """Take in the legs that a step has completed."""

    def _complete_trip(self, arrived: bool) -> None:
        """Fill in the rest of `_trip`. If it has not `arrived`, finish it as `static` would."""
        raise NotImplementedError

    def _end_trip(self, arrived: bool) -> None:
        if self._driven.world_seed != self._world_seed:
            raise InputError("A run stays in one world, but its environment moved to another.")
        self._complete_trip(arrived)
        trip = self._trip
        trip["truncated"] = int(not arrived)
        trip["trip_time_s"] = sum(trip.get(field.column or "", 0) for field in TIME_FIELDS)
        self.trips[self.done] = tuple(trip.values())
        self.done += 1

        self._trip = dict.fromkeys(self._columns, 0)
        self._under_way = False
        if time.monotonic() > self._deadline_s:
            self.trips = self.trips[: self.done]

    def unwatched(self, work: Callable[..., R], *arguments: Any) -> R:
        """Do the scoring's own work. It is no context manager, as that is slow for each step."""
        was_paused = self.watch.is_paused
        self.watch.is_paused = True
        try:
            return work(*arguments)
        finally:
            self.watch.is_paused = was_paused

    def for_the_agent(self, info: Info) -> Info:
        if self.watch.seals:
            info.pop("regret_s", None)
            return info
        return WatchedInfo(info, self.watch.world_id)

    def abandon(self) -> None:
        """Score the trip that is under way, if there is one."""
        if self._trip["steps"]:
            self.unwatched(partial(self._end_trip, arrived=False))

    def _before_reset(self, options: Mapping[str, Any] | None) -> None:
        refused = set(options or ()) - {"world_seed", "minari_autoseed"}
        if refused:
            raise InputError(f"An agent that is being scored cannot reset with {min(refused)!r}.")
        self.abandon()

    def reset(self, options: Mapping[str, Any] | None) -> tuple[Any, Info]:
        self._before_reset(options)
        observation, info = self.unwatched(self.env.reset)
        self._under_way = True
        return observation, self.for_the_agent(info)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, Info]:
        if self.done == len(self.trips):
            raise OutOfTrips
        if not self._under_way:
            raise gym.error.ResetNeeded("No trip is under way: call reset() before step().")
        return self.unwatched(self._scored_step, action)

    def _scored_step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, Info]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        self._note_step()
        self._trip["steps"] += 1
        if terminated or truncated:
            self._end_trip(arrived=terminated)
        return observation, reward, terminated, truncated, self.for_the_agent(info)


class TripRecorder(Recorder):
    """For one vehicle.

    `static` finishes a trip that the agent abandons or that is truncated. That is a rehearsal, so
    the agent goes on to meet the same noise as in a plain loop.
    """

    def __init__(self, env: gym.Env[Any, Any], seed: int, seals: bool) -> None:
        super().__init__(env, seed, seals)
        self._inner = trip_env(env)
        self._n_fruitless = 0  # legs of this trip that ended in a failure, and so in no stop
        self._best_routes = BestRoutes(self._inner.trip_batch)

    def _add_up(self, leg: Any) -> None:
        trip = self._trip
        for field, column in self._summed:
            trip[column] += getattr(leg, field)
        self.stations.add_leg(leg.failed_station if leg.failed else leg.station, leg.regret_s)
        if leg.failed and not (leg.stopped or leg.arrived):
            self._n_fruitless += 1

    def _note_step(self) -> None:
        for _, tail, leg in self._inner.completed_legs():
            self._add_up(leg)
            self.legs[tail, leg.failed_station if leg.failed else leg.station] += 1

    def _static_actions(self) -> Iterator[int]:
        """Yield the actions to the destination, and plan again after each failure."""
        while not self._inner.last_leg().arrived:
            for action in self._static_route():
                yield action
                if self._inner.last_leg().failed:
                    break

    def _complete_trip(self, arrived: bool) -> None:
        self.stations.add_best_route(self._best_routes.of_this_trip())
        self._trip["stops"] = self._trip["steps"] - 1
        if not arrived:
            for leg in self._inner.rehearse_steps(self._static_actions()):
                self._add_up(leg)
                self._trip["stops"] += 1
        self._trip["stops"] -= self._n_fruitless
        self._n_fruitless = 0


class FleetRecorder(Recorder):
    """For a fleet. A trip of the record is a day, and sums over the vehicles.

    `static` finishes a day that the agent abandons or that is truncated.
    """

    def __init__(self, env: gym.Env[Any, Any], seed: int, seals: bool) -> None:
        super().__init__(env, seed, seals)
        assert isinstance(self._driven, FleetEnv)
        self._inner = self._driven

    def allow(self, trips: int, limit_s: float = math.inf) -> None:
        super().allow(trips, limit_s)
        self._days = np.zeros(trips, FLEET_DAY)

    def days(self) -> Records:
        return self._days[: self.done]

    def _complete_trip(self, arrived: bool) -> None:
        fleet = self._inner.fleet
        while not fleet.day.is_over:
            self._inner.step(self._static_route()[0])

        legs, entries = fleet.log()
        for field, column in self._summed:
            self._trip[column] = legs[field].sum()
        self._trip["stops"] = legs["stopped"].sum()
        heads = self._inner.network.head[legs["edge"]].tolist()
        self.legs.update(zip(entries["tail"].tolist(), heads, strict=True))
        for station, regret_s in zip(heads, legs["regret_s"].tolist(), strict=True):
            self.stations.add_leg(station, regret_s)
        journeys = {self._inner.journeys[number] for number in fleet.states["journey"].tolist()}
        self.stations.add_best_route(
            {s for ends in journeys for s in fleet.bound.best_stations(*ends)}
        )

        by_vehicle_s = np.sort(np.bincount(entries["vehicle"], legs["regret_s"]))
        others = fleet.others_loss()
        day = self._days[self.done]
        day["vehicles"] = by_vehicle_s.size
        day["worst_tenth_s"] = by_vehicle_s[-math.ceil(by_vehicle_s.size / 10) :].mean()
        day["others_wait_s"] = others.wait_s
        day["others_turned_away"] = others.turned_away


def recorder_for(env: gym.Env[Any, Any], seed: int, seals: bool = False) -> Recorder:
    if isinstance(env.unwrapped, FleetEnv):
        return FleetRecorder(env, seed, seals)
    return TripRecorder(env, seed, seals)
