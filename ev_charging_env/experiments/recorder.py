"""Scoring on the environment's side, the same for every kind of agent."""

import math
import time
from collections import Counter
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np

from ..envs.env import trip_env
from ..envs.reports import Info
from ..results.records import TRIP
from ..stations.beliefs.posterior import Posterior
from ..support.errors import InputError
from ..toolkit.planner import Planner
from .station_tally import StationTally

_COLUMNS = TRIP.names or ()


class OutOfTrips(BaseException):
    """Ends a training loop that drives on past its trips. No `except Exception` catches it."""


class Recorder(gym.Wrapper[Any, Any, Any, Any]):
    """Records each trip, and holds the run's world and seeds whatever the agent resets with.

    `static` finishes a trip that the agent abandons or that is truncated. That is a rehearsal, so
    the agent goes on to meet the same noise as in a plain loop.
    """

    def __init__(self, env: gym.Env[Any, Any], seed: int) -> None:
        super().__init__(env)
        env.reset(seed=seed)
        self._inner = trip_env(env)
        self._world_seed = self._inner.world_seed
        self._summed = [(f.name, f.column) for f in self._inner.task.shown_fields if f.column]
        self._station: int | None = None  # None between trips
        self.allow(0)

    def allow(self, trips: int, limit_s: float = math.inf) -> None:
        """Start a new record, of this many trips, or of those that end within `limit_s`."""
        self.trips = np.zeros(trips, TRIP)
        self.done = 0
        self.legs: Counter[tuple[int, int]] = Counter()
        self.stations = StationTally(self._inner.trip_batch, self._inner.network.n_stations)
        self._deadline_s = time.monotonic() + limit_s
        self._trip: dict[str, float] = dict.fromkeys(_COLUMNS, 0)

    def _add_up(self, info: Info) -> None:
        trip = self._trip
        for key, column in self._summed:
            trip[column] += info[key]
        self.stations.add_leg(info["station"], info["regret_s"])

    @cached_property
    def _static_route(self) -> Callable[[], list[int]]:
        costs = Posterior(self._inner.prior, self._inner.network.power_w).mean()
        return partial(Planner(self._inner).route, *costs)

    def _end_trip(self, arrived: bool) -> None:
        if self._inner.world_seed != self._world_seed:
            raise InputError("A run stays in one world, but the agent moved env.unwrapped.")
        self.stations.add_best_route()
        trip = self._trip
        trip["stops"] = trip["steps"] - 1
        if not arrived:
            trip["truncated"] = 1
            for info in self._inner.rehearse_steps(self._static_route()):
                self._add_up(info)
                trip["stops"] += 1
        trip["trip_time_s"] = trip["drive_time_s"] + trip["queue_time_s"] + trip["charge_time_s"]
        self.trips[self.done] = tuple(trip.values())
        self.done += 1

        self._trip = dict.fromkeys(_COLUMNS, 0)
        self._station = None
        if time.monotonic() > self._deadline_s:
            self.trips = self.trips[: self.done]

    def abandon(self) -> None:
        """Score the trip that is under way, if there is one."""
        if self._trip["steps"]:
            self._end_trip(arrived=False)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, Info]:
        refused = set(options or ()) - {"world_seed", "minari_autoseed"}
        if refused:
            raise InputError(f"An agent that is being scored cannot reset with {min(refused)!r}.")
        self.abandon()
        observation, info = self.env.reset()
        self._station = info["station"]
        return observation, info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, Info]:
        if self.done == len(self.trips):
            raise OutOfTrips
        if self._station is None:
            raise gym.error.ResetNeeded("No trip is under way: call reset() before step().")
        observation, reward, terminated, truncated, info = self.env.step(action)
        self._add_up(info)
        self._trip["steps"] += 1
        self.legs[self._station, info["station"]] += 1
        self._station = info["station"]
        if terminated or truncated:
            self._end_trip(arrived=terminated)
        return observation, reward, terminated, truncated, info
